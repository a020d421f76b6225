#include "binomial.h"

#include <Rmath.h>

binomial_row binomial_band(arena *pool, int n, double prob, double rest,
                           double tolerance) {
  const int mode = (int)fmin(n, floor((n + 1.0) * prob));
  /* Bernstein's inequality bounds the band before it is computed. */
  const double depth = 2 + log1p(n * prob * rest) - log(tolerance);
  const double reach = 3 + 2 * depth / 3 + sqrt(2 * depth * n * prob * rest);
  const int below = (int)fmin(mode, reach), above = (int)fmin(n - mode, reach);
  const size_t room = (size_t)below + (size_t)above + 1 + 2 * (size_t)ROW_PAD;
  double *at = arena_doubles(pool, room) + ROW_PAD + below;

  /* Ratios outward from the mode, which cannot overflow, then one scaling. */
  int lo = 0, hi = 0;
  double sum = at[0] = 1;
  if (prob > 0) {
    const double odds = prob / rest;
    for (double v = 1; hi < above && v >= tolerance; hi++) {
      v *= odds * (n - mode - hi) / (mode + hi + 1.0);
      sum += at[hi + 1] = v;
    }
  }
  if (rest > 0) {
    const double odds = rest / prob;
    for (double v = 1; lo > -below && v >= tolerance; lo--) {
      v *= odds * (mode + lo) / (n - mode - lo + 1.0);
      sum += at[lo - 1] = v;
    }
  }
  const double scale = 1 / sum;
  for (int k = lo; k <= hi; k++)
    at[k] *= scale;
  for (int k = 1; k <= ROW_PAD; k++)
    at[lo - k] = at[hi + k] = 0;
  const binomial_row row = {at + lo, mode + lo, mode + hi};
  return row;
}

binomial_row binomial_logs(arena *pool, int n, double prob, double rest) {
  const int lo = rest > 0 ? 0 : n, hi = prob > 0 ? n : 0;
  double *value = arena_doubles(pool, (size_t)(hi - lo) + 1);
  for (int k = lo; k <= hi; k++)
    value[k - lo] = dbinom_raw(k, n, prob, rest, 1);
  const binomial_row row = {value, lo, hi};
  return row;
}

/* Term r + 1 of the convolution over term r, without the odds ratio. */
static inline double step_ratio(double r, double y, double n1, double n2) {
  return (n1 - r) * (y - r) / ((r + 1) * (n2 - y + r + 1));
}

double binomial_sum_log(int y, int n1, double h1, int n2, double h2,
                        double *first) {
  const int lo = max_int(h1 == 1 ? n1 : 0, y - (h2 == 0 ? 0 : n2));
  const int hi = min_int(h1 == 0 ? 0 : n1, y - (h2 == 1 ? n2 : 0));
  *first = 0;
  if (lo > hi)
    return -INFINITY;

  const double odds = lo < hi ? h1 / (1 - h1) * ((1 - h2) / h2) : 1;
  int mode = lo;
  for (int end = hi; mode < end;) {
    const int middle = mode + (end - mode) / 2;
    if (odds * step_ratio(middle, y, n1, n2) > 1)
      mode = middle + 1;
    else
      end = middle;
  }
  double sum = 1, moment = 0, term = 1;
  for (int r = mode; r < hi && term > 1e-25; r++) {
    term *= odds * step_ratio(r, y, n1, n2);
    sum += term;
    moment += term * (r + 1 - mode);
  }
  term = 1;
  for (int r = mode - 1; r >= lo && term > 1e-25; r--) {
    term /= odds * step_ratio(r, y, n1, n2);
    sum += term;
    moment += term * (r - mode);
  }
  *first = mode + moment / sum;
  return log(sum) + dbinom_raw(mode, n1, h1, 1 - h1, 1) +
         dbinom_raw(y - mode, n2, h2, 1 - h2, 1);
}
