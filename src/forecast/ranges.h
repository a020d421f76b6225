/* Counts that are known only to lie in a range, as a day's demand is when the
 * stock runs out. Each is replaced by a value from its distribution within the
 * range, given the level about it and its series' dispersion. Those are then
 * estimated again, and so on: a stochastic EM algorithm. */
#ifndef RENEWALTS_FORECAST_RANGES_H
#define RENEWALTS_FORECAST_RANGES_H

#include "forecast/pool.h"

/* `lower` is negative at a cell with no range. `y` starts as the pool's counts,
 * with any value of its range at such a cell. No random numbers are used. */
void impute_ranges(const series_pool *pool, const int *lower,
                   const double *upper, int *y);

#endif
