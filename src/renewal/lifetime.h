/* The distribution of a lifetime L on 1, 2, ... An age is a whole number held
 * in a double, since heavy tails pass the range of an int. */
#ifndef RENEWALTS_RENEWAL_LIFETIME_H
#define RENEWALTS_RENEWAL_LIFETIME_H

#include "numeric/recurrence.h"

typedef enum {
  LIFETIME_HAZARD,
  LIFETIME_RATIONAL,
  LIFETIME_NBINOM,
  LIFETIME_WEIBULL,
  LIFETIME_PARETO
} lifetime_family;

typedef struct {
  lifetime_family family;
  int order;            /* hazard: the last of hazard[0 ... order] continues */
  const double *hazard; /* with none unreachable or repeating the last */
  double *log_alive;    /* log P(L > j), j <= order */
  /* rational: the generating functions of P(L = n), P(L > n) and the sum of
   * P(L > k) over k > n, all with one denominator */
  recurrence pmf, survival, excess;
  double shape, scale; /* for nbinom, `scale` is E L - 1 */
  double mean;
} lifetime;

/* renewal/lifetime_new.c: hazards lie in [0, 1], and the last is positive. */
lifetime lifetime_of_hazards(const double *hazard, int count);

/* numerator / denominator is a distribution, and denominator.coef[0] = 1. */
lifetime lifetime_of_ratio(polynomial numerator, polynomial denominator);

lifetime lifetime_of_shape(lifetime_family family, double shape, double scale);

/* log P(L > n) for n >= 0, and log P(L = n) and P(L = n | L >= n) for n >= 1.
 * The hazard is NaN at an age that is never reached. */
double lifetime_log_survival(lifetime *life, double n);
double lifetime_log_pmf(lifetime *life, double n);
double lifetime_hazard(lifetime *life, double n);

/* The least n >= 1 with log P(L > n) <= log_upper. */
double lifetime_quantile(lifetime *life, double log_upper);

/* The greatest common divisors of the possible lifetimes (`span`) and of
 * their differences (`gap`, which is 0 if only one is possible). */
void lifetime_lattice(lifetime *life, int *span, int *gap);

/* renewal/lifetime_sums.c: log of the sum of P(L > n + k stride) over k >= 0,
 * or NaN if that would take too long; and Var L, which may be infinite. */
double lifetime_log_tail(lifetime *life, double n, int stride);
double lifetime_variance(lifetime *life);

#endif
