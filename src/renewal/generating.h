/* One unit's autocovariance generating function, times the mean lifetime:
 *   (1 - F(z) F(1/z)) / ((1 - F(z)) (1 - F(1/z))). */
#ifndef RENEWALTS_RENEWAL_GENERATING_H
#define RENEWALTS_RENEWAL_GENERATING_H

#include "renewal/lifetime.h"

/* At n points other than 0. A rational function is continued beyond where its
 * series converges; for other lifetimes the value is NaN there. */
void generating_function(lifetime *life, const double complex *z, int n,
                         double complex *value);

#endif
