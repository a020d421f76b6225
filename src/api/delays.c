/* Late reports. R holds report states as a matrix with a column for each. */
#include "api/call.h"

#include "distributions/negbin.h"
#include "forecast/nowcast.h"

static report_table read_reports(SEXP x) {
  report_table all = {
      .times = read_whole(element(x, "times"), 1, 400000, "times"),
      .series = length_of(element(x, "start"), "start") - 1,
      .cycle = read_whole(element(x, "cycle"), 1, MOST_CYCLE, "cycle"),
      .open = read_whole(element(x, "open"), 1, 5000, "open"),
      .stay = *read_doubles(element(x, "stay"), 1, 0, 1, false, "stay")};
  const int n = length_of(element(x, "count"), "count"), last = all.times - 1;
  const double cells = (double)all.times * all.series;
  all.count = read_doubles(element(x, "count"), n, -1e15, 1e15, false, "count");
  all.start = read_ints(element(x, "start"), all.series + 1, 0, n, "start");
  all.time = read_ints(element(x, "time"), n, 0, last, "time");
  all.period = read_ints(element(x, "period"), n, 0, last, "period");
  all.status = read_ints(element(x, "status"), cells, 0, PERIOD_ODD, "status");
  all.missing = read_ints(element(x, "missing"), cells, 0, 1, "missing");
  for (int k = 0; k < n; k++)
    require(all.period[k] >= all.time[k], "period");
  return all;
}

/* Rounds of iterative scaling, for the first origin and the present; and for
 * the others, which begin from the origin before. */
#define ROUNDS 20
#define FURTHER_ROUNDS 4

/* `x` has the fields of a report_table. Gives the states of the last `ages`
 * times, within each series, within each number of steps `back`. */
SEXP call_report_states(SEXP x, SEXP back, SEXP ages) {
  const report_table all = read_reports(x);
  const int last = read_whole(ages, 1, all.times, "ages"),
            origins = length_of(back, "back");
  const int *lag = read_ints(back, origins, 0, all.times - last, "back");
  SEXP out = PROTECT(Rf_allocVector(VECSXP, 1));
  report_state *states = (report_state *)add_doubles(
                   out, 0, STATE_FIELDS, (double)last * all.series * origins),
               *room = (report_state *)scratch(all.times, sizeof *room);
  delay_fit *fit = new_delay_fit(&all);
  for (int k = 0; k < origins; k++) {
    const int origin = all.times - 1 - lag[k],
              rounds = k == 0 || lag[k] == 0 ? ROUNDS : FURTHER_ROUNDS;
    fit_pool(fit, origin, rounds);
    for (int i = 0; i < all.series; i++, states += last)
      report_states(&all, fit, fit_series(fit, i, origin, rounds), i, origin,
                    last, room, states);
  }
  UNPROTECT(1);
  return VECTOR_ELT(out, 0);
}

/* Each state's cases_to_come; and with a `weight` for each, the `loglik` of
 * those that came and its `gradient`. */
SEXP call_cases_to_come(SEXP states, SEXP constants, SEXP weight) {
  const int n = length_of(states, "states") / STATE_FIELDS;
  const report_state *x = (const report_state *)read_doubles(
      states, (double)n * STATE_FIELDS, 0, 1e18, false, "states");
  const double *theta = read_doubles(constants, REPORT_CONSTANTS, -30, 30,
                                     false, "theta"),
               *w = read_doubles(weight, n, 0, 1e9, true, "weight");
  const char *names[] = {"mean", "dispersion", "loglik", "gradient", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  double *mean = add_doubles(out, 0, n, -1),
         *dispersion = add_doubles(out, 1, n, -1),
         *loglik = add_doubles(out, 2, 1, -1),
         *gradient = add_doubles(out, 3, REPORT_CONSTANTS, -1), work = 0;
  for (int i = 0; i < n; i++) {
    const cases_to_come cases =
        predict_cases(x + i, theta, w ? w[i] : 0, w ? gradient : NULL);
    mean[i] = cases.mean;
    dispersion[i] = cases.dispersion;
    if (w)
      *loglik += w[i] * negbin_log(x[i].came, cases.mean, cases.dispersion);
    interrupt_check(&work, 400);
  }
  UNPROTECT(1);
  return out;
}
