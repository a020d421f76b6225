/* Where a step of order 1 puts the nodes of a count that it misses.
 *
 * The terms of the sum over that count are as smooth as its own law and its
 * effect on the next count together. The shock blurs both. So does a latent
 * process, once it too is summed over: it is a smoother process plus white
 * noise. The law at one latent node can then be far coarser than its own width,
 * and means something only in sums with its neighbours. */
#include "filter_parts.h"

#include <Rmath.h>

/* The sum is spaced for an error of exp(-COUNT_DIGITS), where the young units
 * and the shift are each up to RESOLVED_REACH standard deviations out. */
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
static double least_gap(const filter *f, const filtering *in, int t) {
  const age_chain *chain = f->chain;
  if (in->ages && in->ages->counts)
    return 1;
  const bool windows = t + 1 < chain->n && chain->y[t + 1] < 0 &&
                       size_at(chain, t + 1) != f->size;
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
 * RESOLVED_REACH, and at the top of their law. */
static void young_quantiles(filter *f, const filtering *in, int t,
                            double *young) {
  const int laws = in->shared ? 1 : in->nodes;
  int lo = f->chain->size, hi = 0;
  for (int g = 0; g < laws; g++)
    law_count_range(f, in->ages + g, &lo, &hi);
  arena_reset(&f->grid);
  double *prob =
      (double *)arena_zeros(&f->grid, (size_t)(hi - lo) + 1, sizeof(double));
  for (int g = 0; g < laws; g++)
    law_add_counts(f, in->ages + g, NULL,
                   in->shared ? 1 : exp(in->log_weight[g]), lo, prob);
  double below = 0;
  for (int i = 0, k = lo; i < 3; i++) {
    const double level = pnorm((i - 1) * RESOLVED_REACH, 0, 1, true, false);
    for (; k < hi && below + prob[k - lo] < level; k++)
      below += prob[k - lo];
    young[i] = node_count(in->ages->counts, k);
  }
  young[3] = node_count(in->ages->counts, hi);
  double share[2];
  chain_equilibrium(f->chain, t, shift_at(f->chain, t), &f->trial, share);
  const int joined = max_int(f->size - size_at(f->chain, t - 1), 0);
  for (int i = 0; i < 4; i++)
    young[i] = share_kept(f->chain, t) * young[i] + joined * share[0];
}

typedef struct {
  double mean, variance, gain;
} count_shape;

static count_shape shape_from(filter *f, int t, double young, double shift) {
  const double units[2] = {young, f->size - young};
  const count_curve curve = {f, t, t > 0 ? units : NULL};
  count_shape x;
  x.mean = mean_count(&curve, shift, &x.variance, &x.gain);
  return x;
}

static double blurred_variance(count_shape x, double blur) {
  return x.variance * (1 + blur * x.gain * x.gain * x.variance);
}

/* What the next count adds to the precision of this one, under `shift`. Lowers
 * *variance to what keeps that count's law smooth in this one. */
static double onward_precision(filter *f, int t, double count, double shift,
                               double blur, double *variance) {
  if (t + 1 == f->chain->n)
    return 0;
  shift += shift_at(f->chain, t + 1) - shift_at(f->chain, t);
  const count_shape next = shape_from(f, t + 1, count, shift);
  shift_hazards(f->chain->hazard, 2, shift, &f->trial);
  const double resting =
      fmin(count * f->trial.stay[0], (f->size - count) * f->trial.stay[1]);
  *variance = fmin(*variance, fmax(next.variance, RESTING_SHARE * resting) *
                                  share_kept(f->chain, t + 1));
  const double carried = f->trial.hazard[0] - f->trial.hazard[1];
  return carried * carried / blurred_variance(next, blur);
}

/* A law that is reported is interpolated between the nodes, which must then be
 * closer if a hidden excess zero gives it modes some standard deviations apart.
 * Beyond the most, next to nothing lies between the modes. */
#define REFINEMENT_PER_SD 2.0
#define MOST_REFINEMENT 8.0

static double refinement_for_modes(filter *f, count_shape usual, double shift,
                                   double blur) {
  if (f->chain->zeros == 0 || !(f->states || f->predicts))
    return 1;
  shift_hazards(f->chain->hazard, 2, shift, &f->trial);
  const double apart = fabs(f->trial.hazard[0] - f->trial.hazard[1]) *
                       usual.mean / sqrt(blurred_variance(usual, blur));
  return fmax(fmin(REFINEMENT_PER_SD * apart, MOST_REFINEMENT), 1);
}

/* Spacings are rounded down to these, so that steps share their nodes. */
static double rounded_down(double x) {
  return x > 0 ? exp2(floor(3 * log2(x)) / 3) : 0;
}

const count_grid *count_grid_for(filter *f, const filtering *in, int t) {
  const age_chain *chain = f->chain;
  if (f->order != 1 || f->size < 3 * LEAST_SMOOTH_COUNT || chain->phases > 1 ||
      chain->start || (t == 0 && starts_under_shock(f)))
    return NULL;
  double young[4] = {0}, variance;
  if (t > 0)
    young_quantiles(f, in, t, young);
  const double latent = chain->latent_sd, ar = fabs(chain->latent_ar);
  const double mean = shift_at(chain, t) + latent * next_latent(in, &variance);
  const double sd = hypot(latent * sqrt(variance), chain->shock);
  const double blur =
      chain->shock * chain->shock + latent * latent * (1 - ar) / (1 + ar);
  const double size = is_open(chain) ? INFINITY : (double)f->size;

  /* The variance of a count as a share of u, and the widest spacing of that
   * form which is narrow enough everywhere. */
  const count_shape usual = shape_from(f, t, young[1], mean);
  const double share =
      usual.variance / fmax(usual.mean * (1 - usual.mean / size), 1e-300);
  double scale = INFINITY, least_share = share, widest = 0;
  for (int i = 0; i < 3; i++) {
    for (int side = -1; side <= 1; side++) {
      const double shift = mean + side * RESOLVED_REACH * sd;
      const count_shape x = shape_from(f, t, young[i], shift);
      const double u = x.mean * (1 - x.mean / size);
      if (u < LEAST_SMOOTH_COUNT / 4)
        continue;
      double least = x.variance;
      const double precision =
          1 / blurred_variance(x, blur) +
          fmax(onward_precision(f, t, x.mean, mean, blur, &least),
               onward_precision(f, t, x.mean, shift, blur, &least));
      scale = fmin(scale, 1 / (precision * share * u * (1 + blur * share * u)));
      least_share = fmin(least_share, least / u);
      widest = u > widest * (1 - widest / size) ? x.mean : widest;
    }
  }
  /* A path that needs a high precision may be pulled to where counts vary less.
   */
  const double digits =
      ldexp(f->rough ? ROUGH_COUNT_DIGITS : COUNT_DIGITS, f->precision);
  const double closer = refinement_for_modes(f, usual, mean, blur);
  scale = fmin(scale, 1) * 2 * M_PI * M_PI / (digits * closer * closer);
  const double whole =
      fmax(LEAST_SMOOTH_COUNT / fmax(share_kept(chain, t + 1), 0.5),
           LEAST_SMOOTH_VARIANCE / least_share);
  count_spacing spacing = {size, rounded_down(scale * share),
                           rounded_down(scale * share * share * blur),
                           8 * ceil(whole / 8), 0};
  const double far = mean + sqrt(2 * f->depth) * sd;
  const double most =
      fmax(shape_from(f, t, young[3], far).mean, shape_from(f, t, 0, far).mean);
  if (!chain->sizes && widest < size / 2)
    widest = fmax(widest,
                  fmin(fmin(most, size / 2), 8 * (f->most_count + usual.mean)));
  if (!(spacing.noise > 0) ||
      !(count_gap(&spacing, widest) >= least_gap(f, in, t)))
    return NULL;
  spacing.top =
      fmin(1.5 * most + 2 * count_reach(most, f->depth), largest_count(f));
  const count_grid *grid = count_grid_new(&f->tape, &spacing);
  filter_work(f, (spacing.top > size / 2 ? 200.0 : 50.0) * grid->n);
  return grid;
}
