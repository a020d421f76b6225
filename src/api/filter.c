/* Probabilities of paths, with their scores and smoothed states. */
#include "api/call.h"

#include "filter/feedback.h"
#include "filter/single.h"

/* NaN if the stationary distribution under the shock is not found. */
static double run(const age_chain *chain, filter_effort effort, double budget,
                  SEXP work, filter_result *result) {
  arena tape = {0};
  require(Rf_isNull(work) || TYPEOF(work) == RAWSXP, "work");
  if (!Rf_isNull(work))
    arena_lend(&tape, RAW(work), (size_t)XLENGTH(work));
  const age_chain given = with_feedback(chain);
  if (given.dispersion && result->hazard_score)
    result->dispersion_score = scratch_doubles(chain->n);
  if (!filter_smooth(&given, effort, budget, tape, result))
    return NAN;
  if (result->hazard_score && (chain->gamma || chain->feedback_sd > 0))
    feedback_score(chain, result);
  return result->loglik;
}

static SEXP effects_vector(const effect_scores *effects) {
  const char *names[] = {"shock",       "latent_sd",      "latent_ar", "zeros",
                         "feedback_sd", "feedback_decay", ""};
  const double values[] = {effects->shock,       effects->latent_sd,
                           effects->latent_ar,   effects->zeros,
                           effects->feedback_sd, effects->feedback_decay};
  SEXP out = Rf_mkNamed(REALSXP, names);
  memcpy(REAL(out), values, sizeof values);
  return out;
}

/* `work` is NULL, or raw working space whose contents mean nothing. */
SEXP call_filter(SEXP chain, SEXP y, SEXP effort, SEXP score, SEXP work) {
  const age_chain model = read_series(chain, y);
  const int asked = read_whole(effort, FILTER_VERIFIED, FILTER_ROUGH, "effort");
  const char *names[] = {"loglik",  "verified", "hazard", "eta",
                         "effects", "work",     ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  filter_result result = {0};
  if (read_whole(score, 0, 1, "score")) {
    result.hazard_score = add_doubles(out, 2, model.order + 1, -1);
    result.eta_score = add_doubles(out, 3, model.n, -1);
  }
  const double loglik = run(&model, (filter_effort)asked,
                            read_budget(chain, "budget"), work, &result);
  SET_VECTOR_ELT(out, 0, Rf_ScalarReal(loglik));
  SET_VECTOR_ELT(out, 1, Rf_ScalarLogical(result.verified));
  SET_VECTOR_ELT(out, 4, effects_vector(&result.effects));
  SET_VECTOR_ELT(out, 5, Rf_ScalarReal(result.work));
  UNPROTECT(1);
  return out;
}

/* Infinite if there is no start. */
SEXP call_pilot(SEXP chain, SEXP y) {
  const age_chain model = read_series(chain, y), given = with_feedback(&model);
  SEXP out = PROTECT(Rf_allocVector(REALSXP, 2));
  if (!filter_pilot(&given, read_budget(chain, "budget"), REAL(out)))
    REAL(out)[0] = REAL(out)[1] = INFINITY;
  UNPROTECT(1);
  return out;
}

/* `request` has the `width` and `tail` of the missing counts' distributions. */
SEXP call_states(SEXP chain, SEXP y, SEXP request) {
  const age_chain model = read_series(chain, y);
  const int width =
      read_whole(element(request, "width"), 1, 2147483647, "width");
  const double tail = read_number(element(request, "tail"), 0, 1, "tail");
  const char *names[] = {"loglik", "ages", "latent", "missing", "beyond", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  const int missing = hidden_counts(&model, 0, model.n);
  filter_result result = {0};
  result.ages = add_doubles(out, 1, model.n, model.order + 1);
  result.latent = add_doubles(out, 2, model.n, 2);
  result.missing =
      (count_distribution *)scratch(missing, sizeof(count_distribution));
  const double loglik = run(&model, FILTER_VERIFIED,
                            read_budget(chain, "budget"), R_NilValue, &result);
  SET_VECTOR_ELT(out, 0, Rf_ScalarReal(loglik));
  if (loglik > -INFINITY)
    add_count_distributions(out, 3, result.missing, missing, width, tail);
  UNPROTECT(1);
  return out;
}

/* The `level` and the `smoothed` level at each time, and the `mean` counts
 * after the first `from`, given the class means `units` then. */
SEXP call_feedback(SEXP chain, SEXP y, SEXP from, SEXP units) {
  const age_chain model = read_series(chain, y);
  const int first = read_whole(from, 0, model.n, "from");
  require(is_open(&model), "feedback");
  const char *names[] = {"level", "mean", "smoothed", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  double *level = add_doubles(out, 0, model.n, -1);
  feedback_levels(&model, level, add_doubles(out, 2, model.n, -1));
  const double *given =
      read_doubles(units, model.order, 0, DBL_MAX, true, "units");
  double *means = scratch_doubles(model.order + 1);
  for (int j = 0; given && j < model.order; j++)
    means[j] = given[j];
  feedback_means(&model, first, means,
                 add_doubles(out, 1, model.n - first, -1));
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
  const double budget = read_budget(chain, "budget");
  const size_t rows = (size_t)Rf_nrows(paths);
  const int *all = read_counts(paths, INFINITY), width = model.n;
  int *y = scratch_ints(width);
  SEXP out = PROTECT(Rf_allocVector(REALSXP, (R_xlen_t)rows));
  for (size_t row = 0; row < rows; row++) {
    const void *mark = vmaxget();
    for (int t = 0; t < width; t++)
      y[t] = all[row + rows * (size_t)t];
    model.n = width;
    read_chain_counts(chain, y, &model);
    /* Missing counts at the end sum to one. */
    model.n = known_times(model.y, width);
    filter_result result = {0};
    const double loglik =
        model.n ? run(&model, FILTER_VERIFIED, budget, R_NilValue, &result) : 0;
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
