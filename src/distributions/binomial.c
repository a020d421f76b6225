#include "distributions/binomial.h"

#include <Rmath.h>

/* The distribution in which P(k + 1) / P(k) = odds (most - k) / (k + 1), or
 * odds / (k + 1) if it is Poisson. It is built by ratios outward from the mode,
 * which cannot overflow. */
static binomial_row band_about(arena *memory, int mode, double most,
                               double variance, double odds, bool poisson,
                               double tolerance) {
  const double reach =
      count_reach(variance, 2 + log1p(variance) - log(tolerance));
  const int below = (int)fmin(mode, reach),
            above = (int)fmin(most - mode, reach);
  const size_t room = (size_t)below + (size_t)above + 1 + 2 * (size_t)ROW_PAD;
  double *at = arena_doubles(memory, room) + ROW_PAD + below;
  const double left = poisson ? 1 : most - mode, used = poisson ? 0 : 1;

  int lo = 0, hi = 0;
  double sum = at[0] = 1;
  for (double v = 1; odds > 0 && hi < above && v >= tolerance; hi++) {
    v *= odds * (left - used * hi) / (mode + hi + 1.0);
    sum += at[hi + 1] = v;
  }
  for (double v = 1; odds < INFINITY && lo > -below && v >= tolerance; lo--) {
    v *= (mode + lo) / (odds * (left - used * (lo - 1)));
    sum += at[lo - 1] = v;
  }
  const double scale = 1 / sum;
  for (int k = lo; k <= hi; k++)
    at[k] *= scale;
  for (int k = 1; k <= ROW_PAD; k++)
    at[lo - k] = at[hi + k] = 0;
  const binomial_row row = {at + lo, mode + lo, mode + hi};
  return row;
}

binomial_row binomial_band(arena *memory, int n, double prob, double rest,
                           double tolerance) {
  return band_about(memory, (int)fmin(n, floor((n + 1.0) * prob)), n,
                    n * prob * rest, rest > 0 ? prob / rest : INFINITY, false,
                    tolerance);
}

/* Leaves room in an int for the band, and for the units that renew. */
#define MOST_POISSON_MEAN 9e8

binomial_row poisson_band(arena *memory, double mean, double tolerance) {
  if (!(mean <= MOST_POISSON_MEAN))
    stop_work();
  return band_about(memory, (int)mean, INFINITY, mean, mean, true, tolerance);
}

binomial_row binomial_logs(arena *memory, int n, double prob, double rest) {
  const int lo = rest > 0 ? 0 : n, hi = prob > 0 ? n : 0;
  double *value = arena_doubles(memory, (size_t)(hi - lo) + 1);
  for (int k = lo; k <= hi; k++)
    value[k - lo] = dbinom_raw(k, n, prob, rest, 1);
  const binomial_row row = {value, lo, hi};
  return row;
}

binomial_row poisson_logs(arena *memory, double mean, int hi) {
  hi = mean > 0 ? hi : 0;
  double *value = arena_doubles(memory, (size_t)hi + 1);
  for (int k = 0; k <= hi; k++)
    value[k] = dpois(k, mean, 1);
  const binomial_row row = {value, 0, hi};
  return row;
}

/* Taking every k-th term has the relative error
 * exp(-variance (1 - cos(2 pi / k))). */
int summing_stride(double variance) {
  const double digits = 28;
  return variance > digits / 2
             ? (int)(M_2PI / acos(1 - digits / fmin(variance, 1e14)))
             : 1;
}
