#include "api/call.h"

void require(bool ok, const char *name) {
  if (!ok)
    stop_damaged(name);
}

SEXP element(SEXP list, const char *name) {
  require(TYPEOF(list) == VECSXP, name);
  SEXP names = Rf_getAttrib(list, R_NamesSymbol);
  for (R_xlen_t i = 0; i < Rf_xlength(names); i++)
    if (strcmp(CHAR(STRING_ELT(names, i)), name) == 0)
      return VECTOR_ELT(list, i);
  return R_NilValue;
}

int length_of(SEXP x, const char *name) {
  require(Rf_xlength(x) <= 1000000000, name);
  return (int)Rf_xlength(x);
}

double read_number(SEXP x, double lo, double hi, const char *name) {
  require((Rf_isReal(x) || Rf_isInteger(x) || Rf_isLogical(x)) &&
              Rf_xlength(x) == 1,
          name);
  const double value = Rf_asReal(x);
  require(value >= lo && value <= hi, name);
  return value;
}

int read_whole(SEXP x, int lo, int hi, const char *name) {
  const double value = read_number(x, lo, hi, name);
  require(value == floor(value), name);
  return (int)value;
}

const double *read_doubles(SEXP x, double count, double lo, double hi,
                           bool optional, const char *name) {
  if (optional && Rf_isNull(x))
    return NULL;
  require(Rf_isReal(x) && (double)Rf_xlength(x) == count, name);
  const double *value = REAL(x);
  bool inside = true;
  for (R_xlen_t i = 0; i < (R_xlen_t)count; i++)
    inside &= value[i] >= lo && value[i] <= hi;
  require(inside, name);
  return value;
}

const int *read_ints(SEXP x, double count, int lo, int hi, const char *name) {
  require(TYPEOF(x) == INTSXP && (double)Rf_xlength(x) == count, name);
  const int *value = INTEGER(x);
  bool inside = true;
  for (R_xlen_t i = 0; i < (R_xlen_t)count; i++)
    inside &= value[i] >= lo && value[i] <= hi;
  require(inside, name);
  return value;
}

const int *read_counts(SEXP x, double most) {
  require(TYPEOF(x) == INTSXP, "y");
  const int *y = INTEGER(x), n = length_of(x, "y");
  bool inside = true;
  for (int i = 0; i < n; i++)
    inside &= y[i] == NA_INTEGER || (y[i] >= 0 && y[i] <= most);
  require(inside, "y");
  return y;
}

polynomial read_polynomial(SEXP x, const char *name) {
  const int n = length_of(x, name);
  require(n >= 1 && n <= MOST_DEGREE + 1, name);
  const double *coef = read_doubles(x, n, -DBL_MAX, DBL_MAX, false, name);
  const polynomial a = polynomial_new(n - 1);
  memcpy(a.coef, coef, sizeof(double) * (size_t)n);
  return a;
}

static bool is_family(SEXP life, const char *name) {
  SEXP family = element(life, "family");
  return Rf_isString(family) && Rf_xlength(family) == 1 &&
         strcmp(CHAR(STRING_ELT(family, 0)), name) == 0;
}

static lifetime read_family(SEXP life) {
  SEXP hazard = element(life, "hazard");
  if (!Rf_isNull(hazard)) {
    const int n = length_of(hazard, "hazard");
    const double *h = read_doubles(hazard, n, 0, 1, false, "hazard");
    require(n > 0 && h[n - 1] > 0, "hazard");
    return lifetime_of_hazards(h, n);
  }
  if (is_family(life, "rational")) {
    const polynomial p =
        read_polynomial(element(life, "numerator"), "numerator");
    const polynomial q =
        read_polynomial(element(life, "denominator"), "denominator");
    require(p.coef[0] == 0 && q.coef[0] == 1, "denominator");
    return lifetime_of_ratio(p, q);
  }
  const double shape =
      read_number(element(life, "shape"), 1e-300, 1e6, "shape");
  if (is_family(life, "nbinom"))
    return lifetime_of_shape(
        LIFETIME_NBINOM, shape,
        read_number(element(life, "mean"), 1, DBL_MAX, "mean") - 1);
  const bool weibull = is_family(life, "weibull");
  require(weibull || (is_family(life, "pareto") && shape > 1), "family");
  return lifetime_of_shape(
      weibull ? LIFETIME_WEIBULL : LIFETIME_PARETO, shape,
      read_number(element(life, "scale"), 1e-300, DBL_MAX, "scale"));
}

lifetime read_lifetime(SEXP life) {
  const lifetime out = read_family(life);
  require(out.mean > 0.5, "lifetime");
  return out;
}

wait_tables read_waits(SEXP waits) {
  SEXP pmf = element(waits, "log_pmf"),
       survival = element(waits, "log_survival");
  require(Rf_isMatrix(pmf) && Rf_nrows(pmf) > 0 && Rf_ncols(pmf) > 1, "waits");
  wait_tables out = {Rf_nrows(pmf), Rf_ncols(pmf) - 1, NULL, NULL};
  const double cells = (double)Rf_xlength(pmf);
  read_doubles(pmf, cells, -INFINITY, 1e-6, false, "lifetime");
  read_doubles(survival, cells, -INFINITY, 1e-6, false, "lifetime");
  out.log_pmf = REAL(pmf);
  out.log_survival = REAL(survival);
  /* No lifetime is zero. */
  for (int s = 0; s < out.seasons; s++)
    require(out.log_survival[wait_column(&out, s)] == 0, "lifetime");
  return out;
}

const count_family *read_count_family(SEXP name) {
  require(TYPEOF(name) == STRSXP && XLENGTH(name) == 1, "family");
  const count_family *family = family_named(CHAR(STRING_ELT(name, 0)));
  require(family != NULL, "family");
  return family;
}

const double *read_totals(SEXP x, double count, const count_family *family) {
  const bool unbounded = isfinite(family->denominator(0, INFINITY));
  return read_doubles(x, count, 0, 2147483647, unbounded, "total");
}
