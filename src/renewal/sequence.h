/* The renewal sequence u_n of a stationary process, through its deviation
 * from the limit, d_n = u_n - 1 / mu. One unit's autocovariance is d_n / mu.
 * Solving for d rather than u removes the unit root, so no error builds up. */
#ifndef RENEWALTS_RENEWAL_SEQUENCE_H
#define RENEWALTS_RENEWAL_SEQUENCE_H

#include "renewal/lifetime.h"

/* d_0 ... d_{n-1}. */
void renewal_deviations(lifetime *life, int n, double *d);

/* u_0 ... u_{n-1}, whose early zeros are exact. */
void renewal_sequence(lifetime *life, int n, double *u);

/* Follows a vector over the age classes that sums to zero through n steps of
 * one unit's chain, writing its first entry before each. Overwrites `state`,
 * of which only the first `order` entries are used. */
void follow_ages(const double *hazard, int order, double *state, int n,
                 double *out);

#endif
