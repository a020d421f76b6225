/* Real polynomials, with coefficients rising from z^0. */
#ifndef RENEWALTS_NUMERIC_POLYNOMIAL_H
#define RENEWALTS_NUMERIC_POLYNOMIAL_H

#include "numeric/linear_algebra.h"

/* Finding roots takes cubic time and cannot be interrupted. */
#define MOST_DEGREE 1000

typedef struct {
  int degree;
  double *coef;
} polynomial;

/* All zeros. */
polynomial polynomial_new(int degree);

static inline double coefficient(polynomial a, int i) {
  return i >= 0 && i <= a.degree ? a.coef[i] : 0;
}

double complex polynomial_at(polynomial a, double complex z);

/* Writes a.degree roots. The first and last coefficients are not zero. */
bool polynomial_roots(polynomial a, double complex *root);

/* (scale a - b) / (1 - z), where the difference vanishes at z = 1. Leading
 * coefficients that are only rounding error are dropped. */
polynomial divide_difference(double scale, polynomial a, polynomial b);

/* Cancels the roots that the two share to within rounding error, keeping
 * their ratio. The denominator's first coefficient is one, before and after. */
bool cancel_common_roots(polynomial *numerator, polynomial *denominator);

#endif
