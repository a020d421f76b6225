/* Nodes and weights that stand for a sum over every count.
 *
 * A smooth sum over whole numbers is an integral, and the trapezoid rule needs
 * only a node for each standard deviation or so. The nodes therefore spread out
 * as the counts grow, and are then no longer whole. Near 0 and near the total
 * they are the counts themselves, with weight one. */
#ifndef RENEWALTS_NUMERIC_COUNT_GRID_H
#define RENEWALTS_NUMERIC_COUNT_GRID_H

#include "numeric/runtime.h"

/* With u = count (1 - count / size), neighbouring nodes are about
 * sqrt(noise u + mixing u^2) apart. */
typedef struct {
  double size; /* infinite for no total */
  double noise, mixing;
  double whole; /* every count this near an end is a node; at least 30 */
  double top;   /* no node is needed beyond the first above this */
} count_spacing;

typedef struct {
  int n;
  const double *count, *weight; /* the counts rise from 0 */
} count_grid;

/* The distance from a node at this count to the next. */
double count_gap(const count_spacing *spacing, double count);

const count_grid *count_grid_new(arena *memory, const count_spacing *spacing);
const count_grid *count_grid_copy(arena *memory, const count_grid *grid);

/* In these three, a NULL grid has every count. */
static inline double node_count(const count_grid *grid, int node) {
  return grid ? grid->count[node] : node;
}

static inline double node_width(const count_grid *grid, int node) {
  return grid ? grid->weight[node] : 1;
}

/* The last node at or below this count, or the first node. */
int node_below(const count_grid *grid, double count);

#endif
