#include "distributions/overlap.h"

#include <Rmath.h>
#include <math.h>

/* min = mean - |N1 - N2| / 2, and E |D| is the integral over w > 0 of
 * (1 - |phi|^2) / (pi w^2), where phi is N's characteristic function at
 * 2 atan(w). In log w the trapezoid rule converges geometrically, whatever the
 * mean. The integral of the first-order term is taken out, so that a small
 * mean does not cancel. */
double expected_overlap(double mean, double dispersion) {
  const double step = 0.125, variance = mean + mean * mean / dispersion;
  const double lowest = -40 - 0.5 * log1p(variance);
  const int small = variance < 1;
  double sum = 0;
  for (int k = 0; lowest + k * step < 40; k++) {
    const double w = exp(lowest + k * step);
    const double x = 4 * variance * w * w / (1 + w * w);
    const double depth =
        isfinite(dispersion) ? dispersion * log1p(x / dispersion) : x;
    sum += step * (-expm1(-depth) - (small ? x : 0)) / w;
  }
  return (small ? -mean * mean / dispersion : mean) - sum / M_2PI;
}
