/* The forecaster's laws of counts.
 *
 * A law is a rising curve from a standard normal score z to a positive number
 * X, and the count is ceiling(X) - 1. So a knot at X = k + 1 says that
 * P(count <= k) = Phi(z). Between knots the root of X is linear in z.
 *
 * A narrow law has a knot at every count, and is exact. A wide one has some
 * tens of knots, whatever its scale. Quantiles are read off the curve, two laws
 * are mixed by averaging their curves, and correlated scores give joint paths.
 */
#ifndef RENEWALTS_LAW_H
#define RENEWALTS_LAW_H

#include "runtime.h"

/* The knots run from minus this score to plus it: a tail of 1e-17. */
#define LAST_SCORE 8.5

typedef struct {
  int knots;
  const double *score, *root; /* neither falls; the root is that of X */
  double most;                /* the largest count there can be */
} law_curve;

/* Where a constructor writes its knots. With NULL arrays it only counts them.
 */
typedef struct {
  int knots;
  double *score, *root;
} curve_writer;

/* The variance is mean + dispersion mean^2. The law is negative binomial if the
 * dispersion is positive, and binomial of -1 / dispersion trials if it is
 * negative. */
typedef struct {
  double mean, dispersion;
} count_moments;

/* law_read.c */

double curve_count(const law_curve *law, double score);

/* The mean goes to moments[0], and the variance to moments[1]. */
void curve_moments(const law_curve *law, double *moments);

/* Writes P(0), P(1), ... to pmf[0], pmf[stride], ..., which must be zeroed, and
 * returns the probability of `width` or more. */
double curve_pmf(const law_curve *law, int width, double *pmf, size_t stride);

/* law_build.c */

/* From n sorted draws. Beyond them the curve keeps its slope. */
void curve_of_draws(const double *sorted, int n, curve_writer *out);

/* The mean of two curves, the second with this `weight`. */
void curve_of_mixture(const law_curve *a, const law_curve *b, double weight,
                      curve_writer *out);

/* From a mean and dispersion. `calibration` may be NULL. */
void curve_of_moments(count_moments law, const double *calibration,
                      curve_writer *out);

/* law_errors.c */

/* A calibration says where past errors put each of these scores, which run
 * evenly from -5 to 5: the score in the uncalibrated law that the same share of
 * past counts fell below. */
#define CALIBRATED 41

typedef struct {
  double share[CALIBRATED]; /* the normal probability below each score */
  double below[CALIBRATED], weight;
} error_tally;

error_tally tally_new(void);

/* The score at which the law's distribution function is P(count <= k). */
double score_through(count_moments law, double k);

/* The mean of the normal scores that would have given the count y. */
double error_score(count_moments law, double y);

double moments_log_prob(count_moments law, double y);

void tally_error(error_tally *tally, double y, double weight,
                 count_moments law);

/* `worth` is the number of independent errors that the tally amounts to. */
void calibrate(const error_tally *tally, double worth, double *calibration);

/* The score in the calibrated law, of one in the uncalibrated. */
double calibrated_score(const double *calibration, double score);

#endif
