#include "distributions/calibration.h"

#include <Rmath.h>

#define SPACING (10.0 / (CALIBRATED - 1))

/* A quantile is moved half way to where past errors put it once this many of
 * them are expected beyond it. */
#define HALF_WEIGHT 30

/* Calibration may narrow a part of the distribution by this factor at most. */
#define MOST_NARROWING 3

static double grid_z(int j) {
  return -5 + SPACING * j;
}

double z_through(const count_parameters *x, double k) {
  const bool upper = k + 1 > x->mean;
  const double z = qnorm(count_tail(x, k, upper), 0, 1, !upper, false);
  return fmin(fmax(z, 0.5 - LAST_Z), LAST_Z - 0.5);
}

/* The normal probability between two z values, from the nearer tail. */
static double mass_between(double lo, double hi) {
  return lo > 0 ? pnorm(-lo, 0, 1, true, false) - pnorm(-hi, 0, 1, true, false)
                : pnorm(hi, 0, 1, true, false) - pnorm(lo, 0, 1, true, false);
}

/* A count beyond the last z has a probability of about 1e-20. */
residual quantile_residual(const count_parameters *x, double y) {
  const double lo = z_through(x, y - 1), hi = z_through(x, y);
  const double mass = mass_between(lo, hi);
  const residual out = {
      hi - lo < 1e-3 ? (lo + hi) / 2
                     : (dnorm(lo, 0, 1, false) - dnorm(hi, 0, 1, false)) / mass,
      log(fmax(mass, 1e-20))};
  return out;
}

error_tally tally_new(void) {
  error_tally tally = {{0}, {0}, 0};
  for (int j = 0; j < CALIBRATED; j++)
    tally.share[j] = pnorm(grid_z(j), 0, 1, true, false);
  return tally;
}

/* A count's probability integral transform is uniform between P(count < y) and
 * P(count <= y). This adds its distribution function, with no random draw. */
void tally_error(error_tally *tally, double y, double weight,
                 const count_parameters *x) {
  const double lo = count_tail(x, y - 1, false), hi = count_tail(x, y, false);
  tally->weight += weight;
  for (int j = 0; j < CALIBRATED; j++) {
    const double share = tally->share[j];
    if (share > lo)
      tally->below[j] +=
          share >= hi ? weight : weight * (share - lo) / (hi - lo);
  }
}

/* The x at which a rising curve through the grid's z values reaches `value`.
 * Beyond the grid it has slope 1. */
static double grid_inverse(const double *curve, double value) {
  int j = 0;
  while (j < CALIBRATED && curve[j] < value)
    j++;
  if (j == 0 || j == CALIBRATED) {
    j = min_int(j, CALIBRATED - 1);
    return grid_z(j) + value - curve[j];
  }
  return grid_z(j) - SPACING * (curve[j] - value) / (curve[j] - curve[j - 1]);
}

void calibrate(const error_tally *tally, double effective_size,
               double *calibration) {
  double reached[CALIBRATED];
  for (int j = 0; j < CALIBRATED; j++) {
    const double share =
        tally->weight > 0 ? tally->below[j] / tally->weight : 0;
    reached[j] = qnorm(fmin(fmax(share, 1e-9), 1 - 1e-9), 0, 1, true, false);
  }
  for (int j = 0; j < CALIBRATED; j++) {
    const double z = grid_z(j);
    const double beyond =
        tally->weight > 0 ? effective_size * pnorm(-fabs(z), 0, 1, true, false)
                          : 0;
    const double moved = fmin(fmax(grid_inverse(reached, z), -5.2), 5.2);
    calibration[j] = z + beyond / (beyond + HALF_WEIGHT) * (moved - z);
  }
  /* The weight fades toward the tails, and must not fold the curve back. */
  const int middle = CALIBRATED / 2;
  for (int j = 1; j <= middle; j++) {
    double *up = calibration + middle + j, *down = calibration + middle - j;
    *up = fmax(*up, up[-1] + SPACING / MOST_NARROWING);
    *down = fmin(*down, down[1] - SPACING / MOST_NARROWING);
  }
}

double calibrated_z(const double *calibration, double z) {
  const double moved = grid_inverse(calibration, z);
  return fmin(fmax(moved, 0.5 - LAST_Z), LAST_Z - 0.5);
}
