/* The exact filter for one unit with any lifetime. It sums over the time of
 * the latest renewal, so a step costs one term for each missing value since
 * the last observed one. */
#ifndef RENEWALTS_FILTER_SINGLE_H
#define RENEWALTS_FILTER_SINGLE_H

#include "distributions/predictive.h"
#include "renewal/process.h"

typedef struct {
  const wait_tables *waits; /* longer than any run without an observed one */
  int n;
  int *time;          /* workspace, n + 1 */
  double *log_weight; /* workspace, n + 1 */
  double work;
} single_filter;

single_filter single_new(const wait_tables *waits, int n);

/* The log probability of the path y[0], y[stride], ..., of zeros, ones and
 * negative (missing) values. Unless `tilt` is NULL, a renewal at time t also
 * multiplies it by exp(tilt[t]). Unless `out` is NULL, records the one-step
 * distributions there. */
double single_run(single_filter *f, const int *y, size_t stride,
                  const double *tilt, predictive *out);

#endif
