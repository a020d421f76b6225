/* Distributions on the counts with a given mean and variance, for sizes at
 * which nothing better is affordable. The starting point is the binomial with
 * that mean, or the Poisson if size is infinite. A larger variance gives the
 * beta-binomial or negative binomial. A smaller one multiplies the
 * probabilities by exp(a k + b k^2). */
#ifndef RENEWALTS_DISTRIBUTIONS_MATCHED_H
#define RENEWALTS_DISTRIBUTIONS_MATCHED_H

#include "distributions/predictive.h"

/* Reads out->mean and out->variance, and fills in the rest from out->first on.
 * A linear predictor can ask for moments that no count has; those are moved to
 * the nearest that one can have. */
void matched_predict(double size, predictive *out);

#endif
