/* The mean count as a function of the shift, for placing grids. */
#ifndef RENEWALTS_FILTER_CURVE_H
#define RENEWALTS_FILTER_CURVE_H

#include "filter_context.h"

/* What the count at time t would be for each shift. */
typedef struct {
  const context *cx;
  int t;
  const double *units; /* NULL at a frozen start */
} count_curve;

/* The mean count. Sets *variance, and *gain to the slope of the count's natural
 * parameter. */
double mean_count(const count_curve *curve, double shift, double *variance,
                  double *gain);
/* The mode of a normal shift given the count y. Its mean count goes to *count.
 */
double likely_shift(const count_curve *curve, int y, double mean,
                    double variance, double *count);
/* The count that y allows and that is nearest to the mean under this shift. */
int likely_count(const count_curve *curve, observation y, double shift);
/* The total, or infinity if there is none. */
double size_bound(const context *cx);
/* A bound on the curvature in the shift of the log probability of any count
 * from lo to hi. trapezoid_spacing() turns it into the distance between nodes.
 */
double count_bound(const context *cx, double lo, double hi);
/* The same for a count that is not seen, under a normal shift. */
double hidden_bound(const count_curve *curve, double shift, double sd);
/* The shock's nodes about `shift`, for a count from lo to hi that comes from
 * these mean units. */
shock_grid shock_grid_for(const context *cx, double lo, double hi,
                          const double *units, double shift);
/* With no total, the mean above which a hidden count is not followed, when the
 * shift is normal. `units` is NULL at a frozen start. */
double hidden_count_limit(const context *cx, const double *units, double shift,
                          double sd);

#endif
