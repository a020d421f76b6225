/* One-step distributions. Every engine takes the same request and returns the
 * same list, or NULL if it fails. */
#include "api/call.h"

#include "distributions/matched.h"
#include "filter/level.h"
#include "filter/single.h"
#include "simulate/particle.h"

#include <R_ext/Random.h>

static double *add_missing(SEXP list, int at, int rows, int columns) {
  double *x = add_doubles(list, at, rows, columns);
  for (size_t i = 0; i < (size_t)rows * (size_t)max_int(columns, columns < 0);
       i++)
    x[i] = NA_REAL;
  return x;
}

/* Positive if the pmf may stop short of its width, where the tail is this. */
static double read_tail(SEXP request) {
  SEXP tail = element(request, "tail");
  return Rf_isNull(tail) ? 0 : read_number(tail, 0, 1, "tail");
}

/* Points `out` into a new list, which the caller protects. */
static SEXP new_result(SEXP y, double most, SEXP request, predictive *out) {
  SEXP quantiles = element(request, "probs");
  out->n = length_of(y, "y");
  out->y = read_observations(read_counts(y, most), out->n, R_NilValue);
  require(out->n > 0, "y");
  out->first =
      read_whole(element(request, "first"), 1, out->n + 1, "first") - 1;
  out->quantiles = length_of(quantiles, "probs");
  out->quantile_prob =
      read_doubles(quantiles, out->quantiles, 0, 1, false, "probs");
  out->width = read_whole(element(request, "width"), 0, 2147483647, "width");

  const char *names[] = {"mean",      "variance", "log_prob", "summary",
                         "quantiles", "pmf",      "beyond",   ""};
  SEXP result = PROTECT(Rf_mkNamed(VECSXP, names));
  const int rows = out->n - out->first;
  out->mean = add_missing(result, 0, out->n, -1);
  out->variance = add_missing(result, 1, out->n, -1);
  out->log_prob = add_missing(result, 2, out->n, -1);
  out->summary = add_missing(result, 3, rows, SUMMARY_COLUMNS);
  out->quantile = add_missing(result, 4, rows, out->quantiles);
  if (out->width > 0 && read_tail(request) > 0)
    out->dist = (count_distribution *)scratch(rows, sizeof(count_distribution));
  else
    out->pmf = add_doubles(result, 5, rows, out->width);
  UNPROTECT(1);
  return result;
}

/* Unprotects the result, and gives it its pmf if that had to wait. */
static SEXP finish_result(SEXP result, bool done, SEXP request,
                          const predictive *out) {
  if (done && out->dist)
    add_count_distributions(result, 5, out->dist, out->n - out->first,
                            out->width, read_tail(request));
  UNPROTECT(1);
  return done ? result : R_NilValue;
}

SEXP call_predict_filter(SEXP chain, SEXP y, SEXP request) {
  age_chain model = read_chain(chain, length_of(y, "y"));
  predictive out = {0};
  SEXP result = PROTECT(new_result(y, model.size, request, &out));
  read_chain_counts(chain, INTEGER(y), &model);
  out.y = model.y;
  out.uniform =
      read_doubles(element(request, "uniform"), out.n, 0, 1, true, "uniform");
  out.skips_past = Rf_asLogical(element(request, "skips_past")) == TRUE;
  const bool done = level_predict(&model, read_budget(chain, "budget"),
                                  read_budget(request, "budget"), &out);
  return finish_result(result, done, request, &out);
}

SEXP call_predict_single(SEXP waits, SEXP y, SEXP request) {
  const wait_tables tables = read_waits(waits);
  predictive out = {0};
  SEXP result = PROTECT(new_result(y, 1, request, &out));
  single_filter f = single_new(&tables, out.n);
  single_run(&f, INTEGER(y), 1, NULL, &out);
  return finish_result(result, true, request, &out);
}

static particle_model read_particle_settings(SEXP model, int n) {
  SEXP counted = element(model, "counted"), delay = element(model, "delay");
  const age_chain chain = read_chain(model, n);
  require_plain_ages(&chain);
  require_fixed_units(&chain);
  require(chain.size <= 10000, "size");
  const particle_model particle_settings = {
      read_whole(element(model, "particles"), 1, 100000, "particles"),
      chain.size,
      read_whole(element(model, "most"), 1, chain.size, "most"),
      read_doubles(counted, chain.size + 1, 0, 1, false, "counted"),
      chain.order,
      chain.hazard,
      read_doubles(delay, n, 0, 1, true, "delay"),
      chain.eta,
      chain.shock};
  return particle_settings;
}

/* As call_simulate_chain(). */
SEXP call_simulate_particle(SEXP model, SEXP y, SEXP known, SEXP paths) {
  const int n = length_of(y, "y"), from = read_whole(known, 0, n, "known");
  const particle_model particle_settings = read_particle_settings(model, n);
  const observation *counts =
      read_observations(read_counts(y, particle_settings.most), n, R_NilValue);
  const int count = read_whole(paths, 1, 100000000, "nsim");
  require((double)(n - from) * count <= 1e9, "nsim");
  SEXP out = PROTECT(Rf_allocMatrix(INTSXP, n - from, count));
  GetRNGstate();
  const bool done =
      particle_paths(&particle_settings, counts, from, n, count, INTEGER(out));
  PutRNGstate();
  UNPROTECT(1);
  return done ? out : R_NilValue;
}

SEXP call_predict_particle(SEXP model, SEXP y, SEXP request) {
  const particle_model particle_settings =
      read_particle_settings(model, length_of(y, "y"));
  predictive out = {0};
  SEXP result = PROTECT(new_result(y, particle_settings.most, request, &out));
  GetRNGstate();
  const bool done = particle_predict(&particle_settings, &out);
  PutRNGstate();
  return finish_result(result, done, request, &out);
}

SEXP call_predict_matched(SEXP moments, SEXP y, SEXP request) {
  const double size =
      read_number(element(moments, "size"), 1, INFINITY, "size");
  const int n = length_of(y, "y");
  const double *mean = read_doubles(element(moments, "mean"), n, -DBL_MAX,
                                    DBL_MAX, false, "mean");
  const double *variance = read_doubles(element(moments, "variance"), n, 0,
                                        DBL_MAX, false, "variance");
  predictive out = {0};
  SEXP result = PROTECT(new_result(y, size, request, &out));
  memcpy(out.mean, mean, sizeof(double) * (size_t)n);
  memcpy(out.variance, variance, sizeof(double) * (size_t)n);
  matched_predict(size, &out);
  return finish_result(result, true, request, &out);
}
