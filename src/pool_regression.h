/* One negative binomial regression over a pool's series, past origins and steps
 * ahead, and the calibration of its laws by its own past errors. */
#ifndef RENEWALTS_POOL_REGRESSION_H
#define RENEWALTS_POOL_REGRESSION_H

#include "law.h"
#include "pool_rows.h"

typedef struct {
  double *mean, *spread; /* MEAN_COLUMNS and SPREAD_COLUMNS coefficients */
  double *covariance;    /* of the former */
  double *calibration;   /* as law.h has it */
} pooled_regression;

/* Fits on about `most` past rows at most, and returns how many it used. The
 * coefficients must start at 0. With no rows they stay there, and the forecasts
 * are the priors'. */
int fit_regression(const row_source *source, double most,
                   pooled_regression *fit);

/* The mean alone. */
double regression_mean(const pooled_regression *fit, const regression_row *row);

/* The mean and dispersion, before calibration. A count that is yet to come is
 * `unseen`, and has the variance of the coefficients too. */
count_moments regression_moments(const pooled_regression *fit,
                                 const regression_row *row,
                                 const series_state *state, bool unseen);

#endif
