#include "forecast/monitor.h"

#include <Rmath.h>

typedef struct {
  count_parameters x; /* of the pool's own outcome */
  const double *calibration;
  bool mirrored;
} one_step;

/* P(count > k), for the count that is watched. */
static double exceeds(const one_step *step, double k) {
  if (k < 0 || k >= step->x.total)
    return k < 0;
  const double through = step->mirrored ? step->x.total - k - 1 : k;
  return pnorm(calibrated_z(step->calibration, z_through(&step->x, through)), 0,
               1, step->mirrored, false);
}

/* The least k with P(count > k) <= alpha. The search doubles its stride from
 * the mean, and then bisects. */
static double threshold_of(const one_step *step, double mean, double alpha) {
  double lo = -1, hi = floor(mean),
         stride = ceil(2 * sqrt(count_variance(&step->x)));
  for (; hi < 1e15 && exceeds(step, hi) > alpha; stride *= 2) {
    lo = hi;
    hi += stride;
  }
  while (hi - lo > 1) {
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

/* Sums over a series' past one-step forecasts, with a half-life of 140 steps.
 */
typedef struct {
  double squares, variance, count;
} error_sums;

#define ERROR_DECAY 0.995

/* The one-step distribution at step t of series i. */
static count_parameters own_distribution(const row_source *source,
                                         const pooled_regression *fit, int i,
                                         int t, const series_state *state,
                                         const error_sums *errors) {
  regression_row row;
  regression_row_at(source, i, state, t, &row);
  count_parameters x = regression_distribution(fit, &row, state, false);
  if (errors->variance > 0 && x.total > 1) {
    const double weight =
        OWN_WEIGHT * errors->count / (errors->count + HALF_WEIGHT_ERRORS);
    const double own = (errors->squares + 1) / (errors->variance + 1);
    x.excess =
        fmin(pow(1 + x.excess, 1 - weight) * pow(own, weight), 0.99 * x.total) -
        1;
  }
  return x;
}

static void add_error(error_sums *errors, const count_parameters *x,
                      int count) {
  errors->squares = ERROR_DECAY * errors->squares +
                    fmin((count - x->mean) * (count - x->mean),
                         MOST_ERROR * MOST_ERROR * fmax(count_variance(x), 1));
  errors->variance =
      ERROR_DECAY * errors->variance + x->family->variance(x->mean, x->total);
  errors->count++;
}

/* Fills in a cell, and returns whether it sounds. */
static bool watch_cell(const pool_chart *chart, size_t cell, one_step step) {
  const double mean = step.mirrored ? step.x.total - step.x.mean : step.x.mean;
  chart->mean[cell] = mean;
  chart->variance[cell] = count_variance(&step.x);
  chart->threshold[cell] = threshold_of(&step, mean, chart->alpha);
  chart->risk[cell] = exceeds(&step, chart->threshold[cell]);
  chart->p_value[cell] = exceeds(&step, chart->y[cell] - 1.0);
  return chart->y[cell] > chart->threshold[cell];
}

/* The calibration rests on about this many past counts at most. */
#define MOST_TALLIED 50000

/* One pass over the times. With no `calibration` it watches nothing, and adds
 * the errors of the data to the `tally`. */
static void pass_over(const row_source *source, const pooled_regression *fit,
                      const pool_chart *chart, const double *calibration,
                      error_tally *tally) {
  const series_pool *pool = source->pool;
  state_sums *sums = (state_sums *)scratch(pool->series, sizeof *sums);
  error_sums *errors = (error_sums *)scratch(pool->series, sizeof *errors);
  int *next = scratch_ints(pool->series);
  double *shared = scratch_doubles((double)RATIOS * pool->times), work = 0;
  const double share =
      fmin(MOST_TALLIED / (double)pool->first[pool->series], 1);
  double due = 0;
  row_source own = *source;
  own.shared = source->shared ? shared : NULL;
  for (int i = 0; i < pool->series; i++)
    sums[i].now.origin = -1;
  for (int time = 1; time <= pool->times; time++, shared += RATIOS) {
    double weights = 0;
    for (int i = 0; i < pool->series; i++) {
      const int t = next[i];
      const size_t cell = pool->first[i] + (size_t)t;
      if (t >= cells_of(pool, i) || pool->time[cell] != time)
        continue;
      int count = chart->y[cell];
      if (chart->mirrored && count >= 0)
        count = (int)total_of(pool, cell) - count;
      if (sums[i].now.origin >= 0) {
        const one_step step = {
            own_distribution(&own, fit, i, t, &sums[i].now, errors + i),
            calibration, chart->mirrored};
        if (calibration && t >= chart->from[i] && watch_cell(chart, cell, step))
          count = -1;
        if (!calibration && count >= 0 && t < pool->known[i] &&
            errors[i].count > HALF_WEIGHT_ERRORS / 3.0 && (due += share) >= 1) {
          due -= 1;
          tally_error(tally, count, 1, &step.x);
        }
        if (count >= 0)
          add_error(errors + i, &step.x, count);
      }
      update_state(pool, i, next[i]++, count, sums + i);
      if (count >= 0)
        add_ratios(pool, &sums[i].now, shared, &weights);
      interrupt_check(&work, t >= chart->from[i] ? 1e4 : 200);
    }
    for (int k = 0; k < RATIOS; k++)
      shared[k] = ratio_or_zero(shared[k], weights);
  }
}

void watch_pool(const row_source *source, const pooled_regression *fit,
                const pool_chart *chart) {
  error_tally tally = tally_new();
  double calibration[CALIBRATED];
  pass_over(source, fit, chart, NULL, &tally);
  calibrate(&tally, tally.weight, calibration);
  pass_over(source, fit, chart, calibration, NULL);
}
