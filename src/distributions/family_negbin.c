/* Counts with no total: a log link, and the negative binomial distribution. An
 * underdispersed count is binomial, with trials that need not be whole. */
#include "distributions/family.h"

#include <Rmath.h>

static double denominator(double y, double total) {
  (void)y, (void)total;
  return 1;
}

/* Both the inverse link from the rate, and the variance function. */
static double identity(double mean, double total) {
  (void)total;
  return mean;
}

static double excess(double mean, double total, double dispersion) {
  (void)total;
  return dispersion * mean;
}

static double stabilised(double y, double total) {
  (void)total;
  return 2 * sqrt(y + ANSCOMBE);
}

static count_score score(double y, double mean, double total,
                         double dispersion) {
  (void)total;
  const double k = 1 / dispersion;
  const count_score out = {
      2 * (y * log(fmax(y, 1) / mean) -
           (y + k) * log1p((y - mean) / (mean + k))),
      -k * (digamma_rise(y, k) - log1p(mean / k) + (mean - y) / (mean + k)),
      dispersion_information(mean / (mean + k))};
  return out;
}

static double tail(const count_parameters *x, double k, bool upper) {
  if (fabs(x->excess) < 1e-6)
    return ppois(k, x->mean, !upper, false);
  const double size = x->mean / fabs(x->excess);
  if (x->excess > 0)
    return pbeta(x->excess / (1 + x->excess), k + 1, size, upper, false);
  return k >= size ? !upper : pbeta(-x->excess, k + 1, size - k, upper, false);
}

const count_family negative_binomial_family = {.name = "negative binomial",
                                               .denominator = denominator,
                                               .prior_denominator = 0.01,
                                               .mean = identity,
                                               .variance = identity,
                                               .excess = excess,
                                               .stabilised = stabilised,
                                               .score = score,
                                               .tail = tail};
