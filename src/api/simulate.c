/* Simulation. The units come in independent groups, so that one routine gives
 * the total, each unit's own series, and a changing number of counted units. */
#include "api/call.h"

#include "simulate/normals.h"

#include "simulate/chain_paths.h"
#include "simulate/simulate.h"

#include <R_ext/Random.h>

typedef struct {
  age_simulator *ages; /* or else */
  const wait_tables *waits;
} simulator;

/* `layout` holds `n`; `groups`, their sizes; `counted`, NULL or how many units
 * are counted at each time, always a whole number of groups; and `separate`,
 * for a column a group rather than their sum. */
static SEXP simulate_groups(simulator sim, SEXP layout, int n) {
  SEXP sizes = element(layout, "groups");
  const int groups = length_of(sizes, "size");
  const double *size =
      read_doubles(sizes, groups, 0, 2147483647, false, "size");
  const double *counted =
      read_doubles(element(layout, "counted"), n, 0, 2147483647, true, "size");
  const bool separate = read_whole(element(layout, "separate"), 0, 1, "units");
  double units = 0, work = 0;
  for (int g = 0; g < groups; g++)
    units += size[g];
  require(units <= 2147483647 && (!separate || (double)n * groups <= 1e9),
          "size");

  SEXP out = PROTECT(separate ? Rf_allocMatrix(INTSXP, n, groups)
                              : Rf_allocVector(INTSXP, n));
  int *total = INTEGER(out), *spare = scratch_ints(groups > 1 ? n : 0);
  for (int t = 0; t < n && groups == 0 && !separate; t++)
    total[t] = 0;
  units = 0;
  GetRNGstate();
  for (int g = 0; g < groups && n > 0; g++) {
    int *y = separate ? total + (size_t)g * (size_t)n : g ? spare : total;
    if (sim.ages)
      simulate_ages(sim.ages, (int)size[g], n, y);
    else
      simulate_cohorts(sim.waits, (int)size[g], n, y, &work);
    units += size[g];
    for (int t = 0; t < n && counted; t++)
      y[t] = counted[t] >= units ? y[t] : 0;
    for (int t = 0; t < n && y == spare; t++)
      total[t] += y[t];
  }
  PutRNGstate();
  UNPROTECT(1);
  return out;
}

static int read_length(SEXP layout) {
  return read_whole(element(layout, "n"), 0, 1000000000, "n");
}

/* The chain's linear predictor includes the shocks. It has a `start`, or else
 * `delay` gives the hazards of the first renewal. */
SEXP call_simulate_ages(SEXP chain, SEXP delay, SEXP layout) {
  const age_chain model = read_chain(chain, read_length(layout));
  require_fixed_units(&model);
  age_simulator ages = {0};
  ages.order = model.order;
  ages.hazard = model.hazard;
  ages.eta = model.eta;
  ages.start = model.start;
  ages.delays = length_of(delay, "delay");
  ages.delay = read_doubles(delay, ages.delays, 0, 1, model.start, "delay");
  age_simulator_prepare(&ages);
  const simulator sim = {&ages, NULL};
  return simulate_groups(sim, layout, model.n);
}

SEXP call_simulate_cohorts(SEXP waits, SEXP layout) {
  const wait_tables tables = read_waits(waits);
  const simulator sim = {NULL, &tables};
  return simulate_groups(sim, layout, read_length(layout));
}

/* A column for each path, over the times after the first `known`, given the
 * counts at those. NULL if they are impossible. */
SEXP call_simulate_chain(SEXP chain, SEXP y, SEXP known, SEXP paths) {
  const age_chain model = read_series(chain, y);
  const int from = read_whole(known, 0, model.n, "known");
  const int count = read_whole(paths, 1, 100000000, "nsim");
  const size_t steps = (size_t)(model.n - from);
  require((from > 0 || model.frozen || model.start) &&
              (double)steps * count <= 1e9,
          "nsim");
  SEXP out = PROTECT(Rf_allocMatrix(INTSXP, (int)steps, count));
  SEXP inflation = element(chain, "inflation");
  const path_request request = {
      from, count, read_budget(chain, "budget"),
      Rf_isNull(inflation) ? 1 : read_number(inflation, 1, 1e3, "inflation")};
  double log_last;
  GetRNGstate();
  const bool done = simulate_paths(&model, request, INTEGER(out), &log_last);
  PutRNGstate();
  if (steps > 0 && is_exact(model.y[model.n - 1])) {
    SEXP log_prob = PROTECT(Rf_ScalarReal(log_last - log(count)));
    Rf_setAttrib(out, Rf_install("log_prob"), log_prob);
    UNPROTECT(1);
  }
  UNPROTECT(1);
  return done ? out : R_NilValue;
}

/* Class probabilities for a stationary start, or NULL if none is found. */
SEXP call_draw_start(SEXP chain) {
  const age_chain model = read_chain(chain, 1);
  require_fixed_units(&model);
  const double classes = model.order + 1.0;
  double *workspace =
      scratch_doubles(classes * (model.shock > 0 ? classes + 4 : 3));
  SEXP out = PROTECT(Rf_allocVector(REALSXP, model.order + 1));
  GetRNGstate();
  const bool found =
      draw_age_probabilities(model.hazard, model.order, eta_at(&model, 0),
                             model.shock, workspace, REAL(out));
  PutRNGstate();
  UNPROTECT(1);
  return found ? out : R_NilValue;
}

SEXP call_normals(SEXP rows, SEXP columns) {
  const int n = read_whole(rows, 0, 500000000, "rows"),
            m = read_whole(columns, 0, 500000000 / max_int(n, 1), "columns");
  SEXP out = PROTECT(Rf_allocMatrix(REALSXP, n, m));
  GetRNGstate();
  draw_normals((size_t)n * (size_t)m, REAL(out));
  PutRNGstate();
  UNPROTECT(1);
  return out;
}
