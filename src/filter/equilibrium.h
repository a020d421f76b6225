/* Ages that are independent draws from an equilibrium. */
#ifndef RENEWALTS_FILTER_EQUILIBRIUM_H
#define RENEWALTS_FILTER_EQUILIBRIUM_H

#include "filter/distributions.h"

/* Independent ages with these shares, as from chain_equilibrium(), given the
 * count y if it is known. Its log probability goes to *log_prob. */
age_distribution equilibrium_distribution(const context *cx, arena *memory,
                                          const double *share, observation y,
                                          double *log_prob);
/* Adds the score of ages drawn from the equilibrium of the hazards `at`, whose
 * smoothed numbers exceed their means by `residual` in all but the last class.
 * Returns its sum. */
double equilibrium_score(const context *cx, const shifted *at,
                         const double *residual, double *hazard_score);

#endif
