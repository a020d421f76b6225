/* The distribution of the sum of two independent counts. */
#ifndef RENEWALTS_DISTRIBUTIONS_PAIR_SUM_H
#define RENEWALTS_DISTRIBUTIONS_PAIR_SUM_H

/* Counts that are not whole, and differ by less than this, are equal. */
#define COUNT_SLACK 1e-6

/* X1 ~ Binomial(n1, h1), and independently X2 ~ Binomial(n2, h2), or
 * Poisson(arrivals) if that is positive. */
typedef struct {
  double n1, n2, h1, h2, arrivals;
} count_pair;

/* log P(X1 + X2 = y), right however far into the tail. Sets *first to
 * E(X1 | X1 + X2 = y). The sizes and y may be nodes of a count_grid, where the
 * probability is continued smoothly between whole numbers. */
double pair_sum_log(const count_pair *pair, double y, double *first);

#endif
