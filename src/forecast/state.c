#include "forecast/state.h"

/* Each level but the last remembers about this many steps. They are two or
 * three times apart, so that a weighted mean of them can mimic any decay. */
static const double spans[RATIOS] = {1, 2, 4, 12, 36, 108};

/* Volatility is remembered for about 7 and 50 steps, and spikes for 10. */
static const double volatility_decay[2] = {0.85, 0.98};
#define SPIKE_DECAY 0.9

/* The drift is a trend in the level of the last four counts, and the growth an
 * epidemic's in that of the last two. */
#define DRIFT_DECAY 0.95
#define GROWTH_DECAY 0.65

/* A series with a count in the pool's first few times was there before it. */
#define FIRST_TIMES 4

/* Adds a change, and returns their discounted mean, times the share of their
 * mean square that it explains. `prior` changes of 0 are counted too. */
static double steady_change(changes *x, double decay, double change,
                            double prior) {
  x->sum = flush_tiny(decay * x->sum) + change;
  x->squares = flush_tiny(decay * x->squares) + change * change;
  x->count = decay * x->count + 1;
  const double mean = x->sum / (x->count + prior);
  return mean * ratio_or_zero(mean * x->sum, x->squares);
}

/* From the slowest level. Each has the one before it as its prior, with the
 * information of one count of 1. */
static void set_levels(const count_family *family, const discounted *sums,
                       double *level) {
  level[RATIOS] = (sums[RATIOS].top + 0.5) /
                  (sums[RATIOS].bottom + family->prior_denominator);
  for (int k = RATIOS - 1; k >= 0; k--) {
    const double prior = level[k + 1] / family->mean(level[k + 1], 1);
    level[k] = (prior + sums[k].top) / (prior / level[k + 1] + sums[k].bottom);
  }
}

/* A variance from m errors is rarely below 1 - 2 sqrt(2 / m) times the true
 * one. Sparse counts tell no more than their sum does. */
static double underdispersion(discounted squares, double errors) {
  const double m = fmin(errors, squares.bottom);
  return m > 0 ? fmin((squares.top / squares.bottom + 2 / m) *
                          (1 + 2 * sqrt(2 / m)),
                      1)
               : 1;
}

/* The levels forget what came before the run, and the errors the run itself. */
static void restart(state_sums *x, const level_run *run, int t) {
  x->now.shift += log((run->level.top + 0.5) / (run->level.bottom + 0.01) /
                      x->now.level[RATIOS]);
  for (int k = 0; k < LEVELS; k++)
    if (k == RATIOS || spans[k] > run->counts)
      x->sums[k] = run->level;
  memcpy(x->errors, x->calm_errors, sizeof x->errors);
  x->squares = x->calm_squares;
  x->slow = x->quick = (changes){0, 0, 0};
  x->plain = x->roots = (discounted){0, 0};
  x->now.shifted = run->from;
  x->now.restarted = t;
}

/* Returns whether the series has restarted at step t. */
static bool follow_shifts(const series_pool *pool, state_sums *x, int t,
                          double y, double total, double factor) {
  const level_run *run =
      detect_shift(&x->detector, pool->family, t, y, total, factor);
  if (run)
    restart(x, run, t);
  if (x->detector.runs[0].statistic + x->detector.runs[1].statistic == 0) {
    memcpy(x->calm_errors, x->errors, sizeof x->errors);
    x->calm_squares = x->squares;
  }
  return run != NULL;
}

void update_state(const series_pool *pool, int i, int t, int count,
                  state_sums *x) {
  const count_family *family = pool->family;
  const size_t cell = pool->first[i] + (size_t)t;
  const bool seen = count >= 0, judged = seen && x->now.counts > 0;
  const double y = seen ? count : 0;
  const double total = total_of(pool, cell);
  const double factor =
      seen ? exp(offset_of(pool, cell) + effect_of(pool, cell)) : 0;
  const double expected = seen ? factor * family->denominator(y, total) : 0;
  const double guess =
      family->mean(sqrt(x->now.level[1] * x->now.level[2]) * factor, total);
  /* A count whose effect is in doubt says less of the level and its errors. */
  const double trust =
      judged ? 1 / (1 + noise_of(pool, cell) * family->variance(guess, total))
             : 1;
  const double error = judged ? fabs(family->stabilised(y, total) -
                                     family->stabilised(guess, total))
                              : 0;
  for (int k = 0; k < 2; k++)
    discount(x->errors + k, volatility_decay[k], judged * trust * sqrt(error),
             judged * trust);
  discount(&x->squares, volatility_decay[1], judged * (y - guess) * (y - guess),
           judged ? family->variance(guess, total) : 0);
  for (int k = 0; k < LEVELS; k++)
    discount(x->sums + k, k < RATIOS ? 1 - 1 / spans[k] : 1, trust * y,
             trust * expected);
  discount(&x->plain, SPIKE_DECAY, trust * (y + seen * ANSCOMBE),
           trust * expected);
  discount(&x->roots, SPIKE_DECAY, trust * sqrt((y + ANSCOMBE) * expected), 0);
  if (seen) {
    const series_state last = x->now;
    const bool restarts =
        pool->restarts && follow_shifts(pool, x, t, y, total, factor);
    if (x->now.counts == 0)
      x->now.is_new = pool->time[cell] > FIRST_TIMES && pool->series > 1;
    x->now.origin = t;
    x->now.counts++;
    discount(&x->totals, SPIKE_DECAY, total, 1);
    x->now.total = x->totals.top / x->totals.bottom;
    set_levels(family, x->sums, x->now.level);
    /* The first few changes are only the levels leaving their prior. */
    if (x->now.counts > 3 && !restarts) {
      const double apart = t - last.origin;
      x->now.drift =
          steady_change(&x->slow, DRIFT_DECAY,
                        log(x->now.level[2] / last.level[2]) / apart, 1);
      x->now.growth =
          steady_change(&x->quick, GROWTH_DECAY,
                        log(x->now.level[1] / last.level[1]) / apart, 0);
    }
    x->now.spikiness =
        log((x->plain.top + 1) * (x->plain.bottom + family->prior_denominator) /
            ((x->roots.top + 1) * (x->roots.top + 1)));
    for (int k = 0; k < 2; k++)
      x->now.volatility[k] = (x->errors[k].top + 1) / (x->errors[k].bottom + 1);
    x->now.underdispersion = underdispersion(x->squares, x->errors[1].bottom);
  }
}

void series_states(const series_pool *pool, int i, series_state *state) {
  state_sums x = {.now.origin = -1};
  for (int t = 0; t < pool->known[i]; t++) {
    update_state(pool, i, t, pool->y[pool->first[i] + (size_t)t], &x);
    state[t] = x.now;
  }
}

void level_ratios(const series_state *state, double *ratio) {
  for (int k = 0; k < RATIOS; k++)
    ratio[k] = log(state->level[k] / state->level[k + 1]);
}

/* A series of about this mean has half the weight of a large one. */
#define HALF_WEIGHT_SIZE 10

void add_ratios(const series_pool *pool, const series_state *state, double *sum,
                double *weights) {
  const double size = information_at(pool, state, state->level[SIZE_LEVEL]),
               weight = size / (size + HALF_WEIGHT_SIZE);
  double own[RATIOS];
  level_ratios(state, own);
  *weights += weight;
  for (size_t k = 0; k < RATIOS; k++)
    sum[k] += weight * own[k];
}

void shared_ratios(const series_pool *pool, double *ratio) {
  series_state *state = (series_state *)scratch(pool->longest, sizeof *state);
  double *weights = scratch_doubles(pool->times), work = 0;
  for (int i = 0; i < pool->series; i++) {
    series_states(pool, i, state);
    for (int t = 0; t < pool->known[i]; t++) {
      const size_t time = (size_t)pool->time[pool->first[i] + (size_t)t] - 1;
      if (state[t].origin == t)
        add_ratios(pool, state + t, ratio + time * RATIOS, weights + time);
    }
    interrupt_check(&work, 150.0 * pool->known[i]);
  }
  for (size_t j = 0; j < (size_t)pool->times * RATIOS; j++)
    ratio[j] = ratio_or_zero(ratio[j], weights[j / RATIOS]);
}

/* A series whose errors about its slow level are correlated by less is steady.
 */
#define STEADY_CORRELATION 0.3

bool shifts_last(const series_pool *pool) {
  double once = 0, again = 0, steady = 0, work = 0;
  for (int i = 0; i < pool->series; i++) {
    shift_detector detector = {0};
    int shifts = 0;
    for (int t = 0; t < pool->known[i] && shifts < 2; t++) {
      const size_t cell = pool->first[i] + (size_t)t;
      shifts +=
          pool->y[cell] >= 0 &&
          detect_shift(&detector, pool->family, t, pool->y[cell],
                       total_of(pool, cell),
                       exp(offset_of(pool, cell) + effect_of(pool, cell)));
    }
    once += shifts > 0;
    again += shifts > 1;
    steady += detector.products < STEADY_CORRELATION * detector.squares;
    interrupt_check(&work, 40.0 * pool->known[i]);
  }
  return once > 0 && again <= once / 10 && steady > pool->series / 2.0;
}
