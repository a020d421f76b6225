/* A pool of count series that learn from each other, as the pooled forecaster's
 * kernels read it.
 *
 * The series lie end to end. Series i has the cells first[i] ... first[i+1]-1:
 * known[i] steps of data, and then its steps ahead, whose counts are missing.
 */
#ifndef RENEWALTS_FORECAST_POOL_H
#define RENEWALTS_FORECAST_POOL_H

#include "distributions/family.h"

typedef struct {
  const count_family *family;
  int series;
  int times;   /* the distinct times of all the series, past and ahead */
  int longest; /* the most cells in one series */
  const size_t *first;
  const int *known;
  /* A value for each cell. */
  const int *y;         /* negative if missing */
  const int *time;      /* from 1, and rising within a series */
  const double *total;  /* that the count is out of; NULL for none */
  const double *offset; /* of the linear predictor; NULL for none */
  const double *effect; /* of seasons and covariates, likewise */
  const double *noise;  /* the variance of that effect; NULL for none */
  bool restarts;        /* whether a series starts afresh after a shift */
} series_pool;

static inline int cells_of(const series_pool *pool, int i) {
  return (int)(pool->first[i + 1] - pool->first[i]);
}

static inline double total_of(const series_pool *pool, size_t cell) {
  return pool->total ? pool->total[cell] : INFINITY;
}

/* The family's denominator at a cell, or 0 if its count is missing. */
static inline double denominator_of(const series_pool *pool, size_t cell) {
  const int y = pool->y[cell];
  return y < 0 ? 0 : pool->family->denominator(y, total_of(pool, cell));
}

static inline double offset_of(const series_pool *pool, size_t cell) {
  return pool->offset ? pool->offset[cell] : 0;
}

static inline double effect_of(const series_pool *pool, size_t cell) {
  return pool->effect ? pool->effect[cell] : 0;
}

static inline double noise_of(const series_pool *pool, size_t cell) {
  return pool->noise ? pool->noise[cell] : 0;
}

/* a / b, or 0 where there was nothing to average. */
static inline double ratio_or_zero(double a, double b) {
  return b > 0 ? a / b : 0;
}

static inline double clamp(double x, double lo, double hi) {
  return x < lo ? lo : x > hi ? hi : x;
}

/* The sum of `x` over a window of `width` steps centred on each of n. An even
 * width gives its two end steps half weight. `out` may be `x`, and `total` is
 * room for n + 1 values. */
static inline void centred_sums(const double *x, int n, double width,
                                double *total, double *out) {
  const int half = (int)((width - 1) / 2);
  const double outer = (width - 1) / 2 - half;
  total[0] = 0;
  for (int t = 0; t < n; t++)
    total[t + 1] = total[t] + x[t];
  for (int t = 0; t < n; t++)
    out[t] =
        (1 - outer) *
            (total[min_int(t + half + 1, n)] - total[max_int(t - half, 0)]) +
        outer *
            (total[min_int(t + half + 2, n)] - total[max_int(t - half - 1, 0)]);
}

#endif
