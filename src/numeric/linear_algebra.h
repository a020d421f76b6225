/* The calls to LAPACK. Matrices are n x n, by column, and are overwritten. */
#ifndef RENEWALTS_NUMERIC_LINEAR_ALGEBRA_H
#define RENEWALTS_NUMERIC_LINEAR_ALGEBRA_H

#include "numeric/runtime.h"

#include <complex.h>

/* Replaces `rhs` by the solution. Returns false if the matrix is singular. */
bool solve_linear(double *matrix, double *rhs, int n);

/* Inverts a symmetric matrix that a prior has made positive definite. */
void invert_positive(double *matrix, int n);

/* Balances first. Returns false if the QR iteration fails. */
bool eigenvalues(double *matrix, int n, double complex *value);

static inline double complex *scratch_complex(double count) {
  return (double complex *)scratch(count, sizeof(double complex));
}

#endif
