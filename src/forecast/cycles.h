/* The seasonal effect of a cycle of the calendar on each series.
 *
 * A cycle gives every time a season, such as its weekday. A time's factor is
 * observed over expected at the OTHER times of that season, shrunk toward 1. So
 * a count does not enter its own factor, and the regression that follows can
 * learn from past times how much weight the factors deserve. */
#ifndef RENEWALTS_FORECAST_CYCLES_H
#define RENEWALTS_FORECAST_CYCLES_H

#include "forecast/pool.h"

#define MOST_DECAYS 4

/* What is learnt of a cycle, first for the sum of the series and then for each
 * one alone: the discount for each later visit to a season, and the share of
 * the variance that recurs, over all the series. */
typedef struct {
  double *decay, *recurring;   /* two of each */
  double *observed, *expected; /* of that sum, at each of the pool's times */
} cycle_estimate;

typedef struct {
  const int *season; /* from 1, for each of the pool's times */
  int seasons;
  double window;    /* the steps over which the local level is taken */
  double smoothing; /* the steps over which ratios to it are averaged */
  int decays; /* the discounts to choose from; 0 if the estimate is given */
  const double *decay;
  cycle_estimate estimate; /* otherwise zeroed, and then filled in */
} calendar_cycle;

/* Writes each cell's log factor over all the `cycles` to `effect`. They are
 * taken in order, each given the pool's offset and effect and the cycles before
 * it. `strength` gets the root mean square of each cycle's log factor. */
void seasonal_effects(const series_pool *pool, const calendar_cycle *cycles,
                      int count, double *effect, double *strength);

#endif
