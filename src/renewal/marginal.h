/* Moments of the counts given the covariates alone, for any chain of order 1 or
 * more with one phase.
 *
 * Given the linear predictors, the class means and their factorial second
 * moments follow linear recursions. These are carried along a fixed grid of
 * latent values, so the cost does not depend on the size. Both functions return
 * false if that grid is too long, or if the chain forgets its past too slowly.
 */
#ifndef RENEWALTS_RENEWAL_MARGINAL_H
#define RENEWALTS_RENEWAL_MARGINAL_H

#include "renewal/chain.h"

/* The mean count at each time, from the frozen start. `known` is NULL, or a
 * value at each time that acts as the latent process does. */
bool marginal_means(const age_chain *chain, const double *known, double *mean);

/* The long-run mean, and the autocovariances at lags 0 ... lags - 1, of a chain
 * with a constant size and no covariates. */
bool marginal_autocovariance(const age_chain *chain, int lags, double *mean,
                             double *covariance);

#endif
