#include "renewal/lifetime.h"

#include <Rmath.h>

/* pnbinom() loses the far tail on the log scale, so there the terms are
 * summed: their ratios are then well below one. */
static double nbinom_log_survival(const lifetime *life, double n) {
  const double shape = life->shape, mean = life->scale;
  const double first = dnbinom_mu(n, shape, mean, 1);
  const double fail = mean / (shape + mean);
  if (n <= mean || first > -500 || fail > 1 - 1e-5)
    return pnbinom_mu(n - 1, shape, mean, 0, 1);
  double sum = 1, term = 1;
  for (int k = 0; term > 1e-18 * sum && k < 10000000; k++)
    sum += term *= fail * (n + k + shape) / (n + k + 1);
  return first + log(sum);
}

double lifetime_log_survival(lifetime *life, double n) {
  if (n == 0 || n == INFINITY)
    return n == 0 ? 0 : -INFINITY;
  switch (life->family) {
  case LIFETIME_HAZARD:
    return n <= life->order
               ? life->log_alive[(int)n]
               : life->log_alive[life->order] +
                     (n - life->order) * log1p(-life->hazard[life->order]);
  case LIFETIME_RATIONAL:
    return fmin(recurrence_log(&life->survival, n), 0);
  case LIFETIME_NBINOM:
    return nbinom_log_survival(life, n);
  case LIFETIME_WEIBULL:
    return -pow(n / life->scale, life->shape);
  default:
    return -life->shape * log1p(n / life->scale);
  }
}

double lifetime_hazard(lifetime *life, double n) {
  const double shape = life->shape, scale = life->scale;
  switch (life->family) {
  case LIFETIME_HAZARD:
    if (n - 1 > life->order && life->hazard[life->order] == 1)
      return NAN;
    return life->hazard[(int)fmin(n - 1, life->order)];
  case LIFETIME_WEIBULL:
    return -expm1(pow(n / scale, shape) * expm1(shape * log1p(-1 / n)));
  case LIFETIME_PARETO:
    return -expm1(-shape * log1p(1 / (scale + (n - 1))));
  default:;
    const double ratio =
        exp(lifetime_log_pmf(life, n) - lifetime_log_survival(life, n - 1));
    return ratio > 1 ? 1 : ratio;
  }
}

double lifetime_log_pmf(lifetime *life, double n) {
  if (life->family == LIFETIME_RATIONAL)
    return recurrence_log(&life->pmf, n);
  if (life->family == LIFETIME_NBINOM)
    return dnbinom_mu(n - 1, life->shape, life->scale, 1);
  const double reached = lifetime_log_survival(life, n - 1);
  return reached > -INFINITY ? reached + log(lifetime_hazard(life, n))
                             : reached;
}

double lifetime_quantile(lifetime *life, double log_upper) {
  if (log_upper == -INFINITY)
    return life->family == LIFETIME_HAZARD && life->hazard[life->order] == 1
               ? life->order + 1.0
               : INFINITY;
  /* A probability of zero gives the first lifetime that is possible. */
  log_upper = fmin(log_upper, -DBL_MIN);
  double lo = 0, hi = 1;
  while (lifetime_log_survival(life, hi) > log_upper) {
    lo = hi;
    hi *= 2;
  }
  for (;;) {
    const double middle = floor(lo + (hi - lo) / 2);
    if (!(middle > lo && middle < hi))
      return hi;
    if (lifetime_log_survival(life, middle) > log_upper)
      lo = middle;
    else
      hi = middle;
  }
}

static int common_divisor(int a, int b) {
  while (b > 0) {
    const int rest = a % b;
    a = b;
    b = rest;
  }
  return a;
}

void lifetime_lattice(lifetime *life, int *span, int *gap) {
  *span = *gap = 1;
  int last = life->order + 2, first = 0;
  if (life->family == LIFETIME_RATIONAL)
    last = life->pmf.numerator.degree + 3 * life->pmf.denominator.degree + 2;
  else if (life->family != LIFETIME_HAZARD)
    return;
  *span = *gap = 0;
  for (int n = 1; n <= last; n++) {
    /* A rational lifetime's zeros carry the rounding of its coefficients. */
    const double noise = life->family == LIFETIME_RATIONAL ? 1e-14 : 0;
    if (!(lifetime_hazard(life, n) > noise))
      continue;
    first = first ? first : n;
    *span = common_divisor(n, *span);
    *gap = common_divisor(n - first, *gap);
  }
}
