/* Sums over a lifetime's whole tail: in closed form, or term by term until
 * the Euler-Maclaurin formula can finish them. No tail is cut off. */
#include "renewal/lifetime.h"

#include <Rmath.h>

static double hazard_log_tail(lifetime *life, double n, int stride) {
  double sum = -INFINITY;
  while (n < life->order) {
    sum = log_add(sum, life->log_alive[(int)n]);
    n += stride;
  }
  const double ends = -expm1(stride * log1p(-life->hazard[life->order]));
  return log_add(sum, lifetime_log_survival(life, n) - log(ends));
}

/* The sum of (1 + k / x)^-a over k >= 0: Hurwitz's zeta times x^a. */
static double power_sum(double a, double x) {
  /* Bernoulli numbers B_2j over (2j)!. */
  static const double weight[5] = {1.0 / 12, -1.0 / 720, 1.0 / 30240,
                                   -1.0 / 1209600, 1.0 / 47900160};
  double sum = 0, term = 1;
  int k = 0;
  while (x + k < 5 * (a + 10)) {
    sum += term;
    term = exp(-a * log1p(++k / x));
    if (term * (1 + (x + k) / (a - 1)) < 1e-18 * sum)
      return sum;
  }
  const double at = x + k;
  double rest = at / (a - 1) + 0.5, derivative = a / at;
  for (int j = 0; j < 5; j++) {
    rest += weight[j] * derivative;
    derivative *= (a + 2 * j + 1) * (a + 2 * j + 2) / (at * at);
  }
  return sum + term * rest;
}

/* log of the sum of u^power exp(-(u / scale)^a) over u = x, x + 1, ..., where
 * `power` is 0 or 1. */
static double weibull_log_sum(double a, double scale, double x, int power) {
  const double start = pow(x / scale, a);
  double sum = 0, work = 0;
  if (start == INFINITY)
    return -INFINITY;
  for (size_t k = 0;; k++) {
    const double u = x + (double)k, g = pow(u / scale, a), g1 = a * g / u;
    const double term = exp(start - g);
    if (u >= 200 * fmax(a, 1) && g1 < 0.02) {
      const double g2 = g1 * (a - 1) / u, g3 = g2 * (a - 2) / u;
      const double d1 = -g1, d2 = g1 * g1 - g2;
      const double d3 = -g1 * g1 * g1 + 3 * g1 * g2 - g3;
      sum += term * (power ? u / 2 - (1 + u * d1) / 12 + (3 * d2 + u * d3) / 720
                           : 0.5 - d1 / 12 + d3 / 720);
      const double m = (power + 1) / a;
      const double whole = (power + 1) * log(scale) - log(a) + lgammafn(m);
      /* Where g has underflowed, every term so far was one. */
      const double integral =
          g > 1e-280
              ? whole + pgamma(g, m, 1, 0, 1)
              : logspace_sub(whole, (power + 1) * log(u) - power * M_LN2);
      return log_add(log(sum) - start, integral);
    }
    sum += power ? u * term : term;
    if (k > 0 && (term < 1e-22 || u == x))
      return log(sum) - start;
    interrupt_check(&work, 50);
  }
}

/* For tails that fall geometrically, so that the rest can be neglected. */
static double direct_log_tail(lifetime *life, double n, int stride) {
  const double first = lifetime_log_survival(life, n);
  double sum = 1, work = 0;
  for (int k = 1; k < 20000000 && first > -INFINITY; k++) {
    const double term =
        exp(lifetime_log_survival(life, n + (double)k * stride) - first);
    sum += term;
    if (term * k < 1e-17 * sum)
      return first + log(sum);
    interrupt_check(&work, 200);
  }
  return first > -INFINITY ? NAN : first;
}

/* E (X - m)+ for X = L - 1, from the size-biased distribution. The difference
 * cancels far in the tail. */
static double nbinom_log_excess(lifetime *life, double m) {
  const double shape = life->shape, mean = life->scale;
  if (lifetime_log_survival(life, m + 1) < -30)
    return direct_log_tail(life, m + 1, 1);
  const double biased =
      pnbinom_mu(m - 1, shape + 1, mean * (shape + 1) / shape, 0, 0);
  return log(mean * biased - m * pnbinom_mu(m, shape, mean, 0, 0));
}

double lifetime_log_tail(lifetime *life, double n, int stride) {
  const double shape = life->shape, scale = life->scale;
  switch (life->family) {
  case LIFETIME_HAZARD:
    return hazard_log_tail(life, n, stride);
  case LIFETIME_WEIBULL:
    return weibull_log_sum(shape, scale / stride, n / stride, 0);
  case LIFETIME_PARETO:
    return lifetime_log_survival(life, n) +
           log(power_sum(shape, (scale + n) / stride));
  default:
    if (stride > 1)
      return direct_log_tail(life, n, stride);
    if (n == 0)
      return log(life->mean);
    return life->family == LIFETIME_NBINOM
               ? nbinom_log_excess(life, n - 1)
               : recurrence_log(&life->excess, n - 1);
  }
}

static double hazard_variance(lifetime *life) {
  const double last = life->hazard[life->order];
  const double beyond = life->order + 1 / last - life->mean;
  double sum = exp(life->log_alive[life->order]) *
               (beyond * beyond + (1 - last) / (last * last));
  for (int n = 1; n <= life->order; n++)
    sum += exp(lifetime_log_pmf(life, n)) * (n - life->mean) * (n - life->mean);
  return sum;
}

double lifetime_variance(lifetime *life) {
  const double shape = life->shape, scale = life->scale, mean = life->mean;
  double moment; /* the sum of n P(L > n) */
  switch (life->family) {
  case LIFETIME_HAZARD:
    return hazard_variance(life);
  case LIFETIME_NBINOM:
    return scale + scale * scale / shape;
  case LIFETIME_RATIONAL:
    moment = creal(polynomial_at(life->excess.numerator, 1)) /
             creal(polynomial_at(life->excess.denominator, 1));
    break;
  case LIFETIME_WEIBULL:
    moment = exp(weibull_log_sum(shape, scale, 1, 1));
    break;
  default:
    if (shape <= 2)
      return INFINITY;
    moment = scale * (power_sum(shape - 1, scale) - mean);
  }
  return fmax(2 * moment + mean - mean * mean, 0);
}
