/* Probabilities of paths, with their scores and smoothed states. */
#include "api/call.h"

#include "filter/feedback.h"
#include "filter/level.h"
#include "filter/single.h"

static filter_request verified_request(SEXP chain) {
  return (filter_request){.budget = read_budget(chain, "budget")};
}

/* NaN if the stationary distribution under the shock is not found. */
static double run(const age_chain *chain, filter_request request,
                  filter_result *result) {
  return level_smooth(chain, request, result, NULL) ? result->loglik : NAN;
}

#define EFFECT_SCORES 7

/* Writes one series' row of the matrix of the effects' scores. */
static void write_effects(const effect_scores *x, double *row, size_t rows) {
  const double values[EFFECT_SCORES] = {
      x->shock,       x->latent_sd,      x->latent_ar, x->zeros,
      x->feedback_sd, x->feedback_decay, x->level_sd};
  for (size_t j = 0; j < EFFECT_SCORES; j++)
    row[j * rows] = values[j];
}

/* Independent series of these `lengths` lie end to end in `y`. The scores by
 * `hazard` and by the `effects` have a row for each, and `work` is the most
 * that one took. The argument `work` is NULL, or raw working space. */
SEXP call_filter(SEXP chain, SEXP y, SEXP lengths, SEXP effort, SEXP score,
                 SEXP work) {
  const age_chain all = read_series(chain, y);
  const int count = length_of(lengths, "lengths");
  const int *length = read_ints(lengths, count, 1, all.n, "lengths");
  filter_request request = verified_request(chain);
  request.effort = (filter_effort)read_whole(effort, FILTER_VERIFIED,
                                             FILTER_ROUGH, "effort");
  require(Rf_isNull(work) || TYPEOF(work) == RAWSXP, "work");
  if (!Rf_isNull(work)) {
    request.workspace = RAW(work);
    request.bytes = (size_t)XLENGTH(work);
  }
  const char *names[] = {"loglik",  "verified", "hazard", "eta",
                         "effects", "work",     ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  const bool scored = read_whole(score, 0, 1, "score");
  const int columns = hazard_scores(&all);
  double *hazard = add_doubles(out, 2, count, scored * columns);
  double *eta = add_doubles(out, 3, scored * all.n, -1);
  double *effects = add_doubles(out, 4, count, EFFECT_SCORES);
  double loglik = 0, most_work = 0, tally = 0;
  bool verified = true;
  for (int i = 0, first = 0; i < count && loglik > -INFINITY;
       first += length[i++]) {
    require(length[i] <= all.n - first, "lengths");
    const void *mark = vmaxget();
    const age_chain one = chain_part(&all, first, length[i]);
    filter_result result = {.hazard_score =
                                scored ? scratch_doubles(columns) : NULL,
                            .eta_score = scored ? eta + first : NULL};
    loglik += run(&one, request, &result);
    verified &= result.verified;
    most_work = fmax(most_work, result.work);
    for (int j = 0; scored && j < columns; j++)
      hazard[(size_t)j * (size_t)count + (size_t)i] = result.hazard_score[j];
    write_effects(&result.effects, effects + i, (size_t)count);
    vmaxset(mark);
    interrupt_check(&tally, result.work);
  }
  SET_VECTOR_ELT(out, 0, Rf_ScalarReal(loglik));
  SET_VECTOR_ELT(out, 1, Rf_ScalarLogical(verified));
  SET_VECTOR_ELT(out, 5, Rf_ScalarReal(most_work));
  UNPROTECT(1);
  return out;
}

/* Infinite if there is no start. */
SEXP call_pilot(SEXP chain, SEXP y) {
  const age_chain model = read_series(chain, y);
  const double passes = model.level_sd > 0 ? LEVEL_PASSES : 1;
  fixed_level at = fixed_level_new(&model);
  double precision;
  if (model.level_sd > 0)
    fix_level(&at, level_guess(&model, &precision));
  const age_chain given = with_feedback(&at.chain);
  SEXP out = PROTECT(Rf_allocVector(REALSXP, 2));
  double *work = REAL(out);
  const bool found =
      filter_pilot(&given, read_budget(chain, "budget") / passes, work);
  for (int i = 0; i < 2; i++)
    work[i] = found ? passes * work[i] : INFINITY;
  UNPROTECT(1);
  return out;
}

/* `request` has the `width` and `tail` of the missing counts' distributions. */
SEXP call_states(SEXP chain, SEXP y, SEXP request) {
  const age_chain model = read_series(chain, y);
  const int width =
      read_whole(element(request, "width"), 1, 2147483647, "width");
  const double tail = read_number(element(request, "tail"), 0, 1, "tail");
  const char *names[] = {"loglik", "ages",  "latent", "missing",
                         "beyond", "level", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  const int missing = hidden_counts(&model, 0, model.n);
  filter_result result = {0};
  result.ages = add_doubles(out, 1, model.n, model.order + 1);
  result.latent = add_doubles(out, 2, model.n, 2);
  result.missing =
      (count_distribution *)scratch(missing, sizeof(count_distribution));
  const double loglik = level_states(&model, verified_request(chain), &result,
                                     add_doubles(out, 5, 2, -1))
                            ? result.loglik
                            : NAN;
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
  const filter_request request = verified_request(chain);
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
    const double loglik = model.n ? run(&model, request, &result) : 0;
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
