/* The exact first two moments of the age chain, at a cost that does not depend
 * on its size. The class counts follow a linear recursion with uncorrelated
 * errors, so the Kalman filter gives the best linear predictor of each count.
 */
#ifndef RENEWALTS_RENEWAL_KALMAN_H
#define RENEWALTS_RENEWAL_KALMAN_H

#include "renewal/chain.h"

/* Under a shock the stationary covariance solves order^2 / 2 equations. */
#define MOST_SHOCK_ORDER 60

/* Both take a chain with a stationary start, and only the first takes one with
 * seasons. They return false if the stationary covariance cannot be found. */

/* The predictor of each count from those before it, and its error variance. */
bool kalman_predict(const age_chain *chain, double *mean, double *variance);

/* The stationary mean and the autocovariances at lags 0 ... lags - 1. */
bool chain_autocovariance(const age_chain *chain, int lags, double *mean,
                          double *covariance);

#endif
