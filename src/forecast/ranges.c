#include "forecast/ranges.h"

#include <Rmath.h>

/* Each round closes the gap by about the share of counts that are exact. */
#define ROUNDS 12

/* The local level is taken over so many steps, and the series' overall level
 * has the weight of so many more. */
#define WINDOW 29
#define OVERALL_STEPS 5

/* The log dispersion has a weak normal prior about that of steady sales. */
#define FIRST_DISPERSION 0.02
#define PRIOR_PRECISION 0.3

/* The count at `share` of the way through a range's probability, by Wilson and
 * Hilferty's cube root, which is quick. */
static double approximate_count(const count_parameters *x, double lower,
                                double upper, double share) {
  const double c = fmin(count_variance(x) / (x->mean * x->mean), 4),
               centre = 1 - c / 9, sd = sqrt(c) / 3;
  const double from =
      lower > 0 ? 0.5 * erfc((cbrt((lower - 0.5) / x->mean) - centre) / sd *
                             M_SQRT1_2)
                : 1;
  const double to =
      0.5 * erfc((cbrt((upper + 0.5) / x->mean) - centre) / sd * M_SQRT1_2);
  const double root =
      centre + sd * qnorm(from + share * (to - from), 0, 1, false, false);
  return from - to > 1e-12
             ? clamp(round(x->mean * root * root * root), lower, upper)
             : clamp(round(x->mean), lower, upper);
}

/* The same from the family itself, by doubling strides from that `guess` and
 * then bisection. */
static double exact_count(const count_parameters *x, double lower, double upper,
                          double share, double guess) {
  const double from = count_tail(x, lower - 1, true),
               to = upper < INFINITY ? count_tail(x, upper, true) : 0,
               beyond = from + share * (to - from);
  double lo = lower - 1, hi = fmin(upper, 1e9), at = guess, stride = 1;
  if (from - to <= 1e-12)
    return guess;
  while (hi - lo > 1) {
    const bool higher = count_tail(x, at, true) > beyond;
    *(higher ? &lo : &hi) = at;
    at += higher ? stride : -stride;
    stride *= 2;
    if (at <= lo || at >= hi)
      at = floor((lo + hi) / 2);
  }
  return hi;
}

typedef struct {
  double *factor, *mean, *exposure, *total; /* room for the longest series */
} range_work;

/* Leaves each step's mean in the work. */
static void local_means(const series_pool *pool, int i, const int *y,
                        const range_work *w) {
  const count_family *family = pool->family;
  const int n = pool->known[i];
  double counts = 0.5, exposure = 0.01;
  for (int t = 0; t < n; t++) {
    const double total = total_of(pool, pool->first[i] + (size_t)t);
    counts += w->mean[t] = fmax(y[t], 0);
    exposure += w->exposure[t] =
        y[t] < 0 ? 0 : w->factor[t] * family->denominator(y[t], total);
  }
  centred_sums(w->mean, n, WINDOW, w->total, w->mean);
  centred_sums(w->exposure, n, WINDOW, w->total, w->exposure);
  for (int t = 0; t < n; t++) {
    const double level = (w->mean[t] + OVERALL_STEPS * counts / n) /
                         (w->exposure[t] + OVERALL_STEPS * exposure / n);
    w->mean[t] = family->mean(level * w->factor[t],
                              total_of(pool, pool->first[i] + (size_t)t));
  }
}

/* A step of Fisher scoring for the log dispersion. Moments would follow the
 * largest imputed counts, and these would then grow without end. */
static double next_dispersion(const series_pool *pool, int i, const int *y,
                              const double *mean, double dispersion) {
  double score = PRIOR_PRECISION * log(FIRST_DISPERSION / dispersion),
         information = PRIOR_PRECISION;
  for (int t = 0; t < pool->known[i]; t++) {
    if (y[t] < 0)
      continue;
    const count_score own = pool->family->score(
        y[t], mean[t], total_of(pool, pool->first[i] + (size_t)t), dispersion);
    score += own.score;
    information += own.information;
  }
  return dispersion * exp(clamp(score / information, -1.5, 1.5));
}

/* The shares follow the golden ratio, which spreads them evenly. They start
 * from the series' own counts, and so do not depend on its place in the pool.
 */
static void impute_series(const series_pool *pool, int i, const int *lower,
                          const double *upper, int *y, const range_work *w) {
  const size_t first = pool->first[i];
  const double golden = 0.6180339887498949;
  double phase = 0, dispersion = FIRST_DISPERSION;
  for (int t = 0; t < pool->known[i]; t++) {
    const size_t cell = first + (size_t)t;
    w->factor[t] = exp(offset_of(pool, cell) + effect_of(pool, cell));
    phase = fmod(phase + golden * fmax(lower[t] < 0 ? y[t] : 0, 0), 1);
  }
  for (int round = 1; round <= ROUNDS; round++) {
    local_means(pool, i, y, w);
    dispersion = next_dispersion(pool, i, y, w->mean, dispersion);
    double share = phase;
    for (int t = 0; t < pool->known[i]; t++) {
      if (lower[t] < 0 || y[t] < 0)
        continue;
      const double total = total_of(pool, first + (size_t)t), mean = w->mean[t],
                   top = fmin(upper[t], total);
      const count_parameters x = {pool->family, mean,
                                  pool->family->excess(mean, total, dispersion),
                                  total};
      share = fmod(share + golden, 1);
      const double inner = clamp(share, 0.005, 0.995);
      const double guess = approximate_count(&x, lower[t], top, inner);
      y[t] = (int)fmin(
          round < ROUNDS ? guess : exact_count(&x, lower[t], top, inner, guess),
          1e9);
    }
  }
}

void impute_ranges(const series_pool *pool, const int *lower,
                   const double *upper, int *y) {
  const range_work w = {
      scratch_doubles(pool->longest), scratch_doubles(pool->longest),
      scratch_doubles(pool->longest), scratch_doubles(pool->longest + 1.0)};
  double work = 0;
  for (int i = 0; i < pool->series; i++) {
    const size_t first = pool->first[i];
    bool any = false;
    for (int t = 0; t < pool->known[i]; t++)
      any = any || lower[first + (size_t)t] >= 0;
    if (any)
      impute_series(pool, i, lower + first, upper + first, y + first, &w);
    interrupt_check(&work, (any ? 3000.0 : 1) * pool->known[i]);
  }
}
