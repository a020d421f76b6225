/* Probabilities of paths, with their scores and smoothed states. */
#include "call.h"

#include "single.h"

enum { WANT_LOGLIK, WANT_SCORE, WANT_STATES };

/* NaN if the stationary law under the shock is not found. */
static double run(const age_chain *chain, filter_effort effort,
                  filter_result *result) {
  if (chain->order == 0)
    independent_smooth(chain, result);
  else if (!filter_smooth(chain, effort, result))
    return NAN;
  return result->loglik;
}

SEXP call_filter(SEXP chain, SEXP y, SEXP effort, SEXP want) {
  age_chain model = read_chain(chain, length_of(y, "y"));
  model.y = read_counts(y, model.size);
  require(model.n > 0, "y");
  require_plain_ages(&model);
  require_filter_size(&model);
  const int wanted = read_whole(want, WANT_LOGLIK, WANT_STATES, "want");
  const int asked = read_whole(effort, FILTER_VERIFIED, FILTER_ROUGH, "effort");

  const char *names[] = {"loglik", "hazard",  "shift",    "effects",
                         "ages",   "missing", "verified", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  filter_result result = {0};
  if (wanted == WANT_SCORE) {
    result.hazard_score = add_doubles(out, 1, model.order + 1, -1);
    result.shift_score = add_doubles(out, 2, model.n, -1);
  } else if (wanted == WANT_STATES) {
    int missing = 0;
    for (int t = 0; t < model.n; t++)
      missing += model.y[t] < 0;
    result.ages = add_doubles(out, 4, model.n, model.order + 1);
    result.missing = add_doubles(out, 5, missing, missing ? model.size + 1 : 0);
  }
  const double loglik = run(&model, (filter_effort)asked, &result);
  SET_VECTOR_ELT(out, 0, Rf_ScalarReal(loglik));
  const char *effects[] = {"shock", ""};
  SET_VECTOR_ELT(out, 3, Rf_mkNamed(REALSXP, effects));
  REAL(VECTOR_ELT(out, 3))[0] = result.shock_score;
  SET_VECTOR_ELT(out, 6, Rf_ScalarLogical(result.verified));
  UNPROTECT(1);
  return out;
}

static void require_paths(SEXP paths) {
  require(Rf_isMatrix(paths) && Rf_ncols(paths) > 0, "y");
}

/* The log probability of each row of a matrix. */
SEXP call_paths(SEXP chain, SEXP paths) {
  require_paths(paths);
  age_chain model = read_chain(chain, Rf_ncols(paths));
  require_filter_size(&model);
  const size_t rows = (size_t)Rf_nrows(paths);
  const int *all = read_counts(paths, model.size), width = model.n;
  int *y = scratch_ints(width);
  model.y = y;
  SEXP out = PROTECT(Rf_allocVector(REALSXP, (R_xlen_t)rows));
  for (size_t row = 0; row < rows; row++) {
    const void *mark = vmaxget();
    /* Missing counts at the end sum to one. */
    model.n = 0;
    for (int t = 0; t < width; t++) {
      y[t] = all[row + rows * (size_t)t];
      model.n = y[t] >= 0 ? t + 1 : model.n;
    }
    filter_result result = {0};
    const double loglik = model.n ? run(&model, FILTER_VERIFIED, &result) : 0;
    REAL(out)[row] = loglik;
    vmaxset(mark);
    interrupt_check_now();
  }
  UNPROTECT(1);
  return out;
}

/* The same for one unit with any lifetime. */
SEXP call_single(SEXP waits, SEXP paths, SEXP tilt) {
  require_paths(paths);
  const wait_tables tables = read_waits(waits);
  const int rows = Rf_nrows(paths), *y = read_counts(paths, 1);
  single_filter f = single_new(&tables, Rf_ncols(paths));
  const double *s = read_doubles(tilt, f.n, -INFINITY, DBL_MAX, true, "s");
  SEXP out = PROTECT(Rf_allocVector(REALSXP, rows));
  for (int row = 0; row < rows; row++) {
    const double loglik = single_run(&f, y + row, (size_t)rows, s, NULL);
    REAL(out)[row] = loglik;
  }
  UNPROTECT(1);
  return out;
}
