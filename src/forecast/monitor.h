/* A Shewhart chart on the pooled regression. The series are carried on together
 * a time at a time. Each count is held against its one-step distribution, and
 * against that from `lag` steps before, which a slow rise has not yet moved.
 * Both are calibrated on their own errors over the data. An extreme count, high
 * or low, enters the baseline as the nearest that is not extreme. */
#ifndef RENEWALTS_FORECAST_MONITOR_H
#define RENEWALTS_FORECAST_MONITOR_H

#include "forecast/regression.h"

typedef struct {
  const int *y;    /* at each cell; negative if missing */
  const int *from; /* each series' first step to watch, from 0 */
  int lag;         /* 1 for the one-step distribution alone */
  double alpha;
  bool mirrored; /* whether the pool counts the failures of `y` */
  /* Results for each cell that is watched. `threshold` is the largest count
   * that does not sound, `risk` the chance of one above it, and `p_value` that
   * of one as high as `y`. The moments are of the stricter distribution. */
  double *mean, *variance, *threshold, *risk, *p_value;
} pool_chart;

void watch_pool(const row_source *source, const pooled_regression *fit,
                const pool_chart *chart);

#endif
