/* Second moments and linear prediction. */
#include "api/call.h"

#include "distributions/overlap.h"
#include "numeric/levinson.h"
#include "renewal/kalman.h"
#include "renewal/marginal.h"

static age_chain read_moment_chain(SEXP chain, int n) {
  const age_chain model = read_chain(chain, n);
  require_fixed_units(&model);
  require(model.shock == 0 || model.order <= MOST_SHOCK_ORDER, "order");
  return model;
}

static SEXP new_moments(const char *second) {
  const char *names[] = {"mean", second, ""};
  return Rf_mkNamed(VECSXP, names);
}

/* NULL if the chain has no stationary covariance, as for the next. */
SEXP call_kalman(SEXP chain, SEXP y) {
  age_chain model = read_moment_chain(chain, length_of(y, "y"));
  model.y = read_observations(read_counts(y, model.size), model.n, R_NilValue);
  require(model.n > 0, "y");
  SEXP out = PROTECT(new_moments("variance"));
  double *mean = add_doubles(out, 0, model.n, -1);
  const bool done =
      kalman_predict(&model, mean, add_doubles(out, 1, model.n, -1));
  UNPROTECT(1);
  return done ? out : R_NilValue;
}

SEXP call_chain_covariance(SEXP chain, SEXP lags) {
  age_chain model = read_chain(chain, 1);
  require_plain_ages(&model);
  const bool linear =
      !is_open(&model) && model.latent_sd == 0 && model.zeros == 0;
  model = linear ? read_moment_chain(chain, 1) : with_count_class(model);
  const int n = read_whole(lags, 0, 1000000000, "lag.max") + 1;
  SEXP out = PROTECT(new_moments("covariance"));
  double *mean = add_doubles(out, 0, 1, -1);
  double *covariance = add_doubles(out, 1, n, -1);
  const bool done = linear
                        ? chain_autocovariance(&model, n, mean, covariance)
                        : marginal_autocovariance(&model, n, mean, covariance);
  UNPROTECT(1);
  return done ? out : R_NilValue;
}

SEXP call_marginal_means(SEXP chain, SEXP n) {
  const age_chain model =
      with_count_class(read_chain(chain, read_whole(n, 1, 1000000000, "n")));
  require_plain_ages(&model);
  SEXP out = PROTECT(Rf_allocVector(REALSXP, model.n));
  const bool done =
      marginal_means(&model,
                     read_doubles(element(chain, "latent"), model.n, -300, 300,
                                  true, "latent"),
                     REAL(out));
  UNPROTECT(1);
  return done ? out : R_NilValue;
}

static const double *read_covariance(SEXP covariance, int *lags) {
  *lags = length_of(covariance, "covariance") - 1;
  require(*lags >= 0, "covariance");
  return read_doubles(covariance, *lags + 1, -DBL_MAX, DBL_MAX, false,
                      "covariance");
}

SEXP call_levinson(SEXP covariance, SEXP series_mean, SEXP y) {
  int lags;
  const double *gamma = read_covariance(covariance, &lags);
  const double centre = read_number(series_mean, 0, DBL_MAX, "mean");
  const int n = length_of(y, "y"), *counts = read_counts(y, INFINITY);
  SEXP out = PROTECT(new_moments("variance"));
  double *mean = add_doubles(out, 0, n, -1);
  levinson_predict(gamma, lags, centre, counts, n, mean,
                   add_doubles(out, 1, n, -1));
  UNPROTECT(1);
  return out;
}

SEXP call_partial(SEXP covariance) {
  int lags;
  const double *gamma = read_covariance(covariance, &lags);
  SEXP out = PROTECT(Rf_allocVector(REALSXP, lags));
  partial_autocorrelation(gamma, lags, REAL(out));
  UNPROTECT(1);
  return out;
}

SEXP call_overlap(SEXP mean, SEXP dispersion) {
  const double size = read_number(mean, 0, 1e15, "size");
  return Rf_ScalarReal(expected_overlap(
      size, read_number(dispersion, 1e-15, INFINITY, "dispersion")));
}
