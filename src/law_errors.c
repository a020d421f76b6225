/* Past counts as errors under their laws, and the calibration that they give.
 */
#include "law.h"

#include <Rmath.h>

#define SPACING (10.0 / (CALIBRATED - 1))

/* A quantile is moved half way to where past errors put it once this many of
 * them are expected beyond it. */
#define HALF_TRUST 30

/* Calibration may narrow a part of the law by this factor at most. */
#define MOST_NARROWING 3

static double grid_score(int j) {
  return -5 + SPACING * j;
}

/* P(count <= k), or with `upper` the rest. Binomial trials need not be whole.
 */
static double tail_of(count_moments law, double k, bool upper) {
  const double excess = law.dispersion * law.mean;
  if (k < 0)
    return upper;
  if (fabs(excess) < 1e-6)
    return ppois(k, law.mean, !upper, false);
  if (excess > 0)
    return pbeta(excess / (1 + excess), k + 1, 1 / law.dispersion, upper,
                 false);
  const double trials = -1 / law.dispersion;
  return k >= trials ? !upper : pbeta(-excess, k + 1, trials - k, upper, false);
}

double score_through(count_moments law, double k) {
  const bool upper = k + 1 > law.mean;
  const double score = qnorm(tail_of(law, k, upper), 0, 1, !upper, false);
  return fmin(fmax(score, 0.5 - LAST_SCORE), LAST_SCORE - 0.5);
}

/* The normal probability between two scores, from the nearer tail. */
static double mass_between(double lo, double hi) {
  return lo > 0 ? pnorm(-lo, 0, 1, true, false) - pnorm(-hi, 0, 1, true, false)
                : pnorm(hi, 0, 1, true, false) - pnorm(lo, 0, 1, true, false);
}

double error_score(count_moments law, double y) {
  const double lo = score_through(law, y - 1), hi = score_through(law, y);
  if (hi - lo < 1e-3)
    return (lo + hi) / 2;
  return (dnorm(lo, 0, 1, false) - dnorm(hi, 0, 1, false)) /
         mass_between(lo, hi);
}

/* A count beyond the last score has a probability of about 1e-20. */
double moments_log_prob(count_moments law, double y) {
  const double lo = score_through(law, y - 1), hi = score_through(law, y);
  return log(fmax(mass_between(lo, hi), 1e-20));
}

error_tally tally_new(void) {
  error_tally tally = {{0}, {0}, 0};
  for (int j = 0; j < CALIBRATED; j++)
    tally.share[j] = pnorm(grid_score(j), 0, 1, true, false);
  return tally;
}

/* A count's probability integral transform is uniform between P(count < y) and
 * P(count <= y). This adds its distribution function, with no random draw. */
void tally_error(error_tally *tally, double y, double weight,
                 count_moments law) {
  const double lo = tail_of(law, y - 1, false), hi = tail_of(law, y, false);
  tally->weight += weight;
  for (int j = 0; j < CALIBRATED; j++) {
    const double share = tally->share[j];
    if (share > lo)
      tally->below[j] +=
          share >= hi ? weight : weight * (share - lo) / (hi - lo);
  }
}

/* The x at which a rising curve through the grid's scores reaches `value`.
 * Beyond the grid it has slope 1. */
static double grid_inverse(const double *curve, double value) {
  int j = 0;
  while (j < CALIBRATED && curve[j] < value)
    j++;
  if (j == 0 || j == CALIBRATED) {
    j = min_int(j, CALIBRATED - 1);
    return grid_score(j) + value - curve[j];
  }
  return grid_score(j) -
         SPACING * (curve[j] - value) / (curve[j] - curve[j - 1]);
}

void calibrate(const error_tally *tally, double worth, double *calibration) {
  double reached[CALIBRATED];
  for (int j = 0; j < CALIBRATED; j++) {
    const double share =
        tally->weight > 0 ? tally->below[j] / tally->weight : 0;
    reached[j] = qnorm(fmin(fmax(share, 1e-9), 1 - 1e-9), 0, 1, true, false);
  }
  for (int j = 0; j < CALIBRATED; j++) {
    const double score = grid_score(j);
    const double beyond =
        tally->weight > 0 ? worth * pnorm(-fabs(score), 0, 1, true, false) : 0;
    const double moved = fmin(fmax(grid_inverse(reached, score), -5.2), 5.2);
    calibration[j] = score + beyond / (beyond + HALF_TRUST) * (moved - score);
  }
  /* Trust fades toward the tails, and must not fold the curve back. */
  const int middle = CALIBRATED / 2;
  for (int j = 1; j <= middle; j++) {
    double *up = calibration + middle + j, *down = calibration + middle - j;
    *up = fmax(*up, up[-1] + SPACING / MOST_NARROWING);
    *down = fmin(*down, down[1] - SPACING / MOST_NARROWING);
  }
}

double calibrated_score(const double *calibration, double score) {
  const double moved = grid_inverse(calibration, score);
  return fmin(fmax(moved, 0.5 - LAST_SCORE), LAST_SCORE - 0.5);
}
