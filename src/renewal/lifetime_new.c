/* Builds lifetimes, with their means. */
#include "renewal/lifetime.h"

lifetime lifetime_of_hazards(const double *hazard, int count) {
  lifetime life = {0};
  life.family = LIFETIME_HAZARD;
  life.hazard = hazard;
  while (life.order < count - 1 && hazard[life.order] < 1)
    life.order++;
  const double last = hazard[life.order];
  while (life.order > 0 &&
         fabs(hazard[life.order - 1] - last) <= 16 * DBL_EPSILON * last)
    life.order--;
  life.log_alive = scratch_doubles(life.order + 1.0);
  for (int j = 0; j < life.order; j++)
    life.log_alive[j + 1] = life.log_alive[j] + log1p(-hazard[j]);
  life.mean = exp(lifetime_log_tail(&life, 0, 1));
  return life;
}

lifetime lifetime_of_ratio(polynomial numerator, polynomial denominator) {
  lifetime life = {0};
  const polynomial survival = divide_difference(1, denominator, numerator);
  life.family = LIFETIME_RATIONAL;
  life.mean =
      creal(polynomial_at(survival, 1)) / creal(polynomial_at(denominator, 1));
  life.pmf = recurrence_new(numerator, denominator);
  life.survival = recurrence_new(survival, denominator);
  life.excess = recurrence_new(
      divide_difference(life.mean, denominator, survival), denominator);
  return life;
}

lifetime lifetime_of_shape(lifetime_family family, double shape, double scale) {
  lifetime life = {0};
  life.family = family;
  life.shape = shape;
  life.scale = scale;
  life.mean = family == LIFETIME_NBINOM ? 1 + scale
                                        : exp(lifetime_log_tail(&life, 0, 1));
  return life;
}
