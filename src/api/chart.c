/* Control charts, and the limit of a CUSUM. */
#include "api/call.h"

#include "filter/chart.h"

/* With the model's own linear predictors, it stays inside the range of a
 * double. */
static double read_log_shift(SEXP x) {
  return read_number(x, 0, 20, "shift");
}

/* NULL if the counts before those that are watched are impossible. */
SEXP call_chart(SEXP chain, SEXP y, SEXP settings) {
  const age_chain model = read_series(chain, y);
  require(!model.start && model.level_sd == 0, "model");
  const char *names[] = {"expected", "threshold", "risk",
                         "p_value",  "statistic", ""};
  SEXP result = PROTECT(Rf_mkNamed(VECSXP, names));
  chart out = {
      .from = read_whole(element(settings, "known"), 0, model.n, "known"),
      .lag = read_whole(element(settings, "lag"), 1, 1000, "lag"),
      .alpha = read_number(element(settings, "alpha"), 0, 1, "alpha"),
      .log_shift = read_log_shift(element(settings, "log_shift")),
      .limit = read_number(element(settings, "limit"), 0, DBL_MAX, "limit")};
  double **columns[] = {&out.mean, &out.threshold, &out.risk, &out.p_value,
                        &out.statistic};
  for (int j = 0; j < 5; j++)
    *columns[j] = add_doubles(result, j, model.n - out.from, -1);
  const bool done = chart_run(&model, read_budget(chain, "budget"), &out);
  UNPROTECT(1);
  return done ? result : R_NilValue;
}

SEXP call_chart_ratios(SEXP chain, SEXP y, SEXP log_shift) {
  const age_chain model = read_series(chain, y);
  require(!model.start && model.level_sd == 0, "model");
  SEXP ratio = PROTECT(Rf_allocVector(REALSXP, model.n));
  const bool done =
      chart_ratios(&model, read_log_shift(log_shift), REAL(ratio));
  UNPROTECT(1);
  return done ? ratio : R_NilValue;
}

/* The limit, and the mean run length that it gives. */
SEXP call_cusum_limit(SEXP ratio, SEXP length) {
  const int n = length_of(ratio, "ratio");
  const double *values =
      read_doubles(ratio, n, -INFINITY, INFINITY, false, "ratio");
  SEXP out = PROTECT(Rf_allocVector(REALSXP, 2));
  double *found = REAL(out);
  found[0] =
      cusum_limit(values, n, read_number(length, 1, 1e9, "arl"), found + 1);
  UNPROTECT(1);
  return out;
}
