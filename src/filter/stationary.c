/* The chain's stationary distribution under a shock, which is not multinomial,
 * and the derivative of the likelihood through it. Both are fixed points of a
 * missing step. */
#include "filter/stationary.h"
#include "filter/equilibrium.h"
#include "filter/index.h"
#include "numeric/fixed_point.h"

#include <Rmath.h>

#define MOST_ITERATIONS 3000
/* Some dozens are usual, so none may take more of the budget than this. */
#define ITERATION_SHARE 0.05

static stationary_distribution *distribution_of(const context *cx) {
  return cx->caches->stationary;
}

/* Steps slots 0 ... slots - 1 through all counts with a sum of at most `units`;
 * *sum tracks that sum. */
static void next_key(int *key, int slots, int units, int *sum) {
  for (int j = slots - 1; j >= 0; j--) {
    if (*sum < units) {
      key[j]++;
      ++*sum;
      return;
    }
    *sum -= key[j];
    key[j] = 0;
  }
}

/* Every state, with no masses. */
static age_distribution whole_distribution(const context *cx) {
  const int p = cx->order, size = cx->size;
  const size_t classes = (size_t)p + 1;
  if (choose((double)size + p, p) > MOST_STATES)
    stop_memory(choose((double)size + p, p) * sizeof(double));
  arena memory = {0};
  age_distribution x = {.lines = (int)choose(size + p - 1, p - 1)};
  x.line = (line *)arena_take(&memory, (size_t)x.lines, sizeof(line));
  x.key = arena_ints(&memory, (size_t)x.lines * classes);
  int *key = (int *)memset(class_ints(cx), 0, sizeof(int) * classes), sum = 0;
  for (int l = 0; l < x.lines; l++) {
    const line full = {0, size - sum + 1, size - sum, x.cells};
    x.line[l] = full;
    x.cells += full.n;
    memcpy(x.key + (size_t)l * classes, key, sizeof(int) * classes);
    next_key(key, p - 1, size, &sum);
  }
  distribution_add_index(cx, &memory, &x);
  return x;
}

/* A missing step at time 0 from the whole distribution with these masses. Its
 * `out` is the whole distribution too, with masses of zero. */
static renewal_step step_from(const context *cx, const double *mass) {
  renewal_step s = {.y = unobserved(), .mean_eta = eta_at(cx->chain, 0)};
  arena_reset(cx->memory.backward);
  s.in = s.out = distribution_of(cx)->whole;
  s.in.mass = (double *)arena_copy(cx->memory.backward, mass,
                                   (size_t)s.in.cells, sizeof(double));
  s.out.mass = masses_new(cx, cx->memory.backward, s.out.cells);
  distribution_normalise(cx, &s.in);
  s.in = distribution_trimmed(cx, cx->memory.backward, &s.in, 0);
  return s;
}

static renewal_step step_on(const context *cx, const double *mass) {
  renewal_step s = step_from(cx, mass);
  if (distribution_of(cx)->matrix) {
    step_matrix_forward(distribution_of(cx)->matrix, s.in.mass, s.out.mass);
    filter_work(cx, 150.0 * s.in.cells);
  } else {
    renewal_step moved = s;
    missing_forward(cx, cx->memory.backward, &moved);
    distribution_scatter(cx, &s.out, s.out.mass, &moved.out,
                         mass_of_log(cx, 0));
  }
  distribution_normalise(cx, &s.out);
  return s;
}

/* The multinomial with the mean hazards has the right class means. */
static void first_guess(const context *cx, double *mass) {
  const int classes = cx->order + 1;
  const double shock = cx->chain->shock;
  const shock_grid grid =
      shock_grid_at(eta_at(cx->chain, 0), shock, moment_spacing(shock));
  const int reach = shock_reach(&grid, 9);
  shifted mean = shifted_new(classes);
  for (int away = -reach; away <= reach; away++) {
    const double q = grid.centre + away;
    const double weight = exp(node_log_weight(&grid, q));
    const shifted *node = node_hazards(shock_nodes_of(cx), &grid, q);
    for (int j = 0; j < classes; j++) {
      mean.hazard[j] += weight * node->hazard[j];
      mean.stay[j] += weight * node->stay[j];
    }
  }
  double log_prob, *share = class_doubles(cx);
  stationary_ages(mean.hazard, mean.stay, cx->order, share);
  const age_distribution guess = equilibrium_distribution(
      cx, cx->memory.backward, share, unobserved(), &log_prob);
  distribution_scatter(cx, &distribution_of(cx)->whole, mass, &guess,
                       mass_of_log(cx, 0));
}

/* The iteration runs on log(mass + offset): masses stay positive, and those in
 * the tails converge relative to their own size, down to where pruning has
 * made them noise. On logarithms, an impossible state is held at a constant. */
static double to_scale(const context *cx, double mass) {
  return cx->accuracy.logs ? fmax(mass, -1e9)
                           : log(mass + 1e12 * cx->accuracy.tolerance);
}

static double from_scale(const context *cx, double x) {
  if (cx->accuracy.logs)
    return x < -1e8 ? -INFINITY : x;
  return fmax(exp(fmin(x, 0)) - 1e12 * cx->accuracy.tolerance, 0);
}

bool stationary_solve(const context *cx) {
  if (!cx->caches->stationary) {
    cx->caches->stationary =
        (stationary_distribution *)scratch(1, sizeof(stationary_distribution));
    distribution_of(cx)->whole = whole_distribution(cx);
  }
  const int n = distribution_of(cx)->whole.cells;
  double *mass = distribution_of(cx)->whole.mass =
      masses_new(cx, cx->memory.kept, n);
  double *x = scratch_doubles(n), *image = scratch_doubles(n);
  accelerator a = accelerator_new(n);
  first_guess(cx, mass);
  distribution_of(cx)->matrix =
      step_matrix_new(cx, &distribution_of(cx)->whole);
  double best = INFINITY;
  for (int iteration = 0; iteration < MOST_ITERATIONS; iteration++) {
    filter_pace(cx, cx->work->spent, cx->accuracy.tier ? 1 : ITERATION_SHARE);
    const renewal_step s = step_on(cx, mass);
    filter_pace(cx, 0, 1);
    double change = 0;
    for (int c = 0; c < n; c++) {
      x[c] = to_scale(cx, s.in.mass[c]);
      image[c] = to_scale(cx, s.out.mass[c]);
      change = fmax(change, fabs(image[c] - x[c]) / (1 - image[c] / 50));
    }
    memcpy(mass, s.out.mass, sizeof(double) * (size_t)n);
    if (change < 2e-11)
      return true;
    /* Extrapolate only where the map is close to linear. */
    if (change > 0.5 || change > 10 * best) {
      accelerator_restart(&a);
      best = INFINITY;
      continue;
    }
    best = fmin(best, change);
    accelerate(&a, x, image);
    for (int c = 0; c < n; c++)
      if (s.out.mass[c] > mass_zero(cx))
        mass[c] = from_scale(cx, x[c]);
  }
  return false;
}

/* One step back from `beta`, over the whole distribution. */
static const double *pull_back(const context *cx, double *beta,
                               step_score *score) {
  const renewal_step s = step_from(cx, distribution_of(cx)->whole.mass);
  double *earlier = masses_new(cx, cx->memory.backward, s.in.cells);
  missing_backward(cx, &s, beta, earlier, score);
  return earlier;
}

/* Sums the scores of ever earlier steps, until beta has flattened to one. */
static void sum_earlier_scores(const context *cx, double *beta,
                               step_score *score) {
  const size_t n = (size_t)distribution_of(cx)->whole.cells;
  double change = 1;
  for (int i = 0; i < MOST_ITERATIONS && change > 1e-9; i++) {
    const double *earlier = pull_back(cx, beta, score);
    change = 0;
    for (size_t c = 0; c < n; c++)
      change += fabs(exp(distribution_of(cx)->whole.mass[c] + earlier[c]) -
                     exp(distribution_of(cx)->whole.mass[c]));
    memcpy(beta, earlier, sizeof(double) * n);
  }
}

/* The score of the start is that of one step ending in the solution of
 * lambda = beta - 1 + K lambda, where K steps back. The iteration runs on
 * lambda times the stationary mass, which stays of order one. */
void stationary_backward(const context *cx, double *beta, step_score *score) {
  if (cx->accuracy.logs) {
    sum_earlier_scores(cx, beta, score);
    return;
  }
  const int n = distribution_of(cx)->whole.cells;
  const double *mass = distribution_of(cx)->whole.mass;
  double *x = scratch_doubles(n), *image = scratch_doubles(n);
  double *lambda = scratch_doubles(n);
  accelerator a = accelerator_new(n);
  for (int c = 0; c < n; c++)
    x[c] = mass[c] * (beta[c] - 1);
  double change = 1;
  for (int i = 0; i < MOST_ITERATIONS / 10 && change > 1e-11; i++) {
    for (int c = 0; c < n; c++)
      lambda[c] = mass[c] > cx->accuracy.tolerance ? x[c] / mass[c] : 0;
    const double *earlier = image;
    if (distribution_of(cx)->matrix)
      step_matrix_backward(distribution_of(cx)->matrix, lambda, image);
    else
      earlier = pull_back(cx, lambda, NULL);
    filter_work(cx, 300.0 * n);
    double drift = 0;
    for (int c = 0; c < n; c++)
      drift += image[c] = mass[c] * (beta[c] - 1 + earlier[c]);
    change = 0;
    for (int c = 0; c < n; c++) {
      image[c] -= drift * mass[c];
      change += fabs(image[c] - x[c]);
    }
    accelerate(&a, x, image);
  }
  pull_back(cx, lambda, score);
}
