/* One regression over a pool's series, past origins and steps
 * ahead, and the calibration of its distributions by its own past errors. */
#ifndef RENEWALTS_FORECAST_REGRESSION_H
#define RENEWALTS_FORECAST_REGRESSION_H

#include "distributions/calibration.h"
#include "forecast/rows.h"

typedef struct {
  const count_family *family;
  double *mean, *spread; /* MEAN_COLUMNS and SPREAD_COLUMNS coefficients */
  double *covariance;    /* of the former */
  double *calibration;   /* as calibration.h has it */
} pooled_regression;

/* Fits on about `most` past rows at most, and returns how many it used. The
 * coefficients must start at 0. With no rows they stay there, and the forecasts
 * are the priors'. */
int fit_regression(const row_source *source, double most,
                   pooled_regression *fit);

/* The mean alone. */
double regression_mean(const pooled_regression *fit, const regression_row *row);

/* The distribution before calibration. A count that is yet to come is
 * `unseen`, and has the variance of the coefficients too. */
count_parameters regression_distribution(const pooled_regression *fit,
                                         const regression_row *row,
                                         const series_state *state,
                                         bool unseen);

#endif
