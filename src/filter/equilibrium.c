/* The distribution of ages drawn from an equilibrium, and its score. */
#include "filter/equilibrium.h"
#include "distributions/negbin.h"
#include "filter/index.h"
#include "filter/tables.h"

#include <Rmath.h>

/* Lists the states class by class, each given those before it. It runs twice,
 * first only to count. */
typedef struct {
  const double *share;
  double *older; /* the sum of the shares after each class */
  int *state;
  age_distribution dist;
  double visited; /* cells and keys of every line so far, kept or not */
} lister;

/* The next step takes at least this much work for each of those. So a
 * distribution that is beyond the budget is refused before any memory is taken
 * for it. */
#define WORK_PER_CELL 50.0

static void list_classes(const context *cx, lister *x, int j, int left,
                         double mass) {
  const double share = x->share[j], both = share + x->older[j];
  const double tolerance =
      cx->accuracy.logs ? 0 : fmin(cx->accuracy.tolerance / mass, 1);
  /* The classes share one gamma factor, of which those listed have told. */
  const double v = dispersion_at(cx->chain, 0),
               listed = 1 + v * (cx->size - left);
  const double expected = 1 + v * (x->older[0] + x->share[0] - both);
  const binomial_row row =
      is_open(cx->chain)
          ? poisson_masses(cx, cx->memory.node, share * listed / expected,
                           v / listed, tolerance)
          : binomial_masses(cx, cx->memory.node, left,
                            both > 0 ? share / both : 0,
                            both > 0 ? x->older[j] / both : 1, tolerance);
  age_distribution *dist = &x->dist;
  x->visited += dist->mass ? 0 : row.hi - row.lo + 1 + cx->order;
  if (WORK_PER_CELL * x->visited > cx->work->allowed)
    stop_work();
  if (j < cx->order - 1) {
    for (int k = row.lo; k <= row.hi; k++) {
      const double part = mass_times(cx, mass, row.value[k - row.lo]);
      x->state[j] = k;
      if (part >
          (cx->accuracy.logs ? -INFINITY : 1e-3 * cx->accuracy.tolerance))
        list_classes(cx, x, j + 1, left - k, part);
    }
    return;
  }
  const line made = {row.lo, row.hi - row.lo + 1, left, dist->cells};
  if (dist->mass) {
    const size_t classes = (size_t)cx->order + 1;
    dist->line[dist->lines] = made;
    memcpy(dist->key + (size_t)dist->lines * classes, x->state,
           sizeof(int) * classes);
    for (int i = 0; i < made.n; i++)
      dist->mass[made.at + i] = mass_times(cx, mass, row.value[i]);
  }
  dist->lines++;
  check_cells((double)dist->cells + made.n);
  dist->cells += made.n;
}

static double count_log_prob(const context *cx, double share, double rest,
                             double y) {
  return is_open(cx->chain) ? negbin_log(y, share, dispersion_at(cx->chain, 0))
                            : dbinom_raw(y, cx->size, share, rest, 1);
}

static age_distribution counts_on_grid(const context *cx, arena *memory,
                                       const double *share) {
  const bool open = is_open(cx->chain);
  const double mean = share[0] * (open ? 1 : cx->size);
  const double reach =
      count_reach(mean * (open ? 1 : share[1]), cx->accuracy.depth);
  if (open && !(mean + reach < MOST_OPEN_COUNT))
    stop_work();
  const age_distribution x =
      distribution_between(cx, memory, mean - reach, mean + reach);
  for (int i = 0, k = x.line->lo; i < x.cells; i++, k++)
    x.mass[i] = mass_of_log(
        cx, count_log_prob(cx, share[0], share[1], cx->counts->count[k]) +
                log(cx->counts->weight[k]));
  filter_work(cx, 150.0 * x.cells);
  return x;
}

age_distribution equilibrium_distribution(const context *cx, arena *memory,
                                          const double *share, observation y,
                                          double *log_prob) {
  const int p = cx->order;
  lister x = {share, class_doubles(cx), class_ints(cx), {0}, 0};
  x.older[p] = 0;
  for (int j = p - 1; j >= 0; j--)
    x.older[j] = x.older[j + 1] + share[j + 1];
  const bool exact = is_exact(y);
  *log_prob = exact ? count_log_prob(cx, share[0], x.older[0], y.lo) : 0;
  if (p == 1 && exact)
    return distribution_of_count(cx, memory, y.lo);
  if (cx->counts)
    return counts_on_grid(cx, memory, share);
  if (cx->wants.count_only && y.lo > 0)
    return x.dist;
  for (int pass = 0; pass < 2 && *log_prob > -INFINITY; pass++) {
    if (pass == 1) {
      const size_t lines = (size_t)x.dist.lines;
      x.dist.line = (line *)arena_take(memory, lines, sizeof(line));
      x.dist.key = arena_ints(memory, lines * ((size_t)p + 1));
      x.dist.mass = arena_doubles(memory, (size_t)x.dist.cells);
      x.dist.lines = x.dist.cells = 0;
    }
    arena_reset(cx->memory.node);
    memset(x.state, 0, sizeof(int) * ((size_t)p + 1));
    x.state[0] = y.lo;
    list_classes(cx, &x, exact, cx->size - x.state[0], mass_of_log(cx, 0));
  }
  return x.dist;
}

/* With a total, a class's share is in proportion to the chance of living that
 * long, over the last hazard for the last class. With none, it is the arrivals
 * over the chance of outliving every later class. */
double equilibrium_score(const context *cx, const shifted *at,
                         const double *residual, double *hazard_score) {
  const int p = cx->order;
  double younger = 0, sum = 0;
  for (int j = 0; j < p; j++) {
    younger += residual[j];
    hazard_score[j] += at->hazard[j] * younger;
    sum += at->hazard[j] * younger;
  }
  hazard_score[p] += at->stay[p] * younger;
  return sum + at->stay[p] * younger;
}
