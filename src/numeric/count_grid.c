/* Each node is an analytic function of the one before, so the nodes are equal
 * steps along a smooth change of variable. The weights are its derivative,
 * which the chain rule carries from node to node. */
#include "numeric/count_grid.h"

/* Past the whole counts the gap grows by this share a node, after a bend of
 * this many counts. Both put the gap's singularities 4 nodes off the real
 * line, for an error of exp(-8 pi). */
#define GAP_GROWTH 0.25
#define BEND_WIDTH 1.3

/* Smaller departures from a whole number are rounding error. */
#define WHOLE_SLACK 1e-9

/* Adds 1 / ramp^2 to *sum and its derivative to *slope, for a ramp that begins
 * `past` counts back. */
static void add_ramp(double past, double side, double *sum, double *slope) {
  double ramp = past, rise = 1;
  if (past < 36 * BEND_WIDTH) {
    const double odds = exp(fmax(past / BEND_WIDTH, -60));
    ramp = BEND_WIDTH * log1p(odds);
    rise = odds / (1 + odds);
  }
  const double term = 1 / (GAP_GROWTH * GAP_GROWTH * ramp * ramp);
  *sum += term;
  *slope -= 2 * side * term * rise / ramp;
}

/* The gap squared is 1 more than the harmonic sum of the squares of the ramps
 * and the spacing. Sets *slope to its derivative. */
static double gap_at(const count_spacing *x, double count, double *slope) {
  const double u = fmax(count * (1 - count / x->size), 1);
  const double square = u * (x->noise + x->mixing * u);
  double sum = 1 / square;
  double change =
      -(x->noise + 2 * x->mixing * u) * (1 - 2 * count / x->size) * sum * sum;
  add_ramp(count - x->whole, 1, &sum, &change);
  if (isfinite(x->size))
    add_ramp(x->size - x->whole - count, -1, &sum, &change);
  const double gap = sqrt(1 + 1 / sum);
  *slope = -change / (2 * gap * sum * sum);
  return gap;
}

double count_gap(const count_spacing *spacing, double count) {
  double slope;
  return gap_at(spacing, count, &slope);
}

/* The steps from 0 to the total, the last of which may be a part of one. */
static double steps_to_total(const count_spacing *x) {
  double count = 0;
  int steps = 0;
  for (; count < x->size - 1; steps++)
    count += count_gap(x, count);
  return steps + (x->size - count);
}

static count_spacing narrowed(count_spacing x, double share) {
  x.noise *= share;
  x.mixing *= share;
  return x;
}

/* Narrows the spacing a little, so that the nodes come down on whole counts
 * again. The steps are nearly linear in the reciprocal of the spacing, and the
 * secant method soon makes them whole. */
static count_spacing meeting_total(const count_spacing *x) {
  double before = 1, now = 1.01;
  const double first = steps_to_total(x), wanted = ceil(first);
  double missed = first - wanted;
  for (int i = 0; i < 50; i++) {
    const count_spacing tried = narrowed(*x, 1 / (now * now));
    const double miss = steps_to_total(&tried) - wanted;
    if (fabs(miss) < WHOLE_SLACK || miss == missed)
      break;
    const double next = now - miss * (now - before) / (miss - missed);
    before = now;
    missed = miss;
    now = fmin(fmax(next, 1), 2 * now);
  }
  return narrowed(*x, 1 / (now * now));
}

const count_grid *count_grid_new(arena *memory, const count_spacing *spacing) {
  const bool meets = spacing->top > spacing->size - 3 * spacing->whole;
  const count_spacing x = meets ? meeting_total(spacing) : *spacing;
  const double top = meets ? x.size - 0.5 : x.top;
  count_grid grid = {1, NULL, NULL};
  for (double at = 0; at <= top; grid.n++)
    at += count_gap(&x, at);
  double *count = arena_doubles(memory, (size_t)grid.n);
  double *weight = arena_doubles(memory, (size_t)grid.n);
  double at = 0, width = 1;
  for (int k = 0; k < grid.n; k++) {
    double slope;
    const double gap = gap_at(&x, at, &slope);
    const bool whole = gap < 1 + WHOLE_SLACK;
    count[k] = whole ? nearbyint(at) : at;
    weight[k] = whole ? 1 : width;
    at += gap;
    width *= 1 + slope;
  }
  grid.count = count;
  grid.weight = weight;
  return (const count_grid *)arena_copy(memory, &grid, 1, sizeof grid);
}

const count_grid *count_grid_copy(arena *memory, const count_grid *grid) {
  const size_t n = (size_t)grid->n;
  const count_grid copy = {
      grid->n,
      (const double *)arena_copy(memory, grid->count, n, sizeof(double)),
      (const double *)arena_copy(memory, grid->weight, n, sizeof(double))};
  return (const count_grid *)arena_copy(memory, &copy, 1, sizeof copy);
}

int node_below(const count_grid *grid, double count) {
  if (!grid)
    return (int)fmax(count, 0);
  int lo = 0;
  for (int hi = grid->n - 1; lo < hi;) {
    const int middle = hi - (hi - lo) / 2;
    if (grid->count[middle] <= count)
      lo = middle;
    else
      hi = middle - 1;
  }
  return lo;
}
