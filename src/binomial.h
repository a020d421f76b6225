/* Rows of binomial and Poisson probabilities, cut to the band that matters. */
#ifndef RENEWALTS_BINOMIAL_H
#define RENEWALTS_BINOMIAL_H

#include "runtime.h"

/* Loops over a row run in blocks of this many, reading into its padding. */
#define ROW_PAD 16

/* value[k - lo] is P(X = k) for lo <= k <= hi, with ROW_PAD zeros on either
 * side. A row of logarithms has no padding. */
typedef struct {
  const double *value;
  int lo, hi;
} binomial_row;

/* Binomial(n, prob), where rest = 1 - prob. The band holds every probability
 * above `tolerance` and one more on each side. */
binomial_row binomial_band(arena *pool, int n, double prob, double rest,
                           double tolerance);

/* Logarithms over the whole support. */
binomial_row binomial_logs(arena *pool, int n, double prob, double rest);

/* The same for a Poisson count, whose logarithms stop at `hi`. */
binomial_row poisson_band(arena *pool, double mean, double tolerance);
binomial_row poisson_logs(arena *pool, double mean, int hi);

/* How far from its mean a binomial or Poisson count can lie with a probability
 * above exp(-depth), by Bernstein's inequality. */
static inline double count_reach(double variance, double depth) {
  return 3 + 2 * depth / 3 + sqrt(2 * depth * variance);
}

/* Every how many terms may stand for all in a sum over counts, to about 1e-12,
 * when the terms are shaped like a Poisson law of this variance. */
int summing_stride(double variance);

/* X1 ~ Binomial(n1, h1), and independently X2 ~ Binomial(n2, h2), or
 * Poisson(arrivals) if that is positive. */
typedef struct {
  int n1, n2;
  double h1, h2, arrivals;
} count_pair;

/* log P(X1 + X2 = y), right however far into the tail. Sets *first to
 * E(X1 | X1 + X2 = y). */
double pair_sum_log(const count_pair *pair, int y, double *first);

#endif
