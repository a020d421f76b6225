/* The families of counts that the forecaster's regression can take. A family is
 * one entry of a table, and the code that reads it knows no family's name.
 *
 * The linear predictor is the logarithm of a `ratio`: the rate, or the odds.
 * The dispersion is the variance of the noise in the linear predictor. */
#ifndef RENEWALTS_DISTRIBUTIONS_FAMILY_H
#define RENEWALTS_DISTRIBUTIONS_FAMILY_H

#include "numeric/runtime.h"

typedef struct count_family count_family;

/* One count's distribution. Its variance is 1 + excess times the family's
 * variance function. The excess is negative for an underdispersed count. */
typedef struct {
  const count_family *family;
  double mean, excess;
  double total; /* infinite if there is none */
} count_parameters;

typedef struct {
  double deviance;
  /* Of the log-likelihood, by the logarithm of the dispersion. */
  double score, information;
} count_score;

struct count_family {
  const char *name;
  /* The count over this estimates the ratio. It is 1, or the failures. */
  double (*denominator)(double y, double total);
  /* What a series' overall ratio adds to its denominator as a prior. */
  double prior_denominator;
  /* The inverse link, from the ratio. */
  double (*mean)(double ratio, double total);
  /* The variance with no dispersion, which is also the derivative of the mean
   * by the linear predictor. */
  double (*variance)(double mean, double total);
  double (*excess)(double mean, double total, double dispersion);
  /* Anscombe's transform: a count with no dispersion then has variance 1. */
  double (*stabilised)(double y, double total);
  count_score (*score)(double y, double mean, double total, double dispersion);
  /* P(count <= k), or with `upper` the rest, for a k from 0 to total - 1. */
  double (*tail)(const count_parameters *x, double k, bool upper);
};

extern const count_family negative_binomial_family, beta_binomial_family;

/* NULL if there is no such family. */
const count_family *family_named(const char *name);

#define ANSCOMBE 0.375

static inline double count_variance(const count_parameters *x) {
  return x->family->variance(x->mean, x->total) * (1 + x->excess);
}

/* The family's `tail`, for any k. */
static inline double count_tail(const count_parameters *x, double k,
                                bool upper) {
  return k < 0 ? upper : k >= x->total ? !upper : x->family->tail(x, k, upper);
}

/* digamma(y + k) - digamma(k), for a whole number y. */
static inline double digamma_rise(double y, double k) {
  double sum = 0;
  int j = 0;
  for (; j < y && (y <= 10 || k + j < 10); j++)
    sum += 1 / (k + j);
  if (j == y)
    return sum;
  /* From 10 on, the asymptotic series is right to 1e-8, and is many times
   * quicker than digamma(). */
  const double a = 1 / (k + j), b = 1 / (k + y);
  return sum + log1p((y - j) * a) + (a - b) / 2 + (a * a - b * b) / 12 -
         (a * a * a * a - b * b * b * b) / 120;
}

/* The information about a log variance is that of a normal one, times the
 * square of the `share` of the variance that the dispersion makes. The floor
 * keeps a step short where that share is nearly 0. */
static inline double dispersion_information(double share) {
  return share * share / 2 + 0.01;
}

#endif
