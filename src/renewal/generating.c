#include "renewal/generating.h"

#include "numeric/series.h"
#include "renewal/factorise.h"
#include "renewal/sequence.h"

#include <Rmath.h>

/* D(z) + D(1/z) - d_0, where D generates the deviations of the renewal
 * sequence. D has the denominator phi and nothing to cancel at z = 1. */
static void rational_values(lifetime *life, const double complex *z, int n,
                            double complex *value) {
  const polynomial phi = autoregressive_part(life);
  const int degree = life->family == LIFETIME_RATIONAL
                         ? life->excess.numerator.degree
                         : max_int(life->order - 1, 0);
  const polynomial top = polynomial_new(degree);
  double *d = scratch_doubles(degree + 1.0), work = 0;
  renewal_deviations(life, degree + 1, d);
  series_multiply(d, degree + 1, phi.coef, phi.degree + 1, degree + 1,
                  top.coef);
  for (int i = 0; i < n; i++) {
    const double complex inner = polynomial_at(phi, z[i]);
    const double complex outer = polynomial_at(phi, 1 / z[i]);
    value[i] = inner == 0 || outer == 0
                   ? INFINITY
                   : polynomial_at(top, z[i]) / inner +
                         polynomial_at(top, 1 / z[i]) / outer - d[0];
    interrupt_check(&work, 50 + 10.0 * degree);
  }
}

static double complex complex_log1p(double complex w) {
  const double re = creal(w), im = cimag(w);
  return 0.5 * log1p(re * (2 + re) + im * im) + atan2(im, 1 + re) * I;
}

static double complex complex_expm1(double complex w) {
  const double half = sin(cimag(w) / 2);
  return expm1(creal(w)) * cos(cimag(w)) - 2 * half * half +
         exp(creal(w)) * sin(cimag(w)) * I;
}

/* F(z) = z (1 + odds (1 - z))^-shape, in forms that keep their digits near 1.
 */
static double complex nbinom_value(const lifetime *life, double complex z) {
  const double odds = life->scale / life->shape, shape = life->shape;
  const double reach = fmax(cabs(z), 1 / cabs(z));
  if (shape != floor(shape) && reach >= 1 + 1 / odds)
    return NAN;
  const double complex out = 1 - z, back = (z - 1) / z;
  const double complex log_z = complex_log1p(z - 1);
  const double complex both = complex_log1p(odds * (1 + odds) * out * back);
  return -complex_expm1(-shape * both) /
         (complex_expm1(log_z - shape * complex_log1p(odds * out)) *
          complex_expm1(-log_z - shape * complex_log1p(odds * back)));
}

/* P(L > x) exp(i angle x), continued to complex x. */
static double complex wave(const lifetime *life, double angle,
                           double complex x) {
  const double complex log_survival =
      life->family == LIFETIME_WEIBULL
          ? -cpow(x / life->scale, life->shape)
          : -life->shape * complex_log1p(x / life->scale);
  return creal(log_survival) > -800 ? cexp(log_survival + angle * x * I) : 0;
}

/* The sum of wave(n) over n >= from, for 0 < angle <= pi, by the Abel-Plana
 * formula. Its main integral runs along a ray on which the oscillation has
 * become decay. Both integrals use the trapezoid rule in log distance. */
static double complex wave_tail(const lifetime *life, double angle, int from,
                                double *work) {
  const double x = from - 0.5;
  const double turn =
      M_PI_4 / (life->family == LIFETIME_WEIBULL ? fmax(life->shape, 1) : 1);
  const double complex ray = cexp(turn * I);
  const double step = turn / 6, far = log(45 / (angle * sin(turn)));
  double complex sum = 0;
  for (int k = 0; far - k * step > -38; k++) {
    const double r = exp(far - k * step);
    sum += step * r * ray * wave(life, angle, x + r * ray);
    interrupt_check(work, 200);
  }
  for (int k = 0; k < 140; k++) {
    const double y = 14 * exp(-k / 6.0);
    sum -= y / 6 * I / (exp(M_2PI * y) + 1) *
           (wave(life, angle, x + y * I) - wave(life, angle, x - y * I));
  }
  return sum;
}

#define MOST_TERMS 4000
#define HEAD_TERMS 64

/* The sum of P(L > n) z^n, for a Weibull or Pareto lifetime. */
static double complex survival_transform(lifetime *life, double complex z,
                                         const double *log_survival,
                                         double *work) {
  const bool on_circle = fabs(cabs(z) - 1) < 1e-14;
  const double growth = on_circle ? 0 : log(cabs(z)), angle = carg(z);
  const bool light = life->family == LIFETIME_WEIBULL && life->shape > 1;
  const bool brief = log_survival[MOST_TERMS] + MOST_TERMS * growth < -55;
  if (!on_circle && !(light && brief))
    return NAN;
  double complex sum = 0;
  for (int k = 0; k < (brief ? MOST_TERMS : HEAD_TERMS); k++) {
    const double size = log_survival[k] + k * growth;
    if (brief && size < -55)
      break;
    sum += cexp(size + k * angle * I);
    interrupt_check(work, 50);
  }
  if (brief)
    return sum;
  const double complex tail = wave_tail(life, fabs(angle), HEAD_TERMS, work);
  return sum + (angle > 0 ? tail : conj(tail));
}

static void summed_values(lifetime *life, const double complex *z, int n,
                          double complex *value) {
  double *log_survival = scratch_doubles(MOST_TERMS + 1), work = 0;
  for (int k = 0; k <= MOST_TERMS; k++)
    log_survival[k] = lifetime_log_survival(life, k);
  for (int i = 0; i < n; i++) {
    if (cabs(z[i] - 1) < 1e-14 && cimag(z[i]) == 0)
      continue;
    /* 1 - F(z) = (1 - z) S(z). On the circle, 1 - cos would cancel. */
    const double complex s =
        survival_transform(life, z[i], log_survival, &work);
    if (fabs(cabs(z[i]) - 1) < 1e-14) {
      value[i] = 2 * creal(-1 / (complex_expm1(carg(z[i]) * I) * s)) - 1;
      continue;
    }
    const double complex back = 1 / z[i];
    value[i] =
        1 / ((1 - z[i]) * s) - 1 +
        1 / ((1 - back) * survival_transform(life, back, log_survival, &work));
  }
}

void generating_function(lifetime *life, const double complex *z, int n,
                         double complex *value) {
  if (life->family == LIFETIME_HAZARD || life->family == LIFETIME_RATIONAL) {
    rational_values(life, z, n, value);
  } else if (life->family == LIFETIME_NBINOM) {
    for (int i = 0; i < n; i++)
      value[i] = nbinom_value(life, z[i]);
  } else {
    summed_values(life, z, n, value);
  }
  const double at_one = lifetime_variance(life) / (life->mean * life->mean);
  for (int i = 0; i < n; i++)
    if (cabs(z[i] - 1) < 1e-14 && cimag(z[i]) == 0)
      value[i] = at_one;
}
