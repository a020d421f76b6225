/* Quantiles, moments and probabilities from the curves of
 * distributions/curve.h. */
#include "distributions/curve.h"

#include <Rmath.h>

/* The root of a whole number, squared, may come out just above it. */
static double count_at(double root) {
  const double k = ceil(root * root * (1 - 1e-14)) - 1;
  return k > 0 ? k : 0;
}

/* The search for a z starts from a guide table with this many cells. */
#define GUIDES 128

void curve_counts(const quantile_curve *dist, const double *z, size_t z_stride,
                  size_t n, double *count, size_t stride) {
  const int last = dist->knots - 1;
  const double cell = 2 * LAST_Z / GUIDES;
  int guide[GUIDES + 1];
  for (int g = 0, j = 1; g <= GUIDES; g++) {
    while (j < last && dist->z[j] < (g - 0.01) * cell - LAST_Z)
      j++;
    guide[g] = j;
  }
  for (size_t i = 0; i < n; i++) {
    const double given = z[i * z_stride];
    const double at = given < dist->z[0]      ? dist->z[0]
                      : given > dist->z[last] ? dist->z[last]
                                              : given;
    int hi = guide[(int)((at + LAST_Z) * (1 / cell))];
    while (hi < last && dist->z[hi] < at)
      hi++;
    const double width = dist->z[hi] - dist->z[hi - 1];
    const double share = width > 0 ? (at - dist->z[hi - 1]) / width : 0;
    const double k = count_at(dist->root[hi - 1] +
                              share * (dist->root[hi] - dist->root[hi - 1]));
    count[i * stride] = k < dist->most ? k : dist->most;
  }
}

/* The z of an x between knots j - 1 and j. */
static double z_at(const quantile_curve *dist, int j, double x) {
  const double share =
      (sqrt(x) - dist->root[j - 1]) / (dist->root[j] - dist->root[j - 1]);
  return dist->z[j - 1] + share * (dist->z[j] - dist->z[j - 1]);
}

static double upper_tail(double z) {
  return 0.5 * erfc(z * M_SQRT1_2);
}

/* The greatest count k with P(count >= k) read before knot j, or at it. */
static double last_count(const quantile_curve *dist, int j) {
  return fmin(count_at(dist->root[j]), dist->most);
}

/* A stretch of more counts than this is integrated and not summed. */
#define MOST_SUMMED 8

/* With m the least count, E(count - m) is the sum of P(count >= k) over k > m,
 * and E(count - m)^2 that of (2 (k - m) - 1) P(count >= k). The covariance with
 * z is that of the normal density at each k's z. A long stretch is taken by
 * Gauss's rule of three points on each of four parts. */
void curve_moments(const quantile_curve *dist, bool with_z, double *moments) {
  static const double node[3] = {0.1127016653792583, 0.5, 0.8872983346207417},
                      weight[3] = {5.0 / 18, 8.0 / 18, 5.0 / 18};
  const double least = last_count(dist, 0);
  double first = 0, second = 0, density = 0;
  for (int j = 1; j < dist->knots; j++) {
    const double from = last_count(dist, j - 1), n = last_count(dist, j) - from;
    const bool summed = n <= MOST_SUMMED;
    for (int i = 0; i < (summed ? (int)n : 12); i++) {
      const int part = i / 3;
      const double k =
          summed ? from + 1 + i : from + 0.5 + n * (part + node[i % 3]) / 4;
      const double z = z_at(dist, j, k),
                   width = summed ? 1 : n * weight[i % 3] / 4,
                   mass = upper_tail(z) * width;
      density += with_z ? exp(-z * z / 2) * width : 0;
      first += mass;
      second += (2 * (k - least) - 1) * mass;
    }
  }
  moments[0] = least + first;
  moments[1] = fmax(second - first * first, 0);
  moments[2] = density * M_1_SQRT_2PI;
}

double curve_pmf(const quantile_curve *dist, int width, double *pmf,
                 size_t stride) {
  double left = 1;
  int k = (int)fmin(last_count(dist, 0), width);
  for (int j = 1; j < dist->knots; j++) {
    for (const int last = (int)fmin(last_count(dist, j), width); k < last;
         k++) {
      const double beyond = fmin(upper_tail(z_at(dist, j, k + 1.0)), left);
      pmf[(size_t)k * stride] = left - beyond;
      left = beyond;
    }
  }
  if (k >= width)
    return left;
  pmf[(size_t)k * stride] = left;
  return 0;
}
