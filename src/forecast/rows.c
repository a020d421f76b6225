#include "forecast/rows.h"

/* The terms that are each series' own come after the intercept. */
#define OWN_TERMS (3 + 2 * RATIOS)

/* Counts of about this mean are half way to `small`, where the levels are noisy
 * and deserve other weights. */
#define SMALL_SIZE 3

/* The prior mean starts from the level of the last four counts. It takes these
 * shares of the log level ratios to the two quicker levels at the first step,
 * and of the log level ratios to the slower levels at any step. */
static const double prior_shares[RATIOS] = {0.1, 0.2, -0.3, -0.4, -0.8, -1};

/* Sparse series fade more often than they grow, and their levels are also
 * raised by the count that each has as its prior. */
#define FADING 0.2

/* The drift's term is a few times as large as the change that it predicts, so
 * that the prior lets its coefficient reach the whole of that change. */
#define DRIFT_SCALE 3

/* Growth lasts about this many steps at most. */
#define GROWTH_STEPS 12

bool is_shared_column(int column) {
  const int term = column % MEAN_TERMS;
  return term == 0 || (term > OWN_TERMS && term < MEAN_TERMS - 2);
}

static void spread_over_steps(double *terms, int count, double late) {
  for (int j = 0; j < count; j++) {
    terms[count + j] = late * terms[j];
    terms[j] *= 1 - late;
  }
}

void regression_row_at(const row_source *source, int i,
                       const series_state *state, int target,
                       regression_row *row) {
  const series_pool *pool = source->pool;
  const size_t from = pool->first[i] + (size_t)state->origin,
               to = pool->first[i] + (size_t)target;
  const double steps = target - state->origin, log_steps = log(steps);
  const double level = state->level[SIZE_LEVEL], offset = offset_of(pool, to);
  const double size = information_at(pool, state, level * exp(offset));
  const double small = SMALL_SIZE / (size + SMALL_SIZE);
  /* With a total, it is the rarer of the two outcomes that fades. This term
   * also draws a series toward the pool's usual size, so a shift does not
   * count. */
  const double before = level * exp(offset - state->shift);
  const double fading =
      SMALL_SIZE / (information_at(pool, state, before) + SMALL_SIZE) *
      (1 - 2 * pool->family->mean(before, state->total) / state->total);
  const double ahead = effect_of(pool, to);
  double ratio[RATIOS], *x = row->mean;
  level_ratios(state, ratio);

  row->total = total_of(pool, to);
  row->noise = noise_of(pool, to);
  row->mean_prior = log(level) + offset + ahead - FADING * fading +
                    prior_shares[0] * ratio[0] / steps +
                    prior_shares[1] * ratio[1] / sqrt(steps);
  for (int k = 2; k < RATIOS; k++)
    row->mean_prior += prior_shares[k] * ratio[k];
  *x++ = 1;
  *x++ = fading;
  *x++ = -state->spikiness;
  for (int k = 0; k < RATIOS; k++) {
    *x++ = ratio[k];
    *x++ = ratio[k] * small;
  }
  /* The level of the last four counts is three steps old, so the drift acts for
   * three more steps. Drift and growth are each cut at a factor of e^2. */
  *x++ = DRIFT_SCALE *
         clamp(state->drift * (fmin(steps, source->horizon) + 3), -2, 2);
  const double grown =
      clamp(state->growth * steps / (1 + steps / GROWTH_STEPS), -2, 2);
  *x++ = grown;
  /* Growth times the height above the long-run level, which lets an epidemic
   * that is already high slow down sooner. */
  *x++ = 2 * fmax(grown, 0) * fmax(log(level / state->level[RATIOS]), 0);
  /* The change in the effect from the origin to the target. At an origin that
   * is a structural zero the effect is about -7, which would swamp this term,
   * so it counts as -2. */
  *x++ = ahead - fmax(effect_of(pool, from), -2);
  *x++ = ahead;
  for (size_t k = 0; k < RATIOS; k++)
    *x++ = source->shared
               ? source->shared[(size_t)(pool->time[from] - 1) * RATIOS + k]
               : 0;
  for (size_t k = 0; k < 2; k++)
    *x++ = source->calendar
               ? source->calendar[(size_t)(pool->time[to] - 1) * 2 + k]
               : 0;
  /* How young a new series is, and that times the size of its counts, since
   * large first orders fall back further. */
  const double young = state->is_new ? 1.0 / state->counts : 0;
  const double log_size = log(size + 0.3);
  *x++ = young;
  *x = young * log_size;

  /* The fourth power of a volatility is about half the variance over the mean.
   * The prior's variance grows slowly with the steps. */
  const double lasting = 4 * log(state->volatility[1]);
  row->spread_rise = 0.3 * log_steps;
  row->spread_prior = lasting + 0.7 - log_size + row->spread_rise;
  x = row->spread;
  *x++ = 1;
  *x++ = log_size;
  *x++ = 1 - small;
  *x++ = 4 * log(state->volatility[0]);
  *x++ = lasting;
  *x++ = log(fabs(ratio[1] + ratio[2]) + 0.1);
  *x++ = log(fabs(ratio[3] + ratio[4] + ratio[5]) + 0.1);
  *x++ = 1 / sqrt(state->counts);
  *x++ = fmax(ahead, -3);
  *x++ = young;
  *x = young * log_size;

  const double late =
      source->horizon > 1 ? fmin(log_steps / log(source->horizon), 1) : 0;
  spread_over_steps(row->mean, MEAN_TERMS, late);
  spread_over_steps(row->spread, SPREAD_TERMS, late);
}
