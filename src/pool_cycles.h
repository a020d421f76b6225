/* The factor by which a cycle of the calendar multiplies each series' mean.
 *
 * A cycle puts every time in a slot, such as its weekday. A time's factor is
 * observed over expected in the OTHER visits to its slot, shrunk toward 1. So a
 * count does not enter its own factor, and the regression that follows can
 * learn from past times how far to trust it. */
#ifndef RENEWALTS_POOL_CYCLES_H
#define RENEWALTS_POOL_CYCLES_H

#include "pool.h"

#define MOST_DECAYS 4

typedef struct {
  const int *slot; /* from 1, for each of the pool's times */
  int slots;
  double window;    /* the steps over which the local level is taken */
  double smoothing; /* the steps over which ratios to it are averaged */
  int decays; /* the discounts for each visit, of which the best is used */
  const double *decay;
} calendar_cycle;

/* Writes each cell's log factor over all the `cycles` to `pattern`. They are
 * taken in order, each given the pool's offset and pattern and the cycles
 * before it: first what all the series share, and then what is each one's own.
 *
 * `strength` gets the root mean square of each cycle's log factor. If
 * `watched` is a series, `parts` gets its log factors, with a column
 * for each cycle; otherwise it is negative. */
void cycle_pattern(const series_pool *pool, const calendar_cycle *cycles,
                   int count, double *pattern, double *strength, int watched,
                   double *parts);

#endif
