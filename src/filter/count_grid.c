/* Where a step of order 1 puts the nodes of a count that it misses.
 *
 * The terms of the sum over that count are as smooth as its own distribution
 * and its effect on the next count together. The shock widens both. So does a
 * latent process, once it too is summed over: it is a smoother process plus
 * white noise. The distribution at one latent node can then be far coarser than
 * its own width, and means something only in sums with its neighbours. */
#include "distributions/binomial.h"
#include "filter/curve.h"
#include "filter/latent.h"

#include <Rmath.h>

/* The sum is spaced for an error of exp(-COUNT_DIGITS), where the young units
 * and the linear predictor are each up to RESOLVED_REACH standard deviations
 * out. */
#define COUNT_DIGITS 24.0
#define ROUGH_COUNT_DIGITS 10.0
#define RESOLVED_REACH 3.0

/* Probabilities continue smoothly between whole counts once these are this
 * large, and vary this much. */
#define LEAST_SMOOTH_COUNT 34.0
#define LEAST_SMOOTH_VARIANCE 14.0

/* A number of units that is not whole errs only by the chance that all of them
 * renew. So units that will not renew do as well as this much variance each. */
#define RESTING_SHARE 0.4

/* With smaller gaps the stages are quicker than a sum over counts. A shock
 * repeats the stages at each of its nodes; a change of total between missing
 * counts gives each of the sum's nodes a window of its own. */
static double least_gap(const context *cx, const filtering *in) {
  const age_chain *chain = cx->chain;
  if (in->ages && in->ages->counts)
    return 1;
  const bool in_run = cx->t + 1 < chain->n && is_missing(chain->y[cx->t + 1]);
  const bool windows = in_run && size_at(chain, cx->t + 1) != cx->size;
  /* Through a run, latent nodes share one matrix. That repays even a grid of
   * every count, unless the counts are small. */
  if (chain->most_count > 2 * LEAST_SMOOTH_COUNT && chain->latent_sd > 0 &&
      chain->shock == 0 && !windows && in_run)
    return 1;
  return (chain->shock > 0 && chain->latent_sd == 0 ? 2 : 6) *
         (windows ? 3 : 1);
}

/* The share of the units that stay on to time t. */
static double share_kept(const age_chain *chain, int t) {
  return t > 0 && t < chain->n && size_at(chain, t) < size_at(chain, t - 1)
             ? (double)size_at(chain, t) / size_at(chain, t - 1)
             : 1;
}

/* The young units that meet time t, at normal quantiles -RESOLVED_REACH, 0 and
 * RESOLVED_REACH, and at the top of their distribution. */
static void young_quantiles(const context *cx, const filtering *in,
                            double *young) {
  const int dists = in->shared ? 1 : in->nodes;
  int lo = cx->chain->size, hi = 0;
  for (int g = 0; g < dists; g++)
    distribution_count_range(cx, in->ages + g, &lo, &hi);
  double *prob = (double *)arena_zeros(cx->memory.step, (size_t)(hi - lo) + 1,
                                       sizeof(double));
  for (int g = 0; g < dists; g++)
    distribution_add_counts(cx, in->ages + g, NULL,
                            in->shared ? 1 : exp(in->log_weight[g]), lo, prob);
  double below = 0;
  for (int i = 0, k = lo; i < 3; i++) {
    const double share = pnorm((i - 1) * RESOLVED_REACH, 0, 1, true, false);
    for (; k < hi && below + prob[k - lo] < share; k++)
      below += prob[k - lo];
    young[i] = node_count(in->ages->counts, k);
  }
  young[3] = node_count(in->ages->counts, hi);
  const double *share = newcomers(cx)->share;
  const int joined = max_int(cx->size - size_at(cx->chain, cx->t - 1), 0);
  for (int i = 0; i < 4; i++)
    young[i] = share_kept(cx->chain, cx->t) * young[i] + joined * share[0];
}

typedef struct {
  double mean, variance, gain;
} count_shape;

static count_shape shape_from(const context *cx, int t, double young,
                              double eta) {
  const double units[2] = {young, cx->size - young};
  const count_curve curve = {cx, t, t > 0 ? units : NULL};
  count_shape x;
  x.mean = mean_count(&curve, eta, &x.variance, &x.gain);
  return x;
}

/* The variance of a count under white noise of variance `mixing` in the linear
 * predictor.
 */
static double mixed_variance(count_shape x, double mixing) {
  return x.variance * (1 + mixing * x.gain * x.gain * x.variance);
}

/* What the next count adds to the precision of this one, under `eta`. Lowers
 * *variance to what keeps that count's distribution smooth in this one. */
static double onward_precision(const context *cx, double count, double eta,
                               double mixing, double *variance) {
  if (cx->t + 1 == cx->chain->n)
    return 0;
  eta += eta_at(cx->chain, cx->t + 1) - eta_at(cx->chain, cx->t);
  const count_shape next = shape_from(cx, cx->t + 1, count, eta);
  const shifted at = hazards_under(cx, eta);
  const double resting =
      fmin(count * at.stay[0], (cx->size - count) * at.stay[1]);
  *variance = fmin(*variance, fmax(next.variance, RESTING_SHARE * resting) *
                                  share_kept(cx->chain, cx->t + 1));
  const double carried = at.hazard[0] - at.hazard[1];
  return carried * carried / mixed_variance(next, mixing);
}

/* A distribution that is reported is interpolated between the nodes, which must
 * then be closer if a hidden excess zero gives it modes some standard
 * deviations apart. Beyond the most, next to nothing lies between the modes. */
#define REFINEMENT_PER_SD 2.0
#define MOST_REFINEMENT 8.0

static double refinement_for_modes(const context *cx, count_shape usual,
                                   double eta, double mixing) {
  if (cx->chain->zeros == 0 || !(cx->wants.states || cx->wants.predictions))
    return 1;
  const shifted at = hazards_under(cx, eta);
  const double apart = fabs(at.hazard[0] - at.hazard[1]) * usual.mean /
                       sqrt(mixed_variance(usual, mixing));
  return fmax(fmin(REFINEMENT_PER_SD * apart, MOST_REFINEMENT), 1);
}

/* Spacings are rounded down to these, so that steps share their nodes. */
static double rounded_down(double x) {
  return x > 0 ? exp2(floor(3 * log2(x)) / 3) : 0;
}

const count_grid *count_grid_for(const context *cx, const filtering *in) {
  const age_chain *chain = cx->chain;
  if (cx->order != 1 || cx->size < 3 * LEAST_SMOOTH_COUNT ||
      chain->phases > 1 || chain->start || chain->dispersion ||
      (cx->t == 0 && starts_under_shock(cx)))
    return NULL;
  double young[4] = {0}, variance;
  if (cx->t > 0)
    young_quantiles(cx, in, young);
  const double latent = chain->latent_sd, ar = fabs(chain->latent_ar);
  const double mean =
      eta_at(chain, cx->t) + latent * next_latent(in, &variance);
  const double sd = hypot(latent * sqrt(variance), chain->shock);
  const double mixing =
      chain->shock * chain->shock + latent * latent * (1 - ar) / (1 + ar);
  const double size = is_open(chain) ? INFINITY : (double)cx->size;

  /* The variance of a count as a share of u, and the widest spacing of that
   * form which is narrow enough everywhere. */
  const count_shape usual = shape_from(cx, cx->t, young[1], mean);
  const double share =
      usual.variance / fmax(usual.mean * (1 - usual.mean / size), 1e-300);
  double scale = INFINITY, least_share = share, widest = 0;
  for (int i = 0; i < 3; i++) {
    for (int side = -1; side <= 1; side++) {
      const double eta = mean + side * RESOLVED_REACH * sd;
      const count_shape x = shape_from(cx, cx->t, young[i], eta);
      const double u = x.mean * (1 - x.mean / size);
      if (u < LEAST_SMOOTH_COUNT / 4)
        continue;
      double least = x.variance;
      const double precision =
          1 / mixed_variance(x, mixing) +
          fmax(onward_precision(cx, x.mean, mean, mixing, &least),
               onward_precision(cx, x.mean, eta, mixing, &least));
      scale =
          fmin(scale, 1 / (precision * share * u * (1 + mixing * share * u)));
      least_share = fmin(least_share, least / u);
      widest = u > widest * (1 - widest / size) ? x.mean : widest;
    }
  }
  /* A path that needs a high tier may be pulled to where counts vary less.
   */
  const double digits =
      ldexp(cx->accuracy.rough ? ROUGH_COUNT_DIGITS : COUNT_DIGITS,
            cx->accuracy.tier);
  const double closer = refinement_for_modes(cx, usual, mean, mixing);
  scale = fmin(scale, 1) * 2 * M_PI * M_PI / (digits * closer * closer);
  const double whole =
      fmax(LEAST_SMOOTH_COUNT / fmax(share_kept(chain, cx->t + 1), 0.5),
           LEAST_SMOOTH_VARIANCE / least_share);
  count_spacing spacing = {size, rounded_down(scale * share),
                           rounded_down(scale * share * share * mixing),
                           8 * ceil(whole / 8), 0};
  const double far = mean + sqrt(2 * cx->accuracy.depth) * sd;
  const double most = fmax(shape_from(cx, cx->t, young[3], far).mean,
                           shape_from(cx, cx->t, 0, far).mean);
  if (!chain->sizes && widest < size / 2)
    widest = fmax(widest, fmin(fmin(most, size / 2),
                               8 * (cx->chain->most_count + usual.mean)));
  if (!(spacing.noise > 0) ||
      !(count_gap(&spacing, widest) >= least_gap(cx, in)))
    return NULL;
  spacing.top = fmin(1.5 * most + 2 * count_reach(most, cx->accuracy.depth),
                     largest_count(cx));
  const count_grid *grid = count_grid_new(cx->memory.tape, &spacing);
  filter_work(cx, (spacing.top > size / 2 ? 200.0 : 50.0) * grid->n);
  return grid;
}
