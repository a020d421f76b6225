/* Distributions of counts, held as quantile curves.
 *
 * A curve rises from a standard normal z to a positive number X, and the count
 * is ceiling(X) - 1. So a knot at X = k + 1 says that P(count <= k) = Phi(z).
 * Between knots the square root of X is linear in z.
 *
 * A narrow distribution has a knot at every count, and is exact. A wide one has
 * some tens of knots, whatever its scale. Quantiles are read off the curve, two
 * distributions are combined by averaging their curves, and correlated values
 * of z give joint paths. */
#ifndef RENEWALTS_DISTRIBUTIONS_CURVE_H
#define RENEWALTS_DISTRIBUTIONS_CURVE_H

#include "distributions/calibration.h"

typedef struct {
  int knots;
  const double *z, *root; /* neither falls; the root is that of X */
  double most;            /* the largest count there can be */
} quantile_curve;

/* Where a constructor writes its knots. With NULL arrays it only counts. */
typedef struct {
  int knots;
  double *z, *root;
} curve_writer;

/* curve_read.c */

/* The counts at n values of z. Each array has its own stride. */
void curve_counts(const quantile_curve *dist, const double *z, size_t z_stride,
                  size_t n, double *count, size_t stride);

/* Writes the mean, the variance, and `with_z` the count's covariance with z. */
void curve_moments(const quantile_curve *dist, bool with_z, double *moments);

/* Writes P(0), P(1), ... to pmf[0], pmf[stride], ..., which must be zeroed, and
 * returns the probability of `width` or more. */
double curve_pmf(const quantile_curve *dist, int width, double *pmf,
                 size_t stride);

/* curve_build.c */

/* From n sorted draws. Beyond them the curve keeps its slope. */
void curve_of_draws(const double *sorted, int n, curve_writer *out);

/* The mean of two curves, the second with this `weight`. */
void curve_of_mixture(const quantile_curve *a, const quantile_curve *b,
                      double weight, curve_writer *out);

/* With this `chance` a count is instead a spike, whose logarithm is normal. */
typedef struct {
  double chance, centre, spread;
} spike_distribution;

void curve_with_spikes(const quantile_curve *usual, spike_distribution spike,
                       curve_writer *out);

/* From a family's parameters. `calibration` may be NULL. */
void curve_of_family(const count_parameters *x, const double *calibration,
                     curve_writer *out);

#endif
