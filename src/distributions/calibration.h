/* Quantile residuals of past counts, and the calibration that they give. A
 * probability p is written as the z at which Phi(z) = p. */
#ifndef RENEWALTS_DISTRIBUTIONS_CALIBRATION_H
#define RENEWALTS_DISTRIBUTIONS_CALIBRATION_H

#include "distributions/family.h"

/* No z lies beyond this, which leaves a tail of 1e-17. */
#define LAST_Z 8.5

/* The z of P(count <= k). */
double z_through(const count_parameters *x, double k);

typedef struct {
  double z; /* the mean of the z values that would have given the count */
  double log_prob;
} residual;

residual quantile_residual(const count_parameters *x, double y);

/* A calibration has a value for each of this many z, evenly spaced from -5 to
 * 5. A share Phi(z) of past counts had a quantile residual below that value. */
#define CALIBRATED 41

typedef struct {
  double share[CALIBRATED]; /* Phi(z) */
  double below[CALIBRATED], weight;
} error_tally;

error_tally tally_new(void);

void tally_error(error_tally *tally, double y, double weight,
                 const count_parameters *x);

/* The tally is worth `effective_size` independent errors. */
void calibrate(const error_tally *tally, double effective_size,
               double *calibration);

/* The z after calibration, of one before it. */
double calibrated_z(const double *calibration, double z);

#endif
