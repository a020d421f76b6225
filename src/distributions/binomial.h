/* Rows of binomial and Poisson probabilities, cut to the band that matters. */
#ifndef RENEWALTS_DISTRIBUTIONS_BINOMIAL_H
#define RENEWALTS_DISTRIBUTIONS_BINOMIAL_H

#include "numeric/runtime.h"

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
binomial_row binomial_band(arena *memory, int n, double prob, double rest,
                           double tolerance);

/* Logarithms over the whole support. */
binomial_row binomial_logs(arena *memory, int n, double prob, double rest);

/* The same for a Poisson count, whose logarithms stop at `hi`. */
binomial_row poisson_band(arena *memory, double mean, double tolerance);
binomial_row poisson_logs(arena *memory, double mean, int hi);

/* How far from its mean a binomial or Poisson count can lie with a probability
 * above exp(-depth), by Bernstein's inequality. */
static inline double count_reach(double variance, double depth) {
  return 3 + 2 * depth / 3 + sqrt(2 * depth * variance);
}

/* Every how many terms may stand for all in a sum over counts, to about 1e-12,
 * when the terms are shaped like a Poisson distribution of this variance. */
int summing_stride(double variance);

#endif
