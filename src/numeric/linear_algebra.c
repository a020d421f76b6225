#define USE_FC_LEN_T
#include <R_ext/Lapack.h>
#include <R_ext/Memory.h>

#include "numeric/linear_algebra.h"

bool solve_linear(double *matrix, double *rhs, int n) {
  const void *mark = vmaxget();
  const int one = 1;
  int info = 0;
  if (n > 0)
    F77_CALL(dgesv)(&n, &one, matrix, &n, scratch_ints(n), rhs, &n, &info);
  vmaxset(mark);
  return info == 0;
}

/* Rounding can cost a matrix of very unequal entries its positive definiteness.
 * Its diagonal is then raised until it has a Cholesky factor. */
void invert_positive(double *matrix, int n) {
  const void *mark = vmaxget();
  const size_t size = (size_t)n, bytes = sizeof(double) * size * size;
  const double *given =
      (double *)memcpy(scratch_doubles((double)n * n), matrix, bytes);
  int info = 1;
  for (int digits = 16; info != 0 && digits >= -2; digits -= 2) {
    memcpy(matrix, given, bytes);
    for (size_t j = 0; j < size; j++)
      matrix[j * size + j] =
          fabs(matrix[j * size + j]) * (1 + pow(10, -digits));
    F77_CALL(dpotrf)("L", &n, matrix, &n, &info FCONE);
  }
  F77_CALL(dpotri)("L", &n, matrix, &n, &info FCONE);
  for (size_t j = 0; j < size; j++)
    for (size_t k = 0; k < j; k++)
      matrix[j * size + k] = matrix[k * size + j];
  vmaxset(mark);
}

bool eigenvalues(double *matrix, int n, double complex *value) {
  for (size_t i = 0; i < (size_t)n * (size_t)n; i++)
    if (!isfinite(matrix[i]))
      return false;
  if (n == 0)
    return true;
  const void *mark = vmaxget();
  const int one = 1, room = 40 * n + 5000;
  double *re = scratch_doubles(n), *im = scratch_doubles(n), unused = 0;
  int info = 0;
  F77_CALL(dgeev)
  ("N", "N", &n, matrix, &n, re, im, &unused, &one, &unused, &one,
   scratch_doubles(room), &room, &info FCONE FCONE);
  for (int i = 0; i < n; i++)
    value[i] = re[i] + im[i] * I;
  vmaxset(mark);
  return info == 0;
}
