/* Renewal sequences, generating functions and the ARMA form. */
#include "api/call.h"

#include "renewal/factorise.h"
#include "renewal/generating.h"
#include "renewal/sequence.h"

SEXP call_sequence(SEXP life, SEXP n, SEXP centred) {
  lifetime dist = read_lifetime(life);
  const int terms = read_whole(n, 1, 1000000000, "lag.max");
  SEXP out = PROTECT(Rf_allocVector(REALSXP, terms));
  if (read_whole(centred, 0, 1, "centred"))
    renewal_deviations(&dist, terms, REAL(out));
  else
    renewal_sequence(&dist, terms, REAL(out));
  UNPROTECT(1);
  return out;
}

SEXP call_seasonal_sequence(SEXP waits) {
  const wait_tables tables = read_waits(waits);
  SEXP out = PROTECT(Rf_allocVector(REALSXP, tables.length));
  process_renewals(&tables, REAL(out));
  UNPROTECT(1);
  return out;
}

SEXP call_generating(SEXP life, SEXP z) {
  lifetime dist = read_lifetime(life);
  const int n = length_of(z, "z");
  require(Rf_isComplex(z), "z");
  double complex *at = scratch_complex(n), *value = scratch_complex(n);
  for (int i = 0; i < n; i++) {
    at[i] = COMPLEX(z)[i].r + COMPLEX(z)[i].i * I;
    require(isfinite(cabs(at[i])) && at[i] != 0, "z");
  }
  generating_function(&dist, at, n, value);
  return complex_vector(value, n);
}

static SEXP wrap_form(const arma_form *form) {
  const char *names[] = {"phi", "theta", "phi_roots", "theta_roots", "k", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  add_polynomial(out, 0, form->phi);
  add_polynomial(out, 1, form->theta);
  SET_VECTOR_ELT(out, 2, complex_vector(form->phi_roots, form->phi.degree));
  SET_VECTOR_ELT(out, 3, complex_vector(form->theta_roots, form->theta.degree));
  SET_VECTOR_ELT(out, 4, Rf_ScalarReal(form->k));
  UNPROTECT(1);
  return out;
}

/* NULL if the roots cannot be found, as for the next. */
SEXP call_factorise(SEXP life) {
  lifetime dist = read_lifetime(life);
  require(dist.family == LIFETIME_RATIONAL ||
              (dist.family == LIFETIME_HAZARD && dist.order <= MOST_DEGREE),
          "lifetime");
  int span, gap;
  lifetime_lattice(&dist, &span, &gap);
  arma_form form;
  return factorise(&dist, gap, &form) ? wrap_form(&form) : R_NilValue;
}

SEXP call_factorise_open(SEXP hazard) {
  const int order = length_of(hazard, "hazard");
  const double *h =
      read_doubles(hazard, order, 0, 1 - DBL_EPSILON, false, "hazard");
  require(order <= MOST_DEGREE && (order == 0 || h[order - 1] > 0), "hazard");
  arma_form form;
  return factorise_open(h, order, &form) ? wrap_form(&form) : R_NilValue;
}
