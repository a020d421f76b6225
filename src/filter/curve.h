/* The mean count as a function of the linear predictor, for placing grids. */
#ifndef RENEWALTS_FILTER_CURVE_H
#define RENEWALTS_FILTER_CURVE_H

#include "filter/context.h"

/* What the count at time t would be for each linear predictor. */
typedef struct {
  const context *cx;
  int t;
  const double *units; /* NULL at a frozen start */
} count_curve;

/* The mean count. Sets *variance, and *gain to the slope of the count's natural
 * parameter. */
double mean_count(const count_curve *curve, double eta, double *variance,
                  double *gain);
/* The mode of a normal linear predictor given the count y. Its mean count goes
 * to *count.
 */
double likely_eta(const count_curve *curve, int y, double mean, double variance,
                  double *count);
/* The count that y allows and that is nearest to the mean under this linear
 * predictor. */
int likely_count(const count_curve *curve, observation y, double eta);
/* The total, or infinity if there is none. */
double size_bound(const context *cx);
/* A bound on the curvature in the linear predictor of the log probability of
 * any count from lo to hi. trapezoid_spacing() turns it into the distance
 * between nodes.
 */
double count_bound(const context *cx, double lo, double hi);
/* The same for a count that is not seen, under a normal linear predictor. */
double hidden_bound(const count_curve *curve, double eta, double sd);
/* The shock's nodes about `eta`, for a count from lo to hi that comes from
 * these mean units. */
shock_grid shock_grid_for(const context *cx, double lo, double hi,
                          const double *units, double eta);
/* With no total, the mean above which a hidden count is not followed, when the
 * linear predictor is normal. `units` is NULL at a frozen start. */
double hidden_count_limit(const context *cx, const double *units, double eta,
                          double sd);

#endif
