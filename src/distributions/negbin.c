#include "distributions/negbin.h"

#include <Rmath.h>

/* log(1 + x) - x. Near 0 it is a series in r = x / (2 + x). */
static double log1p_less(double x) {
  if (fabs(x) > 0.02)
    return log1p(x) - x;
  const double r = x / (2 + x), s = r * r;
  return r * (2 * s * (1.0 / 3 + s * (1.0 / 5 + s * (1.0 / 7 + s / 9))) - x);
}

/* From here on the asymptotic series below are right to 1e-15. */
#define ASYMPTOTIC 15.0

/* log x!, less Stirling's formula for it. */
static double stirling_error(double x) {
  if (x < ASYMPTOTIC)
    return lgamma(x + 1) - (x + 0.5) * log(x) + x - M_LN_SQRT_2PI;
  const double s = 1 / (x * x);
  return (1.0 / 12 -
          s * (1.0 / 360 - s * (1.0 / 1260 - s * (1.0 / 1680 - s / 1188)))) /
         x;
}

/* log1p_less(x), given also 1 + x, which has the more digits near x = -1. */
static double deviance_part(double x, double ratio) {
  return x < -0.5 ? log(ratio) - x : log1p_less(x);
}

/* The saddle-point form of Loader (2000), in which no large terms cancel. */
double negbin_log(double count, double m, double v) {
  if (v == 0)
    return dpois_raw(count, m, 1);
  const double k = 1 / v;
  if (count == 0)
    return -k * log1p(v * m);
  const double ratio = (k + count) / (k + m), x = (count - m) / (k + m);
  return k * deviance_part(x, ratio) +
         count * deviance_part(-x * k / count, ratio * m / count) +
         stirling_error(k + count) - stirling_error(k) - stirling_error(count) -
         0.5 * log(2 * M_PI * count * (1 + v * count));
}

/* digamma(x) - log(x) + 1 / (2 x). */
static double digamma_error(double x) {
  const double s = 1 / (x * x);
  return -s * (1.0 / 12 -
               s * (1.0 / 120 - s * (1.0 / 252 - s * (1.0 / 240 - s / 132))));
}

/* With k = 1 / v, the terms from i = `from` on are k (i - from) / (k + i) more
 * than k from / (k + i). Both sums are differences of the digamma function. */
double negbin_rising(double count, double v) {
  double sum = 0;
  int from = 0;
  for (; from < count && from < ASYMPTOTIC; from++)
    sum += from / (1 + v * from);
  if (from >= count)
    return sum;
  const double k = 1 / v, lo = k + from, n = count - from;
  const double beyond_log =
      n / (2 * lo * (lo + n)) + digamma_error(lo + n) - digamma_error(lo);
  return sum + k * (n * from / lo - k * (log1p_less(n / lo) + beyond_log));
}

double negbin_slope(double count, double m, double v) {
  const double x = v * m;
  const double own =
      x > 1 ? log1p(x) - x / (1 + x) : log1p_less(x) + x * x / (1 + x);
  return own / (v * v) - count * m / (1 + x);
}

/* P(count + 1) / P(count). */
static inline double next_ratio(double count, double m, double v) {
  return m * (1 + v * count) / ((1 + v * m) * (count + 1));
}

/* A longer row would take most of a second to fill. */
#define MOST_ROW 1e8

binomial_row negbin_band(arena *memory, double m, double v, double tolerance) {
  const double depth = -log(fmax(tolerance, DBL_MIN));
  if (!(m + negbin_reach(m, v, depth) < MOST_ROW))
    stop_work();
  const int mode = (int)fmax(m * (1 - v), 0);
  const double top = exp(negbin_log(mode, m, v));
  int lo = mode, hi = mode;
  for (double prob = top; lo > 0 && prob > tolerance; lo--)
    prob /= next_ratio(lo - 1, m, v);
  for (double prob = top; m > 0 && prob > fmax(tolerance, DBL_MIN); hi++)
    prob *= next_ratio(hi, m, v);
  double *value =
      (double *)arena_zeros(memory, (size_t)(hi - lo) + 1 + 2 * (size_t)ROW_PAD,
                            sizeof(double)) +
      ROW_PAD;
  value[mode - lo] = top;
  for (int a = mode; a < hi; a++)
    value[a + 1 - lo] = value[a - lo] * next_ratio(a, m, v);
  for (int a = mode; a > lo; a--)
    value[a - 1 - lo] = value[a - lo] / next_ratio(a - 1, m, v);
  return (binomial_row){value, lo, hi};
}

binomial_row negbin_logs(arena *memory, double m, double v, int hi) {
  hi = m > 0 ? hi : 0;
  double *value = arena_doubles(memory, (size_t)hi + 1);
  for (int a = 0; a <= hi; a++)
    value[a] = negbin_log(a, m, v);
  return (binomial_row){value, 0, hi};
}

/* Terms below this share of the largest add nothing to a double. */
#define LEAST_TERM 1e-17

/* The terms are log-concave in X if v <= 1. Otherwise A's distribution falls
 * faster than a geometric one, by a factor of at most v (y + 1) in all. The sum
 * then starts at the geometric distribution's mode, and goes that much further.
 */
double negbin_pair_log(double n, double h, double m, double v, double y,
                       double *first, double *rising, double *terms) {
  const double odds = h / (1 - h), most = h > 0 ? fmin(n, y) : 0;
  const double geometric = v * m / (1 + v * m);
  double mode = 0;
  for (double end = most; mode < end;) {
    const double r = floor((mode + end) / 2);
    if (odds * (n - r) >
        (r + 1) * (v > 1 ? geometric : next_ratio(y - r - 1, m, v)))
      mode = r + 1;
    else
      end = r;
  }
  const double least = v > 1 ? LEAST_TERM / (v * (y + 1)) : LEAST_TERM;
  double sum = 1, moment = 0, change = 0, term = 1, rise = 0;
  for (int d = 0; mode + d < most && term > least; d++, ++*terms) {
    const double r = mode + d, a = y - r - 1;
    sum += term *= odds * (n - r) / ((r + 1) * next_ratio(a, m, v));
    moment += term * (d + 1);
    change += term * (rise -= a / (1 + v * a));
  }
  term = 1;
  rise = 0;
  for (int d = 0; d < mode && term > least; d++, ++*terms) {
    const double r = mode - d, a = y - r;
    sum += term *= r * next_ratio(a, m, v) / (odds * (n - r + 1));
    moment -= term * (d + 1);
    change += term * (rise += a / (1 + v * a));
  }
  *first = mode + moment / sum;
  if (rising)
    *rising = negbin_rising(y - mode, v) + change / sum;
  const double base = negbin_log(y - mode, m, v);
  return n > 0 ? base + dbinom_raw(mode, n, h, 1 - h, 1) + log(sum) : base;
}

/* The derivative of a mean within the range is its covariance with the score.
 * So the sums are those of d^k and of d^k times `rising`, where d is the count
 * less the likeliest one. The rest of each score is linear in d. */
negbin_range negbin_within(observation y, double m, double v) {
  const double variance = m * (1 + v * m);
  if (is_missing(y))
    return (negbin_range){
        {0, 0, 0}, {m, m, 0}, {variance, variance + v * m * m, m * m}, 0};
  if (!(fmin((double)y.hi - y.lo, negbin_reach(m, v, 40)) < MOST_ROW))
    stop_work();
  const double mode = nearest_count(y, floor(m * (1 - v)));
  double sum[4] = {1, 0, 0, 0}, risen[3] = {0, 0, 0}, terms = 1, work = 0;
  for (int side = -1; side <= 1; side += 2) {
    const double room = side > 0 ? y.hi - mode : mode - y.lo;
    double term = 1, rise = 0;
    for (int away = 1; away <= room && term > LEAST_TERM; away++, terms++) {
      const double d = side * away, lower = mode + d - (side > 0);
      const double ratio = next_ratio(lower, m, v);
      term = side > 0 ? term * ratio : term / ratio;
      rise += side * lower / (1 + v * lower);
      double power = term;
      for (int k = 0; k < 3; k++, power *= d) {
        sum[k] += power;
        risen[k] += power * rise;
      }
      sum[3] += power;
      interrupt_check(&work, 15);
    }
  }
  const double d = sum[1] / sum[0], square = sum[2] / sum[0];
  const double second = square - d * d;
  const double third = sum[3] / sum[0] - d * (3 * second + d * d);
  const double rise = risen[0] / sum[0], share = 1 / (1 + v * m);
  const double with_d = risen[1] / sum[0] - d * rise;
  const double with_square = risen[2] / sum[0] - square * rise - 2 * d * with_d;
  negbin_range x = {
      {negbin_log(mode, m, v) + log(sum[0]), (mode + d - m) * share, 0},
      {mode + d, second * share, 0},
      {second, third * share, 0},
      terms};
  if (v > 0) {
    x.log_prob.by_dispersion =
        negbin_rising(mode, v) + rise + negbin_slope(mode + d, m, v);
    x.mean.by_dispersion = with_d - m * share * second;
    x.variance.by_dispersion = with_square - m * share * third;
  }
  return x;
}
