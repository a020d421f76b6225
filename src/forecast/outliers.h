/* Single cells of a table that stand far apart from the rest of their series,
 * as a slip of the keyboard or a code such as 9999 does.
 *
 * Each cell gets a distance on the log scale. The largest few of
 * a series are outliers if a wide gap separates them from all the others. So a
 * series whose values are often extreme has no outliers. */
#ifndef RENEWALTS_FORECAST_OUTLIERS_H
#define RENEWALTS_FORECAST_OUTLIERS_H

#include "numeric/runtime.h"

/* The series lie end to end, and series i has `length[i]` cells. */
typedef struct {
  int series, longest, columns;
  size_t cells;
  const int *length;
  const int *y;           /* negative if missing */
  const double *exposure; /* its logarithm; NULL for none */
  const double *x;        /* the covariates, a column after a column */
} count_table;

/* A covariate in column j, counted from 0, has the cause COVARIATE + j. */
enum { ORDINARY, COUNT, EXPOSURE, COVARIATE };

/* Writes a cause for each outlying cell. `cause` must be zeroed. */
void find_outliers(const count_table *table, int *cause);

#endif
