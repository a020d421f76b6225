#include "forecast/nowcast.h"

#include "distributions/negbin.h"
#include "forecast/pool.h"

/* A time that should have this many cases by now is not empty by chance, if
 * each of so many times before it had over a quarter of its own. */
#define MANY_CASES 10
#define STEADY_TIMES 4

/* The weekdays of the events change more slowly than the delays do. Their
 * factors are shrunk toward 1 by so many cases. */
#define WEEKDAY_HALF_LIFE 36
#define WEEKDAY_CASES 5

/* Sets the level of each of `n` times from those before it, and its weekday's
 * `factor`. That smooths over about four days, or under two weeks.
 *
 * An empty time that should have many cases is taken as not yet reported, if it
 * is `missing`. So are it and all after it, if it is among the empty times that
 * run from `trailing` to the end. */
static void set_levels(report_state *x, int n, int cycle, const double *factor,
                       const int *missing, int trailing) {
  const double decay = cycle > 1 ? 0.75 : 0.4;
  double cases = 0, share = 0, distance = 0, evidence = 0, all_cases = 0,
         all_share = 0;
  bool cut = false;
  for (int t = 0, steady = 0; t < n; t++) {
    /* The mean of all earlier times is a prior, worth at most half a case and
     * at most one step. */
    const double mean = (all_cases + 0.5) / (all_share + 0.01),
                 prior = fmin(1, 0.5 / mean);
    x[t].level = factor[t % cycle] * (cases + prior * mean) / (share + prior);
    all_cases += x[t].y;
    all_share += x[t].seen * factor[t % cycle];
    x[t].lag = (1 - decay) * (1 + ratio_or_zero(distance, evidence));
    x[t].noise = 1 / (cases + 0.5);
    const double expected = x[t].level * x[t].seen;
    const bool many = x[t].y == 0 && expected > MANY_CASES;
    cut = cut || (many && t >= trailing && steady >= STEADY_TIMES);
    if (cut || (many && missing[t])) {
      x[t].coming += x[t].seen;
      x[t].seen = 0;
    }
    if (x[t].y > expected / 4)
      steady++;
    else if (x[t].seen > 0 && expected > 1)
      steady = 0;
    /* With nothing new the level stays as it is, and only grows older. */
    const double kept = x[t].seen > 0 ? decay : 1;
    cases = kept * cases + x[t].y;
    share = kept * share + x[t].seen * factor[t % cycle];
    distance = kept * (distance + evidence);
    evidence = kept * evidence + x[t].seen;
  }
}

static void find_levels(report_state *x, int n, int cycle, const int *missing) {
  double factor[MOST_CYCLE], observed[MOST_CYCLE], expected[MOST_CYCLE];
  for (int j = 0; j < MOST_CYCLE; j++) {
    factor[j] = 1;
    observed[j] = expected[j] = WEEKDAY_CASES;
  }
  int trailing = n;
  while (trailing > 0 && x[trailing - 1].y == 0)
    trailing--;
  if (cycle > 1) {
    set_levels(x, n, cycle, factor, missing, n);
    for (int t = cycle; t < trailing; t++) {
      const double weight = pow(0.5, (n - 1.0 - t) / WEEKDAY_HALF_LIFE);
      observed[t % cycle] += weight * x[t].y;
      expected[t % cycle] += weight * x[t].seen * x[t].level;
    }
    for (int j = 0; j < cycle; j++)
      factor[j] = observed[j] / expected[j];
  }
  set_levels(x, n, cycle, factor, missing, trailing);
}

/* The last period against which a nowcast from `origin` can be held: the one
 * before any odd period that follows. */
static int followed_until(const report_table *x, int series, int origin) {
  const int *status = x->status + (size_t)series * (size_t)x->times;
  int until = origin;
  while (until + 1 < x->times && status[until + 1] != PERIOD_ODD)
    until++;
  return last_reported(x, series, until);
}

void report_states(const report_table *x, const delay_fit *fit,
                   const delay_factors *f, int series, int origin, int ages,
                   report_state *room, report_state *out) {
  const int n = origin + 1, last = last_reported(x, series, origin),
            until = n == x->times ? n : followed_until(x, series, origin);
  for (int t = 0; t < n; t++) {
    const double added = share_by(fit, f, ADDED, t, last),
                 struck = share_by(fit, f, STRUCK, t, last),
                 all = share_by(fit, f, ADDED, t, x->times),
                 net = fmax(all - share_by(fit, f, STRUCK, t, x->times),
                            all / 20);
    room[t] = (report_state){
        .age = origin - t,
        .seen = fmax(added - struck, 0) / net,
        .coming = fmax(share_by(fit, f, ADDED, t, until) - added, 0) / net,
        .leaving = fmax(share_by(fit, f, STRUCK, t, until) - struck, 0) / net};
  }
  for (int k = x->start[series]; k < x->start[series + 1]; k++) {
    report_state *state = room + x->time[k];
    if (x->period[k] <= origin)
      state->y += x->count[k];
    else if (x->period[k] <= until && x->time[k] < n)
      *(x->count[k] < 0 ? &state->left : &state->came) += fabs(x->count[k]);
  }
  for (int t = 0; t < n; t++)
    room[t].y = fmax(room[t].y, 0);
  find_levels(room, n, x->cycle,
              x->missing + (size_t)series * (size_t)x->times);
  memcpy(out, room + n - ages, sizeof *out * (size_t)ages);
}

cases_to_come predict_cases(const report_state *x, const double *theta,
                            double weight, double *gradient) {
  const double far = log1p(x->age), drift = x->lag * exp(-theta[0]),
               shape = 1 / (x->noise + drift),
               later = exp(theta[3] + theta[4] * far);
  const double reliability =
      1 / (1 + x->level * x->seen * exp(theta[1] + theta[2] * far));
  const double a = shape + reliability * x->y,
               b = shape / x->level + reliability * x->seen;
  const cases_to_come out = {x->coming * a / b + 1e-12, 1 / a + later};
  if (gradient) {
    const double by_mean = negbin_residual(x->came, out.mean, out.dispersion),
                 by_dispersion =
                     negbin_rising(x->came, out.dispersion) +
                     negbin_slope(x->came, out.mean, out.dispersion);
    const double by_a = by_mean / a - by_dispersion / (a * a),
                 by_b = -by_mean / b;
    const double by_noise =
        -reliability * (1 - reliability) * (by_a * x->y + by_b * x->seen);
    gradient[0] += weight * shape * shape * drift * (by_a + by_b / x->level);
    gradient[1] += weight * by_noise;
    gradient[2] += weight * by_noise * far;
    gradient[3] += weight * by_dispersion * later;
    gradient[4] += weight * by_dispersion * later * far;
  }
  return out;
}
