/* Late reports. R holds report states as a matrix with a column for each. */
#include "api/call.h"

#include "distributions/negbin.h"
#include "forecast/delays.h"

/* `x` has the fields of a triangle. The `states` are those of the last `ages`
 * times, within each `chosen` series, within each number of steps `back`. The
 * `shares` are as the last of those had them. */
SEXP call_report_states(SEXP x, SEXP back, SEXP ages, SEXP chosen) {
  triangle all = {read_whole(element(x, "times"), 1, 1000000, "times"),
                  read_whole(element(x, "delays"), 1, 10000, "delays"),
                  read_whole(element(x, "series"), 1, 100000000, "series"),
                  read_whole(element(x, "cycle"), 1, 1000, "cycle"),
                  read_whole(element(x, "silent"), 0, 1000000, "silent"),
                  NULL};
  const size_t cells = (size_t)all.times * (size_t)all.delays;
  all.count = read_doubles(element(x, "count"), (double)cells * all.series, 0,
                           1e15, false, "count");
  const int last = read_whole(ages, 1, all.times, "ages"),
            origins = length_of(back, "back"),
            count = length_of(chosen, "chosen");
  const int *lag = read_ints(back, origins, 0, all.times - last, "back"),
            *series = read_ints(chosen, count, 1, all.series, "chosen");
  double *total = scratch_doubles((double)cells);
  for (size_t i = 0; i < (size_t)all.series; i++)
    for (size_t cell = 0; cell < cells; cell++)
      total[cell] += all.count[i * cells + cell];
  const char *names[] = {"states", "shares", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  report_state *states = (report_state *)add_doubles(
      out, 0, STATE_FIELDS, (double)last * count * origins);
  double *shares = add_doubles(out, 1, all.delays, -1);
  for (int k = 0; k < origins; k++, states += (size_t)last * (size_t)count)
    report_states(&all, total, lag[k], last, series, count, states, shares);
  UNPROTECT(1);
  return out;
}

/* The `mean` and `dispersion` of the cases to come in each state; and with a
 * `weight` for each, the `loglik` of those that came and its `gradient`. */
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
