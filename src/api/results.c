/* Builds the values that entry points return. */
#include "api/call.h"

double *add_doubles(SEXP list, int at, double rows, double columns) {
  const double cells = rows * (columns < 0 ? 1 : columns);
  if (cells > 5e8 || columns > 5e8)
    stop_memory(cells * sizeof(double));
  SEXP x = columns < 0 ? Rf_allocVector(REALSXP, (R_xlen_t)rows)
                       : Rf_allocMatrix(REALSXP, (int)rows, (int)columns);
  SET_VECTOR_ELT(list, at, x);
  double *value = REAL(x);
  for (R_xlen_t i = 0; i < (R_xlen_t)cells; i++)
    value[i] = 0;
  return value;
}

void add_polynomial(SEXP list, int at, polynomial a) {
  memcpy(add_doubles(list, at, a.degree + 1, -1), a.coef,
         sizeof(double) * ((size_t)a.degree + 1));
}

SEXP complex_vector(const double complex *z, int n) {
  SEXP x = Rf_allocVector(CPLXSXP, n);
  for (int i = 0; i < n; i++) {
    COMPLEX(x)[i].r = creal(z[i]);
    COMPLEX(x)[i].i = cimag(z[i]);
  }
  return x;
}

/* A long tail is followed less far where the table would be large. */
static double columns_for(const count_distribution *dist, int rows,
                          double tail) {
  const double tails[] = {tail, 1e-9, 1e-6}, cells[] = {2e6, 2e7, INFINITY};
  double columns = 0;
  for (int k = 0; k < 3; k++)
    for (int i = 0; i < rows; i++)
      columns =
          fmax(columns, fmin(count_distribution_top(dist + i, tails[k]) + 1.0,
                             floor(cells[k] / rows)));
  return columns;
}

void add_count_distributions(SEXP list, int at, const count_distribution *dist,
                             int rows, int width, double tail) {
  const double columns = tail > 0 ? columns_for(dist, rows, tail) : width;
  if (columns > width)
    return;
  double *pmf = add_doubles(list, at, rows, columns);
  double *beyond = add_doubles(list, at + 1, rows, -1), work = 0;
  for (int i = 0; i < rows; i++) {
    beyond[i] =
        count_distribution_write(dist + i, (int)columns, pmf + i, (size_t)rows);
    interrupt_check(&work, 5 * columns);
  }
}
