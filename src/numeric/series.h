/* Products and quotients of power series, to n terms. Short operands are
 * handled directly, in linear time; long ones by the fast Fourier transform,
 * whose errors are relative to the largest terms. */
#ifndef RENEWALTS_NUMERIC_SERIES_H
#define RENEWALTS_NUMERIC_SERIES_H

#include "numeric/runtime.h"

/* `a` has na terms and `b` has nb. `out` overlaps neither. */
void series_multiply(const double *a, int na, const double *b, int nb, int n,
                     double *out);

/* a / b, where b[0] = 1. */
void series_divide(const double *a, int na, const double *b, int nb, int n,
                   double *out);

#endif
