/* A Shewhart chart on the pooled regression's one-step distributions. The
 * series are carried on together a time at a time, and a count above its
 * threshold is then taken as missing, so that an outbreak does not raise the
 * next one. The distributions are calibrated on their own errors over the data.
 */
#ifndef RENEWALTS_FORECAST_MONITOR_H
#define RENEWALTS_FORECAST_MONITOR_H

#include "forecast/regression.h"

typedef struct {
  const int *y;    /* at each cell; negative if missing */
  const int *from; /* each series' first step to watch, from 0 */
  double alpha;
  bool mirrored; /* whether the pool counts the failures of `y` */
  /* Results for each cell that is watched. `threshold` is the largest count
   * that does not sound, `risk` the chance of one above it, and `p_value` that
   * of one as high as `y`. */
  double *mean, *variance, *threshold, *risk, *p_value;
} pool_chart;

void watch_pool(const row_source *source, const pooled_regression *fit,
                const pool_chart *chart);

#endif
