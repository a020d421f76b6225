/* The negative binomial distribution: a Poisson count whose mean m is
 * multiplied by a gamma variable with mean 1 and variance v, the dispersion.
 * Everything here keeps its digits as v falls toward 0. */
#ifndef RENEWALTS_DISTRIBUTIONS_NEGBIN_H
#define RENEWALTS_DISTRIBUTIONS_NEGBIN_H

#include "distributions/binomial.h"
#include "distributions/observation.h"

/* log P(count). The distribution is Poisson if v is 0. */
double negbin_log(double count, double m, double v);

/* The derivative of that by v is rising + negbin_slope(count, m, v), where
 * rising = the sum of i / (1 + v i) over i < count. The second part is linear
 * in the count, so a hidden count needs only the means of itself and of
 * `rising`. */
double negbin_rising(double count, double v);
double negbin_slope(double count, double m, double v);

/* The derivative by log m. */
static inline double negbin_residual(double count, double m, double v) {
  return (count - m) / (1 + v * m);
}

/* As count_reach(), for the upper tail. */
static inline double negbin_reach(double m, double v, double depth) {
  return count_reach(m * (1 + v * m), depth) + depth * v * m;
}

/* As poisson_band() and poisson_logs(), for v > 0. */
binomial_row negbin_band(arena *memory, double m, double v, double tolerance);
binomial_row negbin_logs(arena *memory, double m, double v, int hi);

/* log P(X + A = y), for X ~ Binomial(n, h) with h < 1, and a negative binomial
 * A with v > 0. Sets *first to the mean of X given that, and unless NULL,
 * *rising to the mean of A's `rising`. Adds the terms that it summed to *terms.
 */
double negbin_pair_log(double n, double h, double m, double v, double y,
                       double *first, double *rising, double *terms);

/* A value, and its derivatives by log m and by v. */
typedef struct {
  double value, by_log_mean, by_dispersion;
} negbin_function;

/* The log probability of an observation, and the count's mean and variance
 * given it. `terms` is how many counts were summed. */
typedef struct {
  negbin_function log_prob, mean, variance;
  double terms;
} negbin_range;

/* Here v may be 0, and the derivatives by it are then 0 too. */
negbin_range negbin_within(observation y, double m, double v);

#endif
