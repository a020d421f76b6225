/* Counts that stand far above their neighbours once the pool's effects are
 * taken out, as bulk orders do. They say nothing of a series' level. */
#ifndef RENEWALTS_FORECAST_SPIKES_H
#define RENEWALTS_FORECAST_SPIKES_H

#include "forecast/pool.h"

/* Sets `spike`, which must be zeroed, to 1 at each such cell. A count that is
 * as high a `cycle` of steps before or after is none. So many `outliers` were
 * found before, and are missing. */
void find_spikes(const series_pool *pool, int cycle, int outliers, int *spike);

#endif
