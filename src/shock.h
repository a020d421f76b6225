/* Hazards moved on the logit scale, and integrals over a normal shock. */
#ifndef RENEWALTS_SHOCK_H
#define RENEWALTS_SHOCK_H

#include "runtime.h"

#define MOST_SHOCK 20.0

/* The hazards h_j after adding `shift` to every logit. */
typedef struct {
  double shift;
  double *hazard;    /* shifted h_j */
  double *stay;      /* one minus that, without cancellation */
  double *log_scale; /* log(1 - h_j + h_j exp(shift)) */
} shifted;

shifted shifted_new(int classes);
void shift_hazards(const double *hazard, int classes, double shift,
                   shifted *out);

/* Equally spaced nodes for a Normal(mean, sd^2) shift. Node q lies at
 * origin + q * step; the rule weights it by step times the density. */
typedef struct {
  double mean, sd, origin, step;
  double log_weight; /* of a node at the mean */
  double centre;     /* the node nearest the mean */
} shock_grid;

/* The widest spacing that integrates any probability of `size` units to a
 * relative error near 1e-12. Zero if sd is. */
double shock_spacing(double sd, double size);

/* A second moment is as smooth as a probability of two units. */
static inline double moment_spacing(double sd) {
  return shock_spacing(sd, 2);
}

/* With sd = 0 the grid is the single node 0, of weight 1. */
shock_grid shock_grid_at(double mean, double sd, double step);

/* How many nodes either side of the centre span `reach` standard deviations. */
int shock_reach(const shock_grid *grid, double reach);

static inline double node_shift(const shock_grid *grid, double q) {
  return grid->origin + q * grid->step;
}

static inline double node_score(const shock_grid *grid, double q) {
  return grid->sd > 0 ? (grid->origin - grid->mean + q * grid->step) / grid->sd
                      : 0;
}

static inline double node_log_weight(const shock_grid *grid, double q) {
  const double z = node_score(grid, q);
  return grid->log_weight - 0.5 * z * z;
}

/* Remembers shifted hazards, since steps keep meeting the same nodes. */
typedef struct {
  const double *hazard;
  int classes;
  shifted *slot;
} node_cache;

node_cache node_cache_new(const double *hazard, int classes);

/* Valid until the next call. */
const shifted *node_hazards(node_cache *cache, const shock_grid *grid,
                            double q);

#define SHOCK_RUN 16

/* The factor by which the shock reweights a state when `y` units renew,
 *   w(n) = E exp(s y) / prod_j (1 - h_j + h_j exp(s))^n_j,
 * for a run of `count` <= SHOCK_RUN states: `units`, then one more unit in
 * the last class but one and one fewer in the last, and so on.
 *
 * Writes log w to `log_weight`. Unless NULL, `expected` receives classes + 1
 * numbers a state: the posterior means of each shifted hazard and of the
 * score for the shock's standard deviation. */
void shock_weights(node_cache *cache, const shock_grid *grid, const int *units,
                   int count, int y, double *log_weight, double *expected);

#endif
