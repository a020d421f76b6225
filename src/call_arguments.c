#include "call.h"

#include "shock.h"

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

static const int *read_successor(SEXP x, int order) {
  int *successor = scratch_ints(order), *seen = scratch_ints(order + 1.0);
  require(Rf_isNull(x) || (TYPEOF(x) == INTSXP && Rf_xlength(x) == order),
          "successor");
  for (int j = 0; j < order; j++) {
    successor[j] = Rf_isNull(x) ? j + 1 : INTEGER(x)[j];
    require(successor[j] >= 1 && successor[j] <= order && !seen[successor[j]]++,
            "successor");
  }
  return successor;
}

age_chain read_chain(SEXP chain, int n) {
  SEXP hazard = element(chain, "hazard"), shock = element(chain, "shock");
  require(Rf_isReal(hazard) && length_of(hazard, "hazard") > 0, "hazard");
  age_chain out = {0};
  out.n = n;
  out.size = read_whole(element(chain, "size"), 1, 2147483646, "size");
  out.order = Rf_nrows(hazard) - 1;
  out.phases = Rf_ncols(hazard);
  out.hazard = read_doubles(hazard, (out.order + 1.0) * out.phases, 0, 1, false,
                            "hazard");
  out.successor = read_successor(element(chain, "successor"), out.order);
  out.start =
      read_doubles(element(chain, "start"), out.order + 1, 0, 1, true, "start");
  out.shock = Rf_isNull(shock) ? 0 : read_number(shock, 0, MOST_SHOCK, "shock");
  /* The square of a smaller shock is zero. */
  out.shock = out.shock < 1e-150 ? 0 : out.shock;
  out.shift =
      read_doubles(element(chain, "shift"), n, -600, 600, true, "shift");
  require(out.start || out.hazard[out.order] > 0, "hazard");
  require(out.shock == 0 || (out.phases == 1 && !out.start), "shock");
  return out;
}

void require_plain_ages(const age_chain *chain) {
  require(chain->phases == 1 && !chain->start, "hazard");
  for (int j = 0; j < chain->order; j++)
    require(chain->successor[j] == j + 1, "successor");
}

/* R applies the documented limit; this one keeps every index within an int. */
void require_filter_size(const age_chain *chain) {
  double states = 1;
  for (int j = 1; j < chain->order && states <= MOST_STATES; j++)
    states *= (chain->size + (double)j) / j;
  require(chain->order == 0 ||
              (states <= MOST_STATES && chain->size <= MOST_STATES),
          "size");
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
