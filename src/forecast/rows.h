/* The rows of the pooled regression. A row says what a series' state at an
 * origin tells of its count some steps later: of its linear predictor, and of
 * the log of its dispersion.
 *
 * Each has a prior, which is a plain smoother, and terms that correct it. Every
 * term has two coefficients, for the first step and for the last of the
 * `horizon`, and goes from one to the other in the log of the steps. */
#ifndef RENEWALTS_FORECAST_ROWS_H
#define RENEWALTS_FORECAST_ROWS_H

#include "forecast/state.h"

enum {
  MEAN_TERMS = 12 + 3 * RATIOS,
  SPREAD_TERMS = 11,
  MEAN_COLUMNS = 2 * MEAN_TERMS,
  SPREAD_COLUMNS = 2 * SPREAD_TERMS
};

typedef struct {
  const series_pool *pool;
  int horizon;
  const double *shared;   /* as shared_ratios() gives; NULL for one series */
  const double *calendar; /* two terms for each time; NULL for none */
} row_source;

typedef struct {
  double total; /* of the count that is forecast */
  double mean_prior, spread_prior;
  double noise; /* the variance of its effect, which adds to the dispersion */
  double spread_rise; /* the part of that prior which comes from the steps */
  double mean[MEAN_COLUMNS], spread[SPREAD_COLUMNS];
} regression_row;

/* The row for step `target` of series i, from a state with a seen count. */
void regression_row_at(const row_source *source, int i,
                       const series_state *state, int target,
                       regression_row *row);

/* Whether a column of the mean is much the same for every series at one time.
 * The pool then sees it once a time, and not once a series. */
bool is_shared_column(int column);

#endif
