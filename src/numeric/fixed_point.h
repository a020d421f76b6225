/* Anderson acceleration of an iteration x <- g(x). */
#ifndef RENEWALTS_NUMERIC_FIXED_POINT_H
#define RENEWALTS_NUMERIC_FIXED_POINT_H

#include "numeric/runtime.h"

typedef struct {
  int n, depth;
  int stored; /* differences held; -1 before the first step */
  double *last_image, *last_residual;
  double *basis;  /* orthonormal differences of residuals, a column each */
  double *images; /* the same combinations of differences of g */
} accelerator;

accelerator accelerator_new(int n);

/* Forgets the history, so that the next step is a plain one. */
void accelerator_restart(accelerator *a);

/* Given x and image = g(x), replaces x by the next iterate. */
void accelerate(accelerator *a, double *x, const double *image);

#endif
