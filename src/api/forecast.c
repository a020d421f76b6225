/* The pooled forecaster. R gives a pool as a list of the fields in
 * forecast/pool.h, with the `cells` of each series in place of `first`. */
#include "api/call.h"

#include "forecast/covariates.h"
#include "forecast/cycles.h"
#include "forecast/monitor.h"
#include "forecast/ranges.h"
#include "forecast/spikes.h"

static series_pool read_pool(SEXP x) {
  series_pool pool = {.family = read_count_family(element(x, "family"))};
  pool.series = length_of(element(x, "cells"), "cells");
  pool.times = read_whole(element(x, "times"), 1, 1000000000, "times");
  const int *cells =
      read_ints(element(x, "cells"), pool.series, 1, pool.times, "cells");
  pool.known =
      read_ints(element(x, "known"), pool.series, 1, pool.times, "known");
  size_t *first = (size_t *)scratch(pool.series + 1.0, sizeof(size_t));
  require(pool.series > 0, "cells");
  for (int i = 0; i < pool.series; i++) {
    require(pool.known[i] <= cells[i], "known");
    first[i + 1] = first[i] + (size_t)cells[i];
    pool.longest = max_int(pool.longest, cells[i]);
  }
  const double total = (double)first[pool.series];
  pool.first = first;
  require(length_of(element(x, "y"), "y") == total, "y");
  pool.y = read_counts(element(x, "y"), INFINITY);
  pool.time = read_ints(element(x, "time"), total, 1, pool.times, "time");
  pool.offset =
      read_doubles(element(x, "offset"), total, -600, 600, true, "offset");
  pool.effect =
      read_doubles(element(x, "effect"), total, -100, 100, true, "effect");
  pool.noise = read_doubles(element(x, "noise"), total, 0, 100, true, "noise");
  pool.total = read_totals(element(x, "total"), total, pool.family);
  for (size_t cell = 0; pool.total && cell < first[pool.series]; cell++)
    require(pool.total[cell] >= fmax(pool.y[cell], 1) &&
                pool.total[cell] == floor(pool.total[cell]),
            "total");
  pool.restarts = Rf_asLogical(element(x, "restarts")) == TRUE;
  return pool;
}

static double all_cells(const series_pool *pool) {
  return (double)pool->first[pool->series];
}

static double *copied_part(SEXP list, const char *name, int count, double lo,
                           double hi) {
  const double *value =
      read_doubles(element(list, name), count, lo, hi, false, name);
  return (double *)memcpy(scratch_doubles(count), value,
                          sizeof(double) * (size_t)count);
}

/* A cycle with no `estimate` gets one, as element `at` of `estimates`. */
static calendar_cycle read_cycle(SEXP x, int times, SEXP estimates, int at) {
  calendar_cycle cycle = {0};
  cycle.season = read_ints(element(x, "season"), times, 1, times, "season");
  for (int t = 0; t < times; t++)
    cycle.seasons = max_int(cycle.seasons, cycle.season[t]);
  cycle.window = read_number(element(x, "window"), 1, 1e9, "window");
  cycle.smoothing = read_number(element(x, "smoothing"), 1, 1e9, "smoothing");
  SEXP given = element(x, "estimate");
  if (given != R_NilValue) {
    cycle.estimate =
        (cycle_estimate){copied_part(given, "decay", 2, 0, 1),
                         copied_part(given, "recurring", 2, -1e100, 1e100),
                         copied_part(given, "observed", times, -1, 1e100),
                         copied_part(given, "expected", times, -1, 1e100)};
    return cycle;
  }
  cycle.decays = length_of(element(x, "decays"), "decays");
  require(cycle.decays >= 1 && cycle.decays <= MOST_DECAYS, "decays");
  cycle.decay =
      read_doubles(element(x, "decays"), cycle.decays, 0, 1, false, "decays");
  const char *names[] = {"decay", "recurring", "observed", "expected", ""};
  SEXP out = SET_VECTOR_ELT(estimates, at, Rf_mkNamed(VECSXP, names));
  cycle.estimate.decay = add_doubles(out, 0, 2, -1);
  cycle.estimate.recurring = add_doubles(out, 1, 2, -1);
  cycle.estimate.observed = add_doubles(out, 2, times, -1);
  cycle.estimate.expected = add_doubles(out, 3, times, -1);
  return cycle;
}

SEXP call_pool_cycles(SEXP x, SEXP cycles) {
  const series_pool pool = read_pool(x);
  require(TYPEOF(cycles) == VECSXP, "cycles");
  const int count = length_of(cycles, "cycles");
  const char *names[] = {"effect", "strength", "estimates", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  SEXP estimates = SET_VECTOR_ELT(out, 2, Rf_allocVector(VECSXP, count));
  calendar_cycle *all = (calendar_cycle *)scratch(count, sizeof *all);
  for (int k = 0; k < count; k++)
    all[k] = read_cycle(VECTOR_ELT(cycles, k), pool.times, estimates, k);
  double *effect = add_doubles(out, 0, all_cells(&pool), -1);
  seasonal_effects(&pool, all, count, effect, add_doubles(out, 1, count, -1));
  UNPROTECT(1);
  return out;
}

/* `x` is NULL, or has the fields of covariates.h with a column of its matrix
 * for each distinct row. */
static sparse_columns read_sparse(SEXP x, const series_pool *pool) {
  sparse_columns out = {0};
  if (x != R_NilValue) {
    SEXP rows = element(x, "x");
    require(Rf_isMatrix(rows) && Rf_nrows(rows) <= 1000, "holidays");
    out.columns = Rf_nrows(rows);
    out.x = read_doubles(rows, (double)out.columns * Rf_ncols(rows), -1e3, 1e3,
                         false, "holidays");
    out.row = read_ints(element(x, "row"), all_cells(pool), 1, Rf_ncols(rows),
                        "holidays");
    out.group =
        read_ints(element(x, "group"), out.columns, 1, out.columns, "holidays");
    out.long_steps = Rf_asLogical(element(x, "long_steps")) == TRUE;
  }
  return out;
}

SEXP call_pool_covariates(SEXP x, SEXP covariates, SEXP holidays, SEXP window) {
  const series_pool pool = read_pool(x);
  require(Rf_isMatrix(covariates) && Rf_ncols(covariates) <= 10000, "x");
  const int p = Rf_ncols(covariates);
  const double *values =
      read_doubles(covariates, all_cells(&pool) * p, -1e100, 1e100, false, "x");
  const sparse_columns sparse = read_sparse(holidays, &pool);
  require(p + sparse.columns > 0, "x");
  const char *names[] = {"slopes", "noise", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  double *slopes = add_doubles(out, 0, p + sparse.columns, pool.series + 1.0);
  *add_doubles(out, 1, 1, -1) = covariate_slopes(
      &pool, values, p, &sparse, read_number(window, 1, 1e9, "window"), slopes);
  UNPROTECT(1);
  return out;
}

SEXP call_pool_ratios(SEXP x) {
  const series_pool pool = read_pool(x);
  SEXP out = PROTECT(Rf_allocVector(VECSXP, 1));
  shared_ratios(&pool, add_doubles(out, 0, RATIOS, pool.times));
  UNPROTECT(1);
  return VECTOR_ELT(out, 0);
}

/* The pool's counts, with those that have a `lower` bound imputed. */
SEXP call_pool_ranges(SEXP x, SEXP lower, SEXP upper) {
  const series_pool pool = read_pool(x);
  const double cells = all_cells(&pool);
  const int *least = read_ints(lower, cells, -1, 1000000000, "ranges");
  const double *most = read_doubles(upper, cells, 0, INFINITY, false, "ranges");
  SEXP out = PROTECT(Rf_duplicate(element(x, "y")));
  require(TYPEOF(out) == INTSXP, "y");
  impute_ranges(&pool, least, most, INTEGER(out));
  UNPROTECT(1);
  return out;
}

SEXP call_pool_spikes(SEXP x, SEXP cycle, SEXP outliers) {
  const series_pool pool = read_pool(x);
  const int steps = read_whole(cycle, 1, 100000000, "cycle"),
            found = read_whole(outliers, 0, 1000000000, "outliers");
  SEXP out = PROTECT(Rf_allocVector(LGLSXP, (R_xlen_t)all_cells(&pool)));
  memset(LOGICAL(out), 0, sizeof(int) * pool.first[pool.series]);
  find_spikes(&pool, steps, found, LOGICAL(out));
  UNPROTECT(1);
  return out;
}

SEXP call_pool_shifts(SEXP x) {
  const series_pool pool = read_pool(x);
  return Rf_ScalarLogical(shifts_last(&pool));
}

/* The pool's list also has the fields of a `row_source`. */
static row_source read_source(SEXP x, const series_pool *pool) {
  const row_source source = {
      pool, read_whole(element(x, "horizon"), 1, 1000000000, "horizon"),
      read_doubles(element(x, "shared"), (double)RATIOS * pool->times, -1e4,
                   1e4, true, "shared"),
      read_doubles(element(x, "calendar"), 2.0 * pool->times, -1e4, 1e4, true,
                   "calendar")};
  return source;
}

SEXP call_pool_regression(SEXP x, SEXP most) {
  const series_pool pool = read_pool(x);
  const row_source source = read_source(x, &pool);
  const char *names[] = {"mean",        "spread", "covariance",
                         "calibration", "rows",   ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  pooled_regression fit = {.family = pool.family};
  fit.mean = add_doubles(out, 0, MEAN_COLUMNS, -1);
  fit.spread = add_doubles(out, 1, SPREAD_COLUMNS, -1);
  fit.covariance = add_doubles(out, 2, MEAN_COLUMNS, MEAN_COLUMNS);
  fit.calibration = add_doubles(out, 3, CALIBRATED, -1);
  const int rows =
      fit_regression(&source, read_number(most, 1, 1e6, "most"), &fit);
  SET_VECTOR_ELT(out, 4, Rf_ScalarInteger(rows));
  UNPROTECT(1);
  return out;
}

static pooled_regression read_regression(SEXP fit, const series_pool *pool) {
  const pooled_regression out = {
      pool->family, copied_part(fit, "mean", MEAN_COLUMNS, -1e100, 1e100),
      copied_part(fit, "spread", SPREAD_COLUMNS, -1e100, 1e100),
      copied_part(fit, "covariance", MEAN_COLUMNS * MEAN_COLUMNS, -1e100,
                  1e100),
      copied_part(fit, "calibration", CALIBRATED, -20, 20)};
  return out;
}

/* Forecasts each series for its `steps`, from each origin that is `back` steps
 * from the end of its data. The results have a row for each step of each series
 * and a column for each origin: the `mean` and `excess`, and if the count is in
 * the data its calibrated quantile residual `z` and its `log_prob`. What cannot
 * be given is NA, as is an error that a shift made. */
SEXP call_pool_predict(SEXP x, SEXP coefficients, SEXP back, SEXP steps) {
  const series_pool pool = read_pool(x);
  const row_source source = read_source(x, &pool);
  const pooled_regression fit = read_regression(coefficients, &pool);
  const int origins = length_of(back, "back");
  const int *lag = read_ints(back, origins, 0, 1000000000, "back"),
            *ahead = read_ints(steps, pool.series, 0, 1000000000, "steps");
  double rows = 0, work = 0, *column[4];
  for (int i = 0; i < pool.series; i++)
    rows += ahead[i];
  const char *names[] = {"mean", "excess", "z", "log_prob", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  for (int j = 0; j < 4; j++)
    column[j] = add_doubles(out, j, rows, origins);
  series_state *state = (series_state *)scratch(pool.longest, sizeof *state);
  size_t before = 0;
  for (int i = 0; i < pool.series; before += (size_t)ahead[i++]) {
    if (ahead[i] > 0)
      series_states(&pool, i, state);
    for (int k = 0; k < origins; k++) {
      const int origin = pool.known[i] - 1 - lag[k];
      size_t at = (size_t)k * (size_t)rows + before;
      for (int target = origin + 1; target <= origin + ahead[i];
           target++, at++) {
        for (int j = 0; j < 4; j++)
          column[j][at] = NA_REAL;
        if (origin < 0 || state[origin].origin < 0 ||
            target >= cells_of(&pool, i))
          continue;
        regression_row row;
        regression_row_at(&source, i, state + origin, target, &row);
        const count_parameters dist =
            regression_distribution(&fit, &row, state + origin, lag[k] == 0);
        const int y = pool.y[pool.first[i] + (size_t)target];
        column[0][at] = dist.mean;
        column[1][at] = dist.excess;
        const series_state *last = state + pool.known[i] - 1;
        if (y >= 0 && (target < last->shifted || origin >= last->restarted)) {
          const residual error = quantile_residual(&dist, y);
          column[2][at] = calibrated_z(fit.calibration, error.z);
          column[3][at] = error.log_prob;
        }
        interrupt_check(&work, 2000);
      }
    }
    interrupt_check(&work, 60.0 * pool.known[i]);
  }
  UNPROTECT(1);
  return out;
}

/* The one-step mean at every step of the data. Before a series' first count
 * there is no state to go on, so the first one stands in. */
SEXP call_pool_fitted(SEXP x, SEXP coefficients) {
  const series_pool pool = read_pool(x);
  const row_source source = read_source(x, &pool);
  const pooled_regression fit = read_regression(coefficients, &pool);
  double rows = 0, work = 0;
  for (int i = 0; i < pool.series; i++)
    rows += pool.known[i];
  SEXP out = PROTECT(Rf_allocVector(VECSXP, 1));
  double *mean = add_doubles(out, 0, rows, -1);
  series_state *state = (series_state *)scratch(pool.longest, sizeof *state);
  for (int i = 0; i < pool.series; i++) {
    series_states(&pool, i, state);
    int begun = 0;
    while (begun < pool.known[i] - 1 && state[begun].origin < 0)
      begun++;
    for (int t = 0; t < pool.known[i]; t++) {
      const size_t cell = pool.first[i] + (size_t)t;
      regression_row row;
      if (t > begun)
        regression_row_at(&source, i, state + t - 1, t, &row);
      *mean++ = t > begun ? regression_mean(&fit, &row)
                          : pool.family->mean(state[begun].level[RATIOS] *
                                                  exp(offset_of(&pool, cell) +
                                                      effect_of(&pool, cell)),
                                              total_of(&pool, cell));
    }
    interrupt_check(&work, 250.0 * pool.known[i]);
  }
  UNPROTECT(1);
  return VECTOR_ELT(out, 0);
}

/* The Shewhart chart of forecast/monitor.h. `counts` has a count for each cell,
 * and each series is watched `from` that many of its steps on. */
SEXP call_pool_chart(SEXP x, SEXP coefficients, SEXP counts, SEXP settings) {
  const series_pool pool = read_pool(x);
  const row_source source = read_source(x, &pool);
  const pooled_regression fit = read_regression(coefficients, &pool);
  require(length_of(counts, "y") == all_cells(&pool), "y");
  pool_chart chart = {
      .y = read_counts(counts, INFINITY),
      .from = read_ints(element(settings, "from"), pool.series, 1, pool.times,
                        "from"),
      .lag = read_whole(element(settings, "lag"), 1, 1000, "lag"),
      .alpha = read_number(element(settings, "alpha"), 1e-9, 1, "alpha"),
      .mirrored = read_number(element(settings, "sign"), -1, 1, "sign") < 0};
  for (size_t cell = 0; cell < pool.first[pool.series]; cell++)
    require(chart.y[cell] <= total_of(&pool, cell) &&
                (pool.total || !chart.mirrored),
            "y");
  const char *names[] = {"mean", "variance", "threshold",
                         "risk", "p_value",  ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  double **columns[] = {&chart.mean, &chart.variance, &chart.threshold,
                        &chart.risk, &chart.p_value};
  for (int j = 0; j < 5; j++)
    *columns[j] = add_doubles(out, j, all_cells(&pool), -1);
  watch_pool(&source, &fit, &chart);
  UNPROTECT(1);
  return out;
}
