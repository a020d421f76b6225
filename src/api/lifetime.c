/* Lifetimes, and the equilibrium of a process made of them. */
#include "api/call.h"

enum { LOG_PMF, LOG_SURVIVAL, HAZARD, QUANTILE };

static double value_at(lifetime *life, int what, double x) {
  switch (what) {
  case LOG_PMF:
    return lifetime_log_pmf(life, x);
  case LOG_SURVIVAL:
    return lifetime_log_survival(life, x);
  case HAZARD:
    return lifetime_hazard(life, x);
  default:
    return lifetime_quantile(life, x);
  }
}

SEXP call_lifetime_values(SEXP life, SEXP what, SEXP x) {
  lifetime dist = read_lifetime(life);
  const int which = read_whole(what, LOG_PMF, QUANTILE, "what");
  const int n = length_of(x, "x");
  const double *at =
      which == QUANTILE
          ? read_doubles(x, n, -INFINITY, 0, false, "p")
          : read_doubles(x, n, which == LOG_PMF || which == HAZARD, DBL_MAX,
                         false, "x");
  SEXP out = PROTECT(Rf_allocVector(REALSXP, n));
  double *value = REAL(out), work = 0;
  for (int i = 0; i < n; i++) {
    value[i] = value_at(&dist, which, at[i]);
    interrupt_check(&work, 1000);
  }
  UNPROTECT(1);
  return out;
}

SEXP call_lifetime_facts(SEXP life) {
  lifetime dist = read_lifetime(life);
  int span, gap;
  lifetime_lattice(&dist, &span, &gap);
  const double facts[] = {dist.mean, lifetime_variance(&dist), span, gap};
  const char *names[] = {"mean", "variance", "span", "gap", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  for (int i = 0; i < 4; i++)
    SET_VECTOR_ELT(out, i, Rf_ScalarReal(facts[i]));
  UNPROTECT(1);
  return out;
}

/* The index and value of the first negative coefficient, or NULL. */
SEXP call_first_negative(SEXP numerator, SEXP denominator, SEXP terms) {
  const polynomial p = read_polynomial(numerator, "numerator");
  recurrence r = recurrence_new(p, read_polynomial(denominator, "denominator"));
  const int n = read_whole(terms, 1, 4000000, "terms");
  for (int i = 0; i < n && r.negative_at < 0; i++)
    recurrence_log(&r, i);
  if (r.negative_at < 0)
    return R_NilValue;
  SEXP out = Rf_allocVector(REALSXP, 2);
  REAL(out)[0] = r.negative_at;
  REAL(out)[1] = r.negative;
  return out;
}

static lifetime *read_seasons(SEXP lives, int *seasons) {
  *seasons = length_of(lives, "lifetimes");
  require(TYPEOF(lives) == VECSXP && *seasons >= 1 && *seasons <= MOST_DEGREE,
          "lifetimes");
  lifetime *life = (lifetime *)scratch(*seasons, sizeof(lifetime));
  for (int s = 0; s < *seasons; s++)
    life[s] = read_lifetime(VECTOR_ELT(lives, s));
  return life;
}

SEXP call_rates(SEXP lives) {
  int seasons;
  lifetime *life = read_seasons(lives, &seasons);
  const char *names[] = {"rates", "status", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  const process_status status =
      process_rates(life, seasons, add_doubles(out, 0, seasons, -1));
  SET_VECTOR_ELT(out, 1, Rf_ScalarInteger((int)status));
  UNPROTECT(1);
  return out;
}

SEXP call_waits(SEXP lives, SEXP rates, SEXP length) {
  wait_tables waits = {read_whole(length, 1, 1000000000, "n"), 0, NULL, NULL};
  lifetime *life = read_seasons(lives, &waits.seasons);
  const double *rate =
      read_doubles(rates, waits.seasons, 0, 1 + 1e-9, false, "rates");
  const char *names[] = {"log_pmf", "log_survival", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  waits.log_pmf = add_doubles(out, 0, waits.length, waits.seasons + 1);
  waits.log_survival = add_doubles(out, 1, waits.length, waits.seasons + 1);
  process_waits(life, rate, &waits);
  UNPROTECT(1);
  return out;
}
