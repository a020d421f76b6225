/* Finds a sudden and lasting shift in the level of a steady series, by Page's
 * CUSUM on each side of the level since the last one. */
#ifndef RENEWALTS_FORECAST_SHIFT_H
#define RENEWALTS_FORECAST_SHIFT_H

#include "forecast/pool.h"

typedef struct {
  double top, bottom;
} discounted;

static inline void discount(discounted *sums, double decay, double top,
                            double bottom) {
  sums->top = flush_tiny(decay * sums->top) + top;
  sums->bottom = flush_tiny(decay * sums->bottom) + bottom;
}

/* A run of counts on one side of the level, which began at step `from`. */
typedef struct {
  int from, counts;
  double statistic;
  double
      scale; /* of an error as it began, which the run itself must not raise */
  discounted level;
} level_run;

/* It starts as zeros. */
typedef struct {
  discounted level;
  /* Of the errors about the level: the last, and the discounted sums of their
   * squares, of their products at lag 1, and of 1. */
  double last, squares, products, count;
  level_run runs[2]; /* above, and below */
} shift_detector;

/* Takes in the count y at step t, whose ratio is the level times `factor`.
 * Returns the run if that shows a shift, and otherwise NULL. */
const level_run *detect_shift(shift_detector *x, const count_family *family,
                              int t, double y, double total, double factor);

#endif
