/* Rows of binomial probabilities, cut to the band that matters. */
#ifndef RENEWALTS_BINOMIAL_H
#define RENEWALTS_BINOMIAL_H

#include "runtime.h"

/* Loops over a row run in blocks of this many, reading into its padding. */
#define ROW_PAD 8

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

/* log P(X1 + X2 = y) for independent X1 ~ Binomial(n1, h1) and
 * X2 ~ Binomial(n2, h2), right however far into the tail. Sets *first to
 * E(X1 | X1 + X2 = y). */
double binomial_sum_log(int y, int n1, double h1, int n2, double h2,
                        double *first);

#endif
