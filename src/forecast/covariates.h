/* The log rate or odds ratios of covariates, for each series of a pool.
 *
 * Counts are compared with their local level, so that a drifting mean is not
 * taken for an effect. Series i has the slopes b_i ~ N(b, diag(s^2)) about the
 * pool's b, and b ~ N(0, diag(c^2)). Both s and c are learnt, so a series that
 * cannot show an effect takes the pool's, and one that none shows is 0. */
#ifndef RENEWALTS_FORECAST_COVARIATES_H
#define RENEWALTS_FORECAST_COVARIATES_H

#include "forecast/pool.h"

/* `x` has a row for each cell and p columns, each with a range of about 1. The
 * pool's offset and effect are taken as given, and `window` is the steps in
 * the local level. `slopes` gets a column of p for each series and then one for
 * the pool. */
void covariate_slopes(const series_pool *pool, const double *x, int p,
                      double window, double *slopes);

#endif
