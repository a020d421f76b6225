/* Where a step puts its nodes, and how close together. Everything here is an
 * approximation that only places a grid: the step walks outward from the centre
 * for as far as the exact weights matter, and the backward pass checks both the
 * reach and the spacing. */
#include "filter_parts.h"

#include <Rmath.h>

/* A latent grid is spaced for an error of exp(-LATENT_DIGITS) over the whole
 * series, and is refined where the smoothed counts show that a step missed its
 * share by more than exp(SPARE_DIGITS). */
#define LATENT_DIGITS 16.5
#define SPARE_DIGITS 3.0
#define ROUGH_LATENT_DIGITS 6.0

/* A hidden count is resolved out to this many standard deviations of its shift;
 * beyond, the loss of accuracy falls on too little mass to matter. */
#define RESOLVED_REACH 4.0

/* Shifts further out than this many standard deviations hold 1e-10. */
#define TAIL_REACH 6.4

/* Up to this size, one spacing of the shock serves every count about as well as
 * its own would, and lets steps share nodes. */
#define SMALL_SIZE 100

/* An excess zero is a likelier cause of a zero than any mean count above this.
 */
#define ZERO_COUNT 60.0

static double size_bound(const filter *f) {
  return is_open(f->chain) ? HUGE_VAL : f->size;
}

/* The bound that trapezoid_spacing() wants, for counts from lo to hi. */
static double count_bound(const filter *f, double lo, double hi) {
  return 1 + fmax(fmin(hi, size_bound(f) - lo), 0);
}

static bool is_frozen_start(const filter *f, int t) {
  return t == 0 && f->order > 0 && f->chain->frozen;
}

double mean_count(const count_curve *curve, double shift, double *variance,
                  double *gain) {
  filter *f = curve->f;
  *gain = 1;
  if (curve->units)
    return chain_mean_count(f->chain, curve->t, curve->units, shift, variance);
  double *share = f->mean_out, older = 0, own = 0;
  chain_equilibrium(f->chain, 0, shift, &f->trial, share);
  if (is_open(f->chain)) {
    for (int j = 0; j < f->order; j++)
      *gain += f->trial.hazard[j];
    return *variance = fmin(share[0], 1e100);
  }
  for (int j = f->order; j > 0; j--) {
    older += share[j];
    own += older * f->trial.hazard[j - 1];
  }
  if (older > 0)
    *gain = (own + share[f->order] * f->trial.stay[f->order]) / older;
  *variance = f->size * share[0] * older;
  return f->size * share[0];
}

/* The mode of a normal shift given the count y, by Newton's method inside a
 * bracket. Its mean count goes to *count. */
static double likely_shift(const count_curve *curve, int y, double mean,
                           double variance, double *count) {
  double shift = mean, lo = -INFINITY, hi = INFINITY, most = 1;
  for (int i = 0; i < 200; i++) {
    double spread, gain;
    *count = mean_count(curve, shift, &spread, &gain);
    const double precision = 1 / variance + gain * gain * spread;
    const double move =
        (gain * (y - *count) - (shift - mean) / variance) / precision;
    if (!(move * move * precision > 1e-4))
      break;
    *(move > 0 ? &lo : &hi) = shift;
    shift += fmax(fmin(move, most), -most);
    most *= fabs(move) > most ? 2 : 1;
    if (shift <= lo || shift >= hi)
      shift = (lo + hi) / 2;
  }
  return shift;
}

/* The bound for a count that is not seen. The next few that are could pull it
 * toward themselves. */
static double hidden_bound(const count_curve *curve, double shift, double sd) {
  const filter *f = curve->f;
  double variance, gain;
  double lo = mean_count(curve, shift - RESOLVED_REACH * sd, &variance, &gain);
  double hi = mean_count(curve, shift + RESOLVED_REACH * sd, &variance, &gain);
  if (is_open(f->chain))
    hi = fmin(hi,
              hidden_count_limit(curve->f, curve->t, curve->units, shift, sd));
  for (int t = curve->t + 1; t < min_int(curve->t + f->order + 2, f->chain->n);
       t++) {
    if (f->chain->y[t] >= 0) {
      lo = fmin(lo, f->chain->y[t]);
      hi = fmax(hi, f->chain->y[t]);
    }
  }
  return count_bound(f, lo, hi);
}

/* Later counts can pull a hidden one up to about their own size, and make one
 * far above that improbable. The margins grow with the precision, since the
 * backward pass sees whether the limit cut anything that mattered. */
double hidden_count_limit(filter *f, int t, const double *units, double shift,
                          double sd) {
  const count_curve curve = {f, t, units};
  const double margin = 1 << 2 * f->precision;
  double variance, gain;
  const double usual = mean_count(&curve, shift, &variance, &gain);
  const double far = mean_count(
      &curve, shift + (TAIL_REACH + 2 * f->precision) * sd, &variance, &gain);
  return f->ahead ? far
                  : fmin(fmax(far, 2 * margin * (f->most_count + 2)),
                         8 * margin * (f->most_count + usual + 10));
}

/* Over the nodes that carry nearly all of the weight. */
static void mean_units(filter *f, const filtering *in, double *units) {
  double total = 0;
  memset(units, 0, sizeof(double) * ((size_t)f->order + 1));
  for (int g = 0; g < (in->shared ? 1 : in->nodes); g++) {
    const double weight = in->shared ? 1 : exp(in->log_weight[g]);
    if (weight * in->nodes < 0.5)
      continue;
    total += weight * law_means(f, in->ages + g, NULL, f->mean_out);
    for (int j = 0; j <= f->order; j++)
      units[j] += weight * f->mean_out[j];
  }
  for (int j = 0; j <= f->order; j++)
    units[j] /= total > 0 ? total : 1;
}

/* The mean class sizes that meet time t, roughly, in f->units. */
static count_curve curve_for(filter *f, const filtering *in, int t) {
  count_curve curve = {f, t, is_frozen_start(f, t) ? NULL : f->units};
  const int p = f->order;
  f->units[0] = f->size;
  if (p == 0 || !curve.units)
    return curve;
  mean_units(f, in, f->units);
  if (changes_total(f, t)) {
    const double before = size_at(f->chain, t - 1);
    chain_equilibrium(f->chain, t, shift_at(f->chain, t), &f->trial,
                      f->mean_out);
    for (int j = 0; j <= p; j++)
      f->units[j] += (f->size - before) *
                     (f->size > before ? f->mean_out[j] : f->units[j] / before);
  }
  return curve;
}

/* In standard deviations. A shock smooths the count's likelihood to at least
 * its own width. At a frozen start the shift acts through every class. */
static double latent_spacing(const filter *f, const latent_grid *grid, int t,
                             double count, double spare) {
  const double digits = (f->rough ? ROUGH_LATENT_DIGITS : LATENT_DIGITS) -
                        spare + log(fmax(f->chain->n, 50));
  const double sd = grid->sd, shock = f->chain->shock;
  const double precision = grid->prior_precision / (sd * sd);
  const double size = count > 0 ? size_bound(f) : INFINITY;
  const double normal = M_PI * sqrt(2 / digits);
  if (count == 0)
    return normal / sqrt(grid->prior_precision);
  if (is_frozen_start(f, t)) {
    const double gain = f->order + 1;
    return trapezoid_spacing(precision / (gain * gain), size, count, digits) /
           (gain * sd);
  }
  return fmax(trapezoid_spacing(precision, size, count, digits),
              shock > 0 ? normal / sqrt(precision + 1 / (shock * shock)) : 0) /
         sd;
}

latent_grid grid_for(filter *f, const filtering *in, int t, int y) {
  const age_chain *chain = f->chain;
  const bool start = is_frozen_start(f, t);
  const double shock = start ? 0 : chain->shock, base = shift_at(chain, t);
  latent_grid grid = {.likely_shift = base, .last = INFINITY};
  grid.sd = start ? hypot(chain->latent_sd, chain->shock) : chain->latent_sd;
  const bool windowed = f->order == 1 && shock > 0 && changes_total(f, t);
  if (grid.sd == 0 && !(windowed && y >= 0))
    return grid;

  double variance, count = 0;
  grid.origin = next_latent(in, &variance);
  const count_curve curve = curve_for(f, in, t);
  const double sd = grid.sd, mean = base + sd * grid.origin;
  const double spread = sd * sd * variance + shock * shock;
  const bool idle = y == 0 && chain->zeros > 0;
  grid.likely_shift =
      y >= 0 ? likely_shift(&curve, y, mean, spread, &count) : mean;
  if (sd == 0)
    return grid;
  if (y >= 0 && !idle)
    grid.origin += sd * variance * (grid.likely_shift - mean) / spread;

  const bool hidden =
      y < 0 ? f->order > 0 || f->states : idle && start && f->order > 1;
  if (hidden) {
    grid.count_bound = hidden_bound(&curve, mean, sqrt(spread));
    if (is_open(chain) && f->order > 0) {
      const double limit = fmin(
          hidden_count_limit(f, t, curve.units, mean, sqrt(spread)) + 1, 1e9);
      grid.last =
          (likely_shift(&curve, (int)limit, mean, 1e6, &count) - base) / sd;
    }
  } else if (y >= 0) {
    const double smoothed =
        f->smoothed_count[t] > 0 ? f->smoothed_count[t] : count;
    grid.count_bound = count_bound(f, fmin(y, fmin(count, smoothed)),
                                   fmax(y, fmax(count, smoothed)));
    grid.count_bound = fmin(grid.count_bound, idle ? ZERO_COUNT : INFINITY);
  }

  grid.link = chain->latent_ar * chain->latent_sd / sd;
  const double past = in->link * in->link;
  const double next = f->normal ? 0 : grid.link * grid.link;
  const double predicted =
      1 /
      (f->normal ? variance : 1 - past + (past > 0 ? past / in->precision : 0));
  /* With a margin, as a small count's curvature grows toward one side. */
  const double seen = grid.count_bound > 0
                          ? fmin(1.5 * grid.count_bound + 3, size_bound(f) / 4)
                          : 0;
  const double gain = start ? f->order + 1 : 1;
  grid.prior_precision = predicted + next / (1 - next);
  grid.precision =
      predicted + sd * sd * gain * gain * seen / (1 + seen * shock * shock);
  grid.spacing = latent_spacing(f, &grid, t, grid.count_bound, 0);
  /* The rule's leading error is a cosine in the distance to the mode. */
  grid.origin += grid.spacing / 4;
  return grid;
}

latent_grid half_grid_for(const filter *f, filtering *in) {
  const double first = sqrt((1 + in->link * in->link) / 2);
  latent_grid grid = {
      .sd = f->chain->latent_sd, .link = in->link / first, .last = INFINITY};
  const double second = grid.link * grid.link;
  double variance;
  in->link = first;
  grid.origin = next_latent(in, &variance);
  grid.precision = 1 / (1 - first * first);
  grid.prior_precision = grid.precision + second / (1 - second);
  grid.spacing = latent_spacing(f, &grid, 1, 0, 0);
  return grid;
}

void grid_check(filter *f, const step *s, double smoothed_count) {
  const double bound = count_bound(f, smoothed_count, smoothed_count);
  if (bound > s->grid.count_bound &&
      !(s->y == 0 && bound > ZERO_COUNT && f->chain->zeros > 0) &&
      !is_frozen_start(f, s->t) &&
      latent_spacing(f, &s->grid, s->t, bound, SPARE_DIGITS) <
          s->grid.spacing) {
    f->smoothed_count[s->t] = fmax(smoothed_count, 1e-9);
    f->coarse = true;
  }
}

shock_grid shock_grid_for(filter *f, int t, double y, const double *units,
                          double shift) {
  const double shock = f->chain->shock;
  double bound = INFINITY;
  int octave = 0;
  if (f->chain->size > SMALL_SIZE) {
    const count_curve curve = {f, t, units};
    double variance,
        mean = chain_mean_count(f->chain, t, units, shift, &variance);
    /* A low count pulls the arrivals most of the way down to itself. */
    if (is_open(f->chain) && y >= 0 && mean > y + 1) {
      double present = 0;
      for (int j = 0; j < f->order; j++)
        present += units[j];
      mean =
          fmin(mean, y + 1 + present + log(mean / (y + 1)) / (shock * shock));
    }
    bound = y >= 0 ? count_bound(f, fmin(y, mean), fmax(y, mean))
                   : hidden_bound(&curve, shift, shock);
    frexp(fmin(bound, 1e15), &octave);
    bound = ldexp(1, octave);
  }
  double *spacing = f->shock_spacing + octave;
  if (*spacing == 0)
    *spacing = trapezoid_spacing(
        1 / (shock * shock), is_open(f->chain) ? HUGE_VAL : f->chain->size,
        bound, f->rough ? ROUGH_SHOCK_DIGITS : SHOCK_DIGITS);
  return shock_grid_at(shift, shock, *spacing);
}
