#include "forecast/delays.h"

#include "distributions/negbin.h"

/* Rounds of iterative scaling. A series starts from the shares of the sum, and
 * needs fewer. */
#define ROUNDS 20
#define OWN_ROUNDS 6

/* A series' shares are shrunk toward those of the sum, which have the weight of
 * this many cases. A weekday's factor is shrunk toward 1 by the second. */
#define POOLED_CASES 100
#define WEEKDAY_CASES 10

/* The rows of a triangle that still have some weight, as they stood. */
typedef struct {
  int first, n, delays, cycle;
  int last;                         /* the last report period that is in */
  double *weight;                   /* of each report period */
  double *by_delay, *by_day, *sums; /* room for the factors and their sums */
} window;

static int known_delays(const window *w, int t) {
  return max_int(min_int(w->last - t + 1, w->delays), 0);
}

/* Reports on the day itself have weekday factors of their own. */
static int day_of(const window *w, int t, int delay) {
  return (t + delay) % w->cycle + (delay == 0 ? w->cycle : 0);
}

/* Scales the delays' factors, or with `days` the weekdays', to match their
 * weighted counts. `prior` is the cases that each delay has to begin with. */
static void scale_factors(window *w, const double *count, const double *base,
                          const double *prior, bool days) {
  const int factors = days ? 2 * w->cycle : w->delays;
  double *observed = w->sums, *expected = w->sums + factors;
  memset(w->sums, 0, sizeof(double) * 2 * (size_t)factors);
  for (int t = 0; t < w->n; t++) {
    const size_t row = (size_t)t * (size_t)w->delays;
    const int known = known_delays(w, t);
    double cases = 0, share = 0;
    for (int d = 0; d < known; d++) {
      cases += w->weight[t + d] * count[row + (size_t)d];
      share += w->weight[t + d] * base[row + (size_t)d] * w->by_delay[d] *
               w->by_day[day_of(w, t, d)];
    }
    const double level = ratio_or_zero(cases, share);
    for (int d = 0; d < known; d++) {
      const int day = day_of(w, t, d), j = days ? day : d;
      observed[j] += w->weight[t + d] * count[row + (size_t)d];
      expected[j] += w->weight[t + d] * level * base[row + (size_t)d] *
                     (days ? w->by_delay[d] : w->by_day[day]);
    }
  }
  double mean = 0;
  for (int d = 0; d < w->delays; d++)
    mean += w->by_delay[d] / w->delays;
  for (int j = 0; j < factors; j++) {
    const double extra = days ? WEEKDAY_CASES : prior ? prior[j] : 0.1;
    (days ? w->by_day : w->by_delay)[j] =
        (observed[j] + extra) /
        (expected[j] + (days || prior ? extra : extra / mean));
  }
}

/* Each time's shares by delay, as multiples of `base` that add up to 1. */
static void fit_shares(window *w, const double *count, const double *base,
                       const double *prior, double *shares) {
  for (int d = 0; d < w->delays; d++)
    w->by_delay[d] = 1;
  for (int j = 0; j < 2 * w->cycle; j++)
    w->by_day[j] = 1;
  for (int round = 0; round < (prior ? OWN_ROUNDS : ROUNDS); round++) {
    scale_factors(w, count, base, prior, false);
    if (w->cycle > 1)
      scale_factors(w, count, base, prior, true);
  }
  for (int t = 0; t < w->n; t++, base += w->delays, shares += w->delays) {
    double sum = 0;
    for (int d = 0; d < w->delays; d++)
      sum += shares[d] = base[d] * w->by_delay[d] * w->by_day[day_of(w, t, d)];
    for (int d = 0; d < w->delays; d++)
      shares[d] = fmax(shares[d] / sum, 1e-12);
  }
}

/* The level is smoothed over about four days, or over under two weeks. */
static double level_decay(const window *w) {
  return w->cycle > 1 ? 0.75 : 0.4;
}

/* Sets each time's level from the times before it and its weekday's `factor`.
 */
static void set_levels(const window *w, const double *factor, report_state *x) {
  double cases = 0, share = 0;
  for (int t = 0; t < w->n; t++) {
    x[t].level = factor[t % w->cycle] * (cases + 0.5) / (share + 0.01);
    cases = level_decay(w) * cases + x[t].y;
    share = level_decay(w) * share + x[t].seen * factor[t % w->cycle];
  }
}

static void find_levels(const window *w, report_state *x) {
  double *factor = w->by_day, *observed = w->sums,
         *expected = w->sums + w->cycle;
  for (int j = 0; j < w->cycle; j++) {
    factor[j] = 1;
    observed[j] = expected[j] = WEEKDAY_CASES / 2.0;
  }
  set_levels(w, factor, x);
  if (w->cycle == 1)
    return;
  /* The weekdays of the events change more slowly than the delays do. */
  for (int t = w->cycle; t < w->n; t++) {
    const double weight = cbrt(w->weight[t]);
    observed[t % w->cycle] += weight * x[t].y;
    expected[t % w->cycle] += weight * x[t].seen * x[t].level;
  }
  for (int j = 0; j < w->cycle; j++)
    factor[j] = observed[j] / expected[j];
  set_levels(w, factor, x);
}

void report_states(const triangle *all, const double *total, int back, int ages,
                   const int *chosen, int count, report_state *out,
                   double *shares) {
  const int end = all->times - back, delays = all->delays;
  const int n = min_int(end, max_int(delays + 5 * HALF_LIFE, ages));
  window w = {.first = end - n,
              .n = n,
              .delays = delays,
              .cycle = all->cycle,
              .last = n - 1 - max_int(all->silent - back, 0),
              .weight = scratch_doubles(n),
              .by_delay = scratch_doubles(delays),
              .by_day = scratch_doubles(2.0 * all->cycle),
              .sums = scratch_doubles(2.0 * delays + 4.0 * all->cycle)};
  const size_t width = (size_t)delays, cells = (size_t)n * width,
               skip = (size_t)w.first * width;
  double *common = scratch_doubles((double)cells),
         *own = scratch_doubles((double)cells),
         *prior = scratch_doubles(delays), work = 0;
  report_state *x = (report_state *)scratch(n, sizeof *x);
  for (int t = 0; t < n; t++)
    w.weight[t] = pow(0.5, (n - 1.0 - t) / HALF_LIFE);
  for (size_t cell = 0; cell < cells; cell++)
    own[cell] = 1;
  fit_shares(&w, total + skip, own, NULL, common);
  const int recent = min_int(w.cycle, n);
  for (size_t d = 0; d < width; d++) {
    shares[d] = 0;
    for (int t = 0; t < n; t++) {
      prior[d] += POOLED_CASES * common[(size_t)t * width + d] / n;
      shares[d] += t < n - recent ? 0 : common[(size_t)t * width + d] / recent;
    }
  }
  for (int k = 0; k < count; k++, out += ages) {
    const double *cases = all->count +
                          (size_t)(chosen[k] - 1) * (size_t)all->times * width +
                          skip;
    if (all->series > 1)
      fit_shares(&w, cases, common, prior, own);
    const double *share = all->series > 1 ? own : common;
    for (int t = 0; t < n; t++, cases += width, share += width) {
      const int known = known_delays(&w, t),
                since = back == 0 ? delays : n + back - all->silent - t;
      x[t] = (report_state){.age = n - 1 - t};
      for (int d = 0; d < min_int(max_int(since, known), delays); d++) {
        *(d < known ? &x[t].y : &x[t].came) += cases[d];
        *(d < known ? &x[t].seen : &x[t].coming) += share[d];
      }
    }
    find_levels(&w, x);
    memcpy(out, x + n - ages, sizeof *x * (size_t)ages);
    interrupt_check(&work, 100.0 * (double)cells);
  }
}

cases_to_come predict_cases(const report_state *x, const double *theta,
                            double weight, double *gradient) {
  const double far = log1p(x->age), shape = exp(theta[0]),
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
    gradient[0] += weight * shape * (by_a + by_b / x->level);
    gradient[1] += weight * by_noise;
    gradient[2] += weight * by_noise * far;
    gradient[3] += weight * by_dispersion * later;
    gradient[4] += weight * by_dispersion * later * far;
  }
  return out;
}
