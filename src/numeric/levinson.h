/* Linear prediction from autocovariances, by the Durbin-Levinson recursion. */
#ifndef RENEWALTS_NUMERIC_LEVINSON_H
#define RENEWALTS_NUMERIC_LEVINSON_H

#include "numeric/runtime.h"

/* The partial autocorrelations at lags 1 ... lags, from the autocovariances at
 * lags 0 ... lags. NaN from where the series is perfectly predictable. */
void partial_autocorrelation(const double *covariance, int lags,
                             double *partial);

/* The best linear predictor of each count from those before it, and its error
 * variance, for the autoregression of order `lags` that has these
 * autocovariances. That is exact for the first lags + 1 counts. Negative
 * counts are missing. */
void levinson_predict(const double *covariance, int lags, double series_mean,
                      const int *y, int n, double *mean, double *variance);

#endif
