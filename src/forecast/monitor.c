#include "forecast/monitor.h"

#include "distributions/either.h"

/* The one-step forecast, and the earlier one. */
#define FORECASTS 2

/* A calibration says nothing of a tail with fewer past counts than this. */
#define FEWEST_BEYOND 30

/* Beyond `least`, a tail is the distribution's own, times a constant. */
typedef struct {
  double curve[CALIBRATED], least;
} tail_calibration;

typedef struct {
  count_parameters x[FORECASTS]; /* of the pool's own outcome */
  double size[FORECASTS];        /* of the level that each is made from */
  int forecasts;
  double correlation; /* of their errors */
  const tail_calibration *calibration;
  bool mirrored;
} watched_step;

/* P(count > k) by the `j`th forecast, for the count that is watched. */
static double tail_of(const watched_step *step, int j, double k) {
  const count_parameters *x = step->x + j;
  const double tail = step->mirrored ? count_tail(x, x->total - k - 1, false)
                                     : count_tail(x, k, true),
               known = fmax(tail, step->calibration[j].least);
  if (tail >= 0.5)
    return tail;
  const double z = calibrated_z(step->calibration[j].curve,
                                qnorm(known, 0, 1, step->mirrored, false));
  /* Calibration only widens the upper tail: data that fell throughout say
   * nothing of how far a count can rise by chance. */
  const double ratio = pnorm(z, 0, 1, step->mirrored, false) / known;
  return fmin(tail * fmax(ratio, 1), 0.5);
}

/* The chance that either forecast finds a count as extreme as one above k. */
static double exceeds(const watched_step *step, double k) {
  return step->forecasts == 1
             ? tail_of(step, 0, k)
             : either_tail(fmin(tail_of(step, 0, k), tail_of(step, 1, k)),
                           step->correlation);
}

static double mean_of(const watched_step *step, int j) {
  return step->mirrored ? step->x[j].total - step->x[j].mean : step->x[j].mean;
}

/* The least k that exceeds() puts at `alpha` or under. The search doubles its
 * stride from `from`, and then bisects. */
static double threshold_of(const watched_step *step, double from,
                           double alpha) {
  double hi = floor(fmax(from, 0)), lo = hi,
         stride = ceil(sqrt(count_variance(step->x)) / 4 + 1e-9);
  for (; hi < 1e15 && exceeds(step, hi) > alpha; stride *= 2) {
    lo = hi;
    hi += stride;
  }
  if (lo == hi)
    for (lo = hi - stride; lo >= 0 && exceeds(step, lo) <= alpha; stride *= 2) {
      hi = lo;
      lo -= stride;
    }
  for (lo = fmax(lo, -1); hi - lo > 1;) {
    const double middle = floor((lo + hi) / 2);
    *(exceeds(step, middle) > alpha ? &lo : &hi) = middle;
  }
  return hi;
}

/* The regression's spread rests on a series' last 50 or so errors, which is too
 * noisy for a far tail. So its logarithm is averaged with that of all the
 * series' errors, which get up to this weight, and half of it after so many. */
#define OWN_WEIGHT 0.9
#define HALF_WEIGHT_ERRORS 30

/* An error counts as no more than this many standard deviations. */
#define MOST_ERROR 3.5

/* The mean excess variance of a series' past forecasts, for each unit of size,
 * with a half-life of 140 steps; and their number. */
typedef struct {
  discounted excess;
  double count;
} error_sums;

#define ERROR_DECAY 0.995

/* The root of the size of the last dozen counts, with the season taken out. The
 * excess variance is taken to grow with it, so that an old epidemic does not
 * widen the limits of quiet times. The size itself made those too narrow. */
static double size_of(const series_pool *pool, const series_state *state) {
  return sqrt(1 + information_at(pool, state, state->level[SIZE_LEVEL + 1]));
}

/* The distribution at step t of series i. Underdispersion shortens its tail, so
 * it has no more of that than lies beyond three standard errors. */
static count_parameters own_distribution(const row_source *source,
                                         const pooled_regression *fit, int i,
                                         int t, const series_state *state,
                                         double size,
                                         const error_sums *errors) {
  regression_row row;
  regression_row_at(source, i, state, t, &row);
  const double noise = row.noise;
  row.noise = 0;
  count_parameters x = regression_distribution(fit, &row, state, false);
  double least = 1;
  if (errors->count > 0 && x.total > 1) {
    const double weight =
        OWN_WEIGHT * errors->count / (errors->count + HALF_WEIGHT_ERRORS);
    const double own =
                     fmax(1 + errors->excess.top / errors->excess.bottom * size,
                          0.01),
                 worth = errors->excess.bottom;
    least = fmin((own + 2 / worth) * (1 + 3 * sqrt(2 / worth)), 1);
    x.excess =
        fmin(pow(1 + x.excess, 1 - weight) * pow(fmax(own, least), weight),
             0.99 * x.total) -
        1;
  }
  x.excess =
      fmax(x.excess, least - 1) + x.family->excess(x.mean, x.total, noise);
  return x;
}

static void add_error(error_sums *errors, const count_parameters *x,
                      double size, int count) {
  const double plain = x->family->variance(x->mean, x->total),
               square =
                   fmin((count - x->mean) * (count - x->mean),
                        MOST_ERROR * MOST_ERROR * fmax(count_variance(x), 1));
  /* One count where a hundredth was expected would swamp the mean. */
  const double weight = plain / (plain + 1);
  discount(&errors->excess, ERROR_DECAY, (square - plain) / (plain + 1) / size,
           weight + 1e-9);
  errors->count++;
}

/* Fills in a cell, and returns the count that the baseline takes in. */
static int watch_cell(const pool_chart *chart, size_t cell, watched_step step) {
  const int y = chart->y[cell];
  const double threshold = threshold_of(
      &step, mean_of(&step, 0) + 2.5 * sqrt(count_variance(step.x)),
      chart->alpha);
  const int stricter = step.forecasts > 1 && tail_of(&step, 1, threshold) <
                                                 tail_of(&step, 0, threshold);
  chart->mean[cell] = mean_of(&step, stricter);
  chart->variance[cell] = count_variance(step.x + stricter);
  chart->threshold[cell] = threshold;
  chart->risk[cell] = exceeds(&step, threshold);
  chart->p_value[cell] = exceeds(&step, y - 1.0);
  step.forecasts = 1;
  if (y >= 0 && y < mean_of(&step, 0) && exceeds(&step, y) > 1 - chart->alpha)
    return (int)fmin(threshold_of(&step, y, 1 - chart->alpha), threshold);
  return (int)fmin(y, threshold);
}

/* What a pass carries along one series. */
typedef struct {
  state_sums sums;
  series_state *before; /* the states after its last `lag` steps, in a ring */
  error_sums errors[FORECASTS];
  discounted apart; /* the squared difference of the two forecasts' errors */
  int next;
} watched_series;

/* The earlier forecast does not carry on a rise that had begun. */
static watched_step forecasts_of(const row_source *source,
                                 const pooled_regression *fit,
                                 const pool_chart *chart, int i,
                                 const watched_series *own) {
  watched_step step = {.forecasts = 1, .mirrored = chart->mirrored};
  step.size[0] = size_of(source->pool, &own->sums.now);
  step.x[0] = own_distribution(source, fit, i, own->next, &own->sums.now,
                               step.size[0], own->errors);
  series_state earlier = own->before[own->next % chart->lag];
  if (chart->lag > 1 && earlier.counts > 0) {
    earlier.growth = earlier.drift = 0;
    step.size[1] = size_of(source->pool, &earlier);
    step.x[step.forecasts++] = own_distribution(
        source, fit, i, own->next, &earlier, step.size[1], own->errors + 1);
    step.correlation = 1 - (own->apart.top + 1) / (own->apart.bottom + 1) / 2;
  }
  return step;
}

static void add_errors(watched_series *own, const watched_step *step,
                       int count) {
  double z[FORECASTS];
  for (int j = 0; j < step->forecasts; j++) {
    add_error(own->errors + j, step->x + j, step->size[j], count);
    z[j] = clamp((count - step->x[j].mean) /
                     sqrt(count_variance(step->x + j) + 1e-9),
                 -MOST_ERROR, MOST_ERROR);
  }
  if (step->forecasts > 1)
    discount(&own->apart, ERROR_DECAY, (z[0] - z[1]) * (z[0] - z[1]), 1);
}

/* The calibration rests on about this many past counts at most. */
#define MOST_TALLIED 50000

/* One pass over the times. With no `calibration` it watches nothing, and adds
 * the errors of the data to each forecast's `tally`. */
static void pass_over(const row_source *source, const pooled_regression *fit,
                      const pool_chart *chart,
                      const tail_calibration *calibration, error_tally *tally) {
  const series_pool *pool = source->pool;
  watched_series *all = (watched_series *)scratch(pool->series, sizeof *all);
  double *shared = scratch_doubles((double)RATIOS * pool->times), work = 0;
  const double share =
      fmin(MOST_TALLIED / (double)pool->first[pool->series], 1);
  double due = 0;
  row_source carried = *source;
  carried.shared = source->shared ? shared : NULL;
  for (int i = 0; i < pool->series; i++) {
    all[i].sums.now.origin = -1;
    all[i].before = (series_state *)scratch(chart->lag, sizeof(series_state));
  }
  for (int time = 1; time <= pool->times; time++, shared += RATIOS) {
    double weights = 0;
    for (int i = 0; i < pool->series; i++) {
      watched_series *own = all + i;
      const int t = own->next;
      const size_t cell = pool->first[i] + (size_t)t;
      if (t >= (calibration ? cells_of(pool, i) : pool->known[i]) ||
          pool->time[cell] != time)
        continue;
      int count = chart->y[cell];
      watched_step step = {0};
      if (own->sums.now.origin >= 0)
        step = forecasts_of(&carried, fit, chart, i, own);
      step.calibration = calibration;
      if (calibration && step.forecasts > 0 && t >= chart->from[i])
        count = watch_cell(chart, cell, step);
      if (chart->mirrored && count >= 0)
        count = (int)total_of(pool, cell) - count;
      if (!calibration && count >= 0 &&
          own->errors[0].count > HALF_WEIGHT_ERRORS / 3.0 &&
          (due += share) >= 1) {
        due -= 1;
        for (int j = 0; j < step.forecasts; j++)
          tally_error(tally + j, count, 1, step.x + j);
      }
      update_state(pool, i, own->next++, count, &own->sums);
      own->before[t % chart->lag] = own->sums.now;
      if (count >= 0) {
        add_errors(own, &step, count);
        add_ratios(pool, &own->sums.now, shared, &weights);
      }
      interrupt_check(&work, t >= chart->from[i] ? 1e4 : 400);
    }
    for (int k = 0; k < RATIOS; k++)
      shared[k] = ratio_or_zero(shared[k], weights);
  }
}

void watch_pool(const row_source *source, const pooled_regression *fit,
                const pool_chart *chart) {
  error_tally tally[FORECASTS] = {tally_new(), tally_new()};
  tail_calibration calibration[FORECASTS];
  pass_over(source, fit, chart, NULL, tally);
  for (int j = 0; j < FORECASTS; j++) {
    const double errors = tally[j].weight;
    calibrate(tally + j, errors, calibration[j].curve);
    calibration[j].least = fmin(FEWEST_BEYOND / (errors + 1), 0.5);
  }
  pass_over(source, fit, chart, calibration, NULL);
}
