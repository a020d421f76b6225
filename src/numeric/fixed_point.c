#include "numeric/fixed_point.h"

accelerator accelerator_new(int n) {
  const int depth = min_int(n, 30);
  const accelerator a = {n,
                         depth,
                         -1,
                         scratch_doubles(n),
                         scratch_doubles(n),
                         scratch_doubles((double)n * depth),
                         scratch_doubles((double)n * depth)};
  return a;
}

void accelerator_restart(accelerator *a) {
  a->stored = -1;
}

static double inner(const double *x, const double *y, size_t n) {
  double sum = 0;
  for (size_t i = 0; i < n; i++)
    sum += x[i] * y[i];
  return sum;
}

static void subtract(double *x, double factor, const double *y, size_t n) {
  for (size_t i = 0; i < n; i++)
    x[i] -= factor * y[i];
}

/* Appends the newest difference by Gram-Schmidt. Returns false, leaving the
 * history alone, if that is full or spans the difference already. */
static bool extend(accelerator *a, const double *x, const double *image) {
  const size_t n = (size_t)a->n;
  if (a->stored == a->depth)
    return false;
  double *q = a->basis + n * (size_t)a->stored;
  double *g = a->images + n * (size_t)a->stored;
  for (size_t i = 0; i < n; i++) {
    q[i] = image[i] - x[i] - a->last_residual[i];
    g[i] = image[i] - a->last_image[i];
  }
  const double before = inner(q, q, n);
  for (size_t k = 0; k < (size_t)a->stored; k++) {
    const double along = inner(q, a->basis + n * k, n);
    subtract(q, along, a->basis + n * k, n);
    subtract(g, along, a->images + n * k, n);
  }
  const double after = inner(q, q, n);
  if (!(after > 1e-12 * before))
    return false;
  const double scale = 1 / sqrt(after);
  for (size_t i = 0; i < n; i++) {
    q[i] *= scale;
    g[i] *= scale;
  }
  a->stored++;
  return true;
}

void accelerate(accelerator *a, double *x, const double *image) {
  const size_t n = (size_t)a->n;
  if (a->stored < 0) {
    a->stored = 0;
  } else if (!extend(a, x, image)) {
    a->stored = 0;
    extend(a, x, image);
  }
  for (size_t i = 0; i < n; i++) {
    a->last_residual[i] = image[i] - x[i];
    x[i] = a->last_image[i] = image[i];
  }
  for (size_t k = 0; k < (size_t)a->stored; k++)
    subtract(x, inner(a->last_residual, a->basis + n * k, n), a->images + n * k,
             n);
}
