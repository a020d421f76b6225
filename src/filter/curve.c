/* The mean count as a function of the linear predictor. It only places and
 * spaces grids, so nothing here need be exact. */
#include "filter/curve.h"

/* A hidden count is resolved out to this many standard deviations of its linear
 * predictor; beyond, the loss of accuracy falls on too little mass to matter.
 */
#define RESOLVED_REACH 4.0

/* Shifts further out than this many standard deviations hold 1e-10. */
#define TAIL_REACH 6.4

/* Up to this size, one spacing of the shock serves every count about as well as
 * its own would, and lets steps share nodes. */
#define SMALL_SIZE 100

/* Shock spacings are kept for counts up to each power of two. */
#define COUNT_OCTAVES 64

double size_bound(const context *cx) {
  return is_open(cx->chain) ? HUGE_VAL : cx->size;
}

double count_bound(const context *cx, double lo, double hi) {
  return 1 + fmax(fmin(hi, size_bound(cx) - lo), 0);
}

double mean_count(const count_curve *curve, double eta, double *variance,
                  double *gain) {
  const context *cx = curve->cx;
  *gain = 1;
  if (cx->chain->dispersion)
    *gain /= 1 + dispersion_at(cx->chain, curve->t) *
                     arrivals_at(cx->chain, curve->t) * odds_of(eta);
  if (curve->units)
    return chain_mean_count(cx->chain, curve->t, curve->units, eta, variance);
  const equilibrium start = equilibrium_at(cx, 0, eta);
  const double *share = start.share;
  double older = 0, own = 0;
  if (is_open(cx->chain)) {
    for (int j = 0; j < cx->order; j++)
      *gain += start.at.hazard[j];
    return *variance = fmin(share[0], 1e100);
  }
  for (int j = cx->order; j > 0; j--) {
    older += share[j];
    own += older * start.at.hazard[j - 1];
  }
  if (older > 0)
    *gain = (own + share[cx->order] * start.at.stay[cx->order]) / older;
  *variance = cx->size * share[0] * older;
  return cx->size * share[0];
}

int likely_count(const count_curve *curve, observation y, double eta) {
  if (!is_range(y))
    return y.lo;
  double variance, gain;
  return nearest_count(y, fmin(mean_count(curve, eta, &variance, &gain),
                               largest_count(curve->cx)));
}

/* By Newton's method inside a bracket. */
double likely_eta(const count_curve *curve, int y, double mean, double variance,
                  double *count) {
  double eta = mean, lo = -INFINITY, hi = INFINITY, most = 1;
  for (int i = 0; i < 200; i++) {
    double spread, gain;
    *count = mean_count(curve, eta, &spread, &gain);
    const double precision = 1 / variance + gain * gain * spread;
    const double move =
        (gain * (y - *count) - (eta - mean) / variance) / precision;
    if (!(move * move * precision > 1e-4))
      break;
    *(move > 0 ? &lo : &hi) = eta;
    eta += fmax(fmin(move, most), -most);
    most *= fabs(move) > most ? 2 : 1;
    if (eta <= lo || eta >= hi)
      eta = (lo + hi) / 2;
  }
  return eta;
}

/* The next few counts that are seen could pull this one toward themselves. */
double hidden_bound(const count_curve *curve, double eta, double sd) {
  const context *cx = curve->cx;
  double variance, gain;
  double lo = mean_count(curve, eta - RESOLVED_REACH * sd, &variance, &gain);
  double hi = mean_count(curve, eta + RESOLVED_REACH * sd, &variance, &gain);
  if (is_open(cx->chain))
    hi = fmin(hi, hidden_count_limit(cx, curve->units, eta, sd));
  for (int t = curve->t + 1;
       t < min_int(curve->t + cx->order + 2, cx->chain->n); t++) {
    lo = fmin(lo, cx->chain->y[t].hi);
    hi = fmax(hi, cx->chain->y[t].lo);
  }
  return count_bound(cx, lo, hi);
}

/* Later counts can pull a hidden one up to about their own size, and make one
 * far above that improbable. The margins grow with the tier, since the
 * backward pass sees whether the limit cut anything that mattered. */
double hidden_count_limit(const context *cx, const double *units, double eta,
                          double sd) {
  const count_curve curve = {cx, cx->t, units};
  const double margin = 1 << 2 * cx->accuracy.tier;
  double variance, gain;
  const double usual = mean_count(&curve, eta, &variance, &gain);
  const double far =
      mean_count(&curve, eta + (TAIL_REACH + 2 * cx->accuracy.tier) * sd,
                 &variance, &gain);
  return cx->accuracy.ahead
             ? far
             : fmin(fmax(far, 2 * margin * (cx->chain->most_count + 2)),
                    8 * margin * (cx->chain->most_count + usual + 10));
}

shock_grid shock_grid_for(const context *cx, double lo, double hi,
                          const double *units, double eta) {
  const double shock = cx->chain->shock;
  double bound = INFINITY;
  int octave = 0;
  if (cx->chain->size > SMALL_SIZE) {
    const count_curve curve = {cx, cx->t, units};
    double variance,
        mean = chain_mean_count(cx->chain, cx->t, units, eta, &variance);
    /* A low count pulls the arrivals most of the way down to itself. */
    if (is_open(cx->chain) && mean > hi + 1) {
      double present = 0;
      for (int j = 0; j < cx->order; j++)
        present += units[j];
      mean =
          fmin(mean, hi + 1 + present + log(mean / (hi + 1)) / (shock * shock));
    }
    bound = hi < NO_UPPER_BOUND
                ? count_bound(cx, fmin(lo, mean), fmax(hi, mean))
                : hidden_bound(&curve, eta, shock);
    frexp(fmin(bound, 1e15), &octave);
    bound = ldexp(1, octave);
  }
  if (!cx->caches->shock_spacing)
    cx->caches->shock_spacing = scratch_doubles(COUNT_OCTAVES);
  double *spacing = cx->caches->shock_spacing + octave;
  if (*spacing == 0)
    *spacing = trapezoid_spacing(
        1 / (shock * shock), is_open(cx->chain) ? HUGE_VAL : cx->chain->size,
        bound, cx->accuracy.rough ? ROUGH_SHOCK_DIGITS : SHOCK_DIGITS);
  return shock_grid_at(eta, shock, *spacing);
}
