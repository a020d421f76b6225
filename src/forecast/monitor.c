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

/* Fills in step t of series i, and returns whether it sounds. */
static bool watch_cell(const row_source *source, const pooled_regression *fit,
                       const pool_chart *chart, int i, int t,
                       const series_state *state) {
  const size_t cell = source->pool->first[i] + (size_t)t;
  regression_row row;
  regression_row_at(source, i, state, t, &row);
  const one_step step = {regression_distribution(fit, &row, state, true),
                         fit->calibration, chart->mirrored};
  const double mean = step.mirrored ? step.x.total - step.x.mean : step.x.mean;
  chart->mean[cell] = mean;
  chart->variance[cell] = count_variance(&step.x);
  chart->threshold[cell] = threshold_of(&step, mean, chart->alpha);
  chart->risk[cell] = exceeds(&step, chart->threshold[cell]);
  chart->p_value[cell] = exceeds(&step, chart->y[cell] - 1.0);
  return chart->y[cell] > chart->threshold[cell];
}

void watch_pool(const row_source *source, const pooled_regression *fit,
                const pool_chart *chart) {
  const series_pool *pool = source->pool;
  state_sums *sums = (state_sums *)scratch(pool->series, sizeof *sums);
  int *next = scratch_ints(pool->series);
  double *shared = scratch_doubles((double)RATIOS * pool->times), work = 0;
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
      if (t >= chart->from[i] && sums[i].now.origin >= 0 &&
          watch_cell(&own, fit, chart, i, t, &sums[i].now))
        count = -1;
      update_state(pool, i, next[i]++, count, sums + i);
      if (count >= 0)
        add_ratios(pool, &sums[i].now, shared, &weights);
      interrupt_check(&work, t >= chart->from[i] ? 1e4 : 200);
    }
    for (int k = 0; k < RATIOS; k++)
      shared[k] = ratio_or_zero(shared[k], weights);
  }
}
