/* The log rate or odds ratios of covariates, for each series of a pool.
 *
 * Counts are compared with their local level, so that a drifting mean is not
 * taken for an effect. Series i has the slopes b_i ~ N(b, diag(s^2)) about the
 * pool's b, and b ~ N(0, diag(c^2)). Both s and c are learnt, so a series that
 * cannot show an effect takes the pool's, and one that none shows is 0. */
#ifndef RENEWALTS_FORECAST_COVARIATES_H
#define RENEWALTS_FORECAST_COVARIATES_H

#include "forecast/pool.h"

/* Further covariates that are 0 at most times, as holidays are. They are held
 * as distinct rows, and the first of those is all 0. Columns of one group share
 * their s and c, which may fall to 0. */
typedef struct {
  int columns;
  const double *x;  /* a row after a row */
  const int *row;   /* of each cell, from 1 */
  const int *group; /* of each column, from 1 to at most `columns` */
  bool long_steps;  /* whether the steps are weeks or longer */
} sparse_columns;

/* `x` has a row for each cell and `dense` columns, each with a range of
 * about 1. The pool's offset and effect are taken as given, and `window` is the
 * steps in the local level. `slopes` gets the slopes of both kinds of column
 * for each series, and then those of the pool.
 *
 * One promotion is not like the next, so an effect e has a variance in
 * proportion to e^2, for e up to 2.5. Returns that proportion. */
double covariate_slopes(const series_pool *pool, const double *x, int dense,
                        const sparse_columns *sparse, double window,
                        double *slopes);

#endif
