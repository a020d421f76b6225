/* Arithmetic on polynomials. A failure to find roots gives NULL. */
#include "api/call.h"

#include "numeric/series.h"

SEXP call_multiply(SEXP a, SEXP b, SEXP n) {
  const int na = length_of(a, "a"), nb = length_of(b, "b");
  const double *x = read_doubles(a, na, -DBL_MAX, DBL_MAX, false, "a");
  const double *y = read_doubles(b, nb, -DBL_MAX, DBL_MAX, false, "b");
  const int terms = read_whole(n, 0, 1000000000, "n");
  SEXP out = PROTECT(Rf_allocVector(REALSXP, terms));
  series_multiply(x, na, y, nb, terms, REAL(out));
  UNPROTECT(1);
  return out;
}

SEXP call_roots(SEXP coef) {
  const polynomial a = read_polynomial(coef, "polynomial");
  double complex *root = scratch_complex(a.degree);
  return polynomial_roots(a, root) ? complex_vector(root, a.degree)
                                   : R_NilValue;
}

SEXP call_reduce(SEXP numerator, SEXP denominator) {
  polynomial p = read_polynomial(numerator, "numerator");
  polynomial q = read_polynomial(denominator, "denominator");
  if (!cancel_common_roots(&p, &q))
    return R_NilValue;
  const char *names[] = {"numerator", "denominator", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  add_polynomial(out, 0, p);
  add_polynomial(out, 1, q);
  UNPROTECT(1);
  return out;
}
