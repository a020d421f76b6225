/* Quantiles, moments and probabilities from the curves of law.h. */
#include "law.h"

#include <Rmath.h>

/* The root of a whole number, squared, may come out just above it. */
static double count_at(double root) {
  return fmax(ceil(root * root * (1 - 1e-14)) - 1, 0);
}

double curve_count(const law_curve *law, double score) {
  int lo = 0, hi = law->knots - 1;
  score = fmin(fmax(score, law->score[lo]), law->score[hi]);
  while (hi - lo > 1) {
    const int middle = (lo + hi) / 2;
    *(law->score[middle] < score ? &lo : &hi) = middle;
  }
  const double width = law->score[hi] - law->score[lo];
  const double share = width > 0 ? (score - law->score[lo]) / width : 0;
  return fmin(count_at(law->root[lo] + share * (law->root[hi] - law->root[lo])),
              law->most);
}

/* P(X > x), for an x between knots j - 1 and j. */
static double exceeds(const law_curve *law, int j, double x) {
  const double share =
      (sqrt(x) - law->root[j - 1]) / (law->root[j] - law->root[j - 1]);
  const double score =
      law->score[j - 1] + share * (law->score[j] - law->score[j - 1]);
  return 0.5 * erfc(score * M_SQRT1_2);
}

/* The greatest count k with P(count >= k) read before knot j, or at it. */
static double last_count(const law_curve *law, int j) {
  return fmin(count_at(law->root[j]), law->most);
}

/* A stretch of more counts than this is integrated and not summed. */
#define MOST_SUMMED 8

/* With m the least count, E(count - m) is the sum of P(count >= k) over k > m,
 * and E(count - m)^2 that of (2 (k - m) - 1) P(count >= k). A long stretch is
 * taken by Gauss's rule of three points on each of four parts. */
void curve_moments(const law_curve *law, double *moments) {
  static const double node[3] = {0.1127016653792583, 0.5, 0.8872983346207417},
                      weight[3] = {5.0 / 18, 8.0 / 18, 5.0 / 18};
  const double least = last_count(law, 0);
  double first = 0, second = 0;
  for (int j = 1; j < law->knots; j++) {
    const double from = last_count(law, j - 1), n = last_count(law, j) - from;
    const bool summed = n <= MOST_SUMMED;
    for (int i = 0; i < (summed ? (int)n : 12); i++) {
      const int part = i / 3;
      const double k =
          summed ? from + 1 + i : from + 0.5 + n * (part + node[i % 3]) / 4;
      const double mass =
          exceeds(law, j, k) * (summed ? 1 : n * weight[i % 3] / 4);
      first += mass;
      second += (2 * (k - least) - 1) * mass;
    }
  }
  moments[0] = least + first;
  moments[1] = fmax(second - first * first, 0);
}

double curve_pmf(const law_curve *law, int width, double *pmf, size_t stride) {
  double left = 1;
  int k = (int)fmin(last_count(law, 0), width);
  for (int j = 1; j < law->knots; j++) {
    for (const int last = (int)fmin(last_count(law, j), width); k < last; k++) {
      const double beyond = fmin(exceeds(law, j, k + 1.0), left);
      pmf[(size_t)k * stride] = left - beyond;
      left = beyond;
    }
  }
  if (k >= width)
    return left;
  pmf[(size_t)k * stride] = left;
  return 0;
}
