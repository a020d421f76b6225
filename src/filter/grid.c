/* Where a step puts its nodes, and how close together. Everything here is an
 * approximation that only places a grid: the step walks outward from the centre
 * for as far as the exact weights matter, and the backward pass checks the
 * reach. */
#include "filter/curve.h"
#include "filter/latent.h"

#include <Rmath.h>

/* A latent grid is spaced for an error of exp(-LATENT_DIGITS) over the whole
 * series. */
#define LATENT_DIGITS 16.5
#define ROUGH_LATENT_DIGITS 6.0

/* An excess zero is a likelier cause of a zero than any mean count above this.
 */
#define ZERO_COUNT 60.0

static bool is_frozen_start(const context *cx) {
  return cx->t == 0 && cx->order > 0 && cx->chain->frozen;
}

/* Over the nodes that carry nearly all of the weight. */
static void mean_units(const context *cx, const filtering *in, double *units) {
  double total = 0, *mean = class_doubles(cx);
  memset(units, 0, sizeof(double) * ((size_t)cx->order + 1));
  for (int g = 0; g < (in->shared ? 1 : in->nodes); g++) {
    const double weight = in->shared ? 1 : exp(in->log_weight[g]);
    if (weight * in->nodes < 0.5)
      continue;
    total += weight * distribution_means(cx, in->ages + g, NULL, mean);
    for (int j = 0; j <= cx->order; j++)
      units[j] += weight * mean[j];
  }
  for (int j = 0; j <= cx->order; j++)
    units[j] /= total > 0 ? total : 1;
}

/* The curve for roughly the mean class sizes that meet the step. */
static count_curve curve_for(const context *cx, const filtering *in) {
  double *units = class_doubles(cx);
  const count_curve curve = {cx, cx->t, is_frozen_start(cx) ? NULL : units};
  units[0] = cx->size;
  if (cx->order == 0 || !curve.units)
    return curve;
  mean_units(cx, in, units);
  for (int j = 0; changes_total(cx) && j <= cx->order; j++) {
    const double before = size_at(cx->chain, cx->t - 1);
    units[j] +=
        (cx->size - before) *
        (cx->size > before ? newcomers(cx)->share[j] : units[j] / before);
  }
  return curve;
}

/* In standard deviations. A shock smooths the count's likelihood to at least
 * its own width. At a frozen start the linear predictor acts through every
 * class. */
static double latent_spacing(const context *cx, double sd,
                             double prior_precision, double count) {
  const double digits =
      (cx->accuracy.rough ? ROUGH_LATENT_DIGITS : LATENT_DIGITS) +
      log(fmax(cx->chain->n, 50));
  const double shock = cx->chain->shock;
  const double precision = prior_precision / (sd * sd);
  const double size = count > 0 ? size_bound(cx) : INFINITY;
  const double normal = M_PI * sqrt(2 / digits);
  if (count == 0)
    return normal / sqrt(prior_precision);
  if (is_frozen_start(cx)) {
    const double gain = cx->order + 1;
    return trapezoid_spacing(precision / (gain * gain), size, count, digits) /
           (gain * sd);
  }
  return fmax(trapezoid_spacing(precision, size, count, digits),
              shock > 0 ? normal / sqrt(precision + 1 / (shock * shock)) : 0) /
         sd;
}

/* The bound that spaces the grid for the observation y, whose likeliest count
 * is `nearest` and gives a mean of `count`. */
static double observed_bound(const context *cx, observation y, int nearest,
                             double count, double widest) {
  const double bound =
      fmin(count_bound(cx, fmin(nearest, count), fmax(nearest, count)),
           y.lo == 0 && cx->chain->zeros > 0 ? y.hi + ZERO_COUNT : INFINITY);
  /* A range is as sharp as the counts at its ends. */
  if (!is_exact(y))
    return fmax(bound, fmin(widest, count_bound(cx, y.lo, last_edge(y))));
  /* In the linear predictor, a negative binomial count is like y successes and
   * k failures. */
  const double k = 1 / dispersion_at(cx->chain, cx->t);
  return cx->chain->dispersion
             ? fmin(bound, 1 + k * fmax((nearest + k) / (count + k), 1))
             : bound;
}

latent_grid grid_for(const context *cx, const filtering *in, observation y) {
  const age_chain *chain = cx->chain;
  const bool start = is_frozen_start(cx), missing = is_missing(y);
  const double shock = start ? 0 : chain->shock, base = eta_at(chain, cx->t);
  latent_grid grid = {.likely_eta = base, .last = INFINITY};
  grid.sd = start ? hypot(chain->latent_sd, chain->shock) : chain->latent_sd;
  const bool windowed = cx->order == 1 && shock > 0 && changes_total(cx);
  if (grid.sd == 0 && !(windowed && is_exact(y)))
    return grid;

  double variance, count = 0;
  grid.origin = next_latent(in, &variance);
  const count_curve curve = curve_for(cx, in);
  const double sd = grid.sd, mean = base + sd * grid.origin;
  const double spread = sd * sd * variance + shock * shock;
  const bool zero = y.lo == 0 && chain->zeros > 0;
  const int nearest = likely_count(&curve, y, mean);
  grid.likely_eta =
      missing ? mean : likely_eta(&curve, nearest, mean, spread, &count);
  if (sd == 0)
    return grid;
  if (!zero)
    grid.origin += sd * variance * (grid.likely_eta - mean) / spread;

  /* Whether the distribution of counts of any size must be resolved. */
  const bool hidden = y.hi == NO_UPPER_BOUND ? cx->order > 0 || cx->wants.states
                                             : zero && start && cx->order > 1;
  const double widest =
      hidden || is_range(y) ? hidden_bound(&curve, mean, sqrt(spread)) : 0;
  const double bound =
      fmax(hidden ? widest : 0,
           missing ? 0 : observed_bound(cx, y, nearest, count, widest));
  if (hidden && is_open(chain) && cx->order > 0) {
    const double limit =
        fmin(hidden_count_limit(cx, curve.units, mean, sqrt(spread)) + 1, 1e9);
    grid.last = (likely_eta(&curve, (int)limit, mean, 1e6, &count) - base) / sd;
  }

  grid.link = chain->latent_ar * chain->latent_sd / sd;
  const double past = in->link * in->link;
  const double next = cx->accuracy.normal ? 0 : grid.link * grid.link;
  const double predicted =
      1 / (cx->accuracy.normal
               ? variance
               : 1 - past + (past > 0 ? past / in->precision : 0));
  /* With a margin, as a small count's curvature grows toward one side. */
  const double seen = bound > 0 ? fmin(1.5 * bound + 3, size_bound(cx) / 4) : 0;
  const double gain = start ? cx->order + 1 : 1;
  grid.precision =
      predicted + sd * sd * gain * gain * seen / (1 + seen * shock * shock);
  grid.spacing = latent_spacing(cx, sd, predicted + next / (1 - next), bound);
  /* The rule's leading error is a cosine in the distance to the mode. */
  grid.origin += grid.spacing / 4;
  return grid;
}
