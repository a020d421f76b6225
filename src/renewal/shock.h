/* Hazards moved on the logit scale, and integrals over a normal shock. */
#ifndef RENEWALTS_RENEWAL_SHOCK_H
#define RENEWALTS_RENEWAL_SHOCK_H

#include "numeric/runtime.h"

#define MOST_SHOCK 20.0

/* The hazards h_j after adding `eta` to every logit. */
typedef struct {
  double eta, odds;  /* which multiply the arrivals too */
  double *hazard;    /* shifted h_j */
  double *stay;      /* one minus that, without cancellation */
  double *log_scale; /* log(1 - h_j + h_j exp(eta)) */
} shifted;

/* Finite and positive, so that it can meet a hazard of 0 or 1. */
static inline double odds_of(double eta) {
  return exp(eta > 650 ? 650 : eta < -650 ? -650 : eta);
}

shifted shifted_new(int classes);
void hazards_given_eta(const double *hazard, int classes, double eta,
                       shifted *out);

/* Equally spaced nodes for a Normal(mean, sd^2) linear predictor. Node q lies
 * at origin + q * step; the rule weights it by step times the density. */
typedef struct {
  double mean, sd, origin, step;
  double log_weight; /* of a node at the mean */
  double centre;     /* the node nearest the mean */
} shock_grid;

/* The widest spacing of the linear predictor at which the trapezoid rule has a
 * relative error of exp(-digits), for a normal density of this precision times
 * the probability of a count out of `size`. `count` bounds the lesser of the
 * count and its complement, and their means. Either bound may be infinite. */
double trapezoid_spacing(double precision, double size, double count,
                         double digits);

/* A shock is integrated to about 1e-12, or for ranking starts to 1e-7. */
#define SHOCK_DIGITS 27.0
#define ROUGH_SHOCK_DIGITS 16.0

/* The same for a shock. Zero if sd is. */
static inline double shock_spacing(double sd, double size, double count) {
  return sd > 0 ? trapezoid_spacing(1 / (sd * sd), size, count, SHOCK_DIGITS)
                : 0;
}

/* A second moment is as smooth as a probability of two units. */
static inline double moment_spacing(double sd) {
  return shock_spacing(sd, 2, INFINITY);
}

/* With sd = 0 the grid is the single node 0, of weight 1. */
shock_grid shock_grid_at(double mean, double sd, double step);

/* How many nodes either side of the centre span `reach` standard deviations. */
int shock_reach(const shock_grid *grid, double reach);

static inline double node_eta(const shock_grid *grid, double q) {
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
  double negligible; /* terms below this share end a walk from the mode */
} node_cache;

node_cache node_cache_new(const double *hazard, int classes);

/* Valid until the next call. */
const shifted *node_hazards(node_cache *cache, const shock_grid *grid,
                            double q);

/* States share their nodes in runs of this many, over which the mode of the
 * shock moves little. */
#define SHOCK_RUN 16

/* `units` by class, then `stride` more in the last class but one and as many
 * fewer in the last, and so on for `count` <= SHOCK_RUN states. */
typedef struct {
  const double *units;
  int count, stride;
  double arrivals;
} state_run;

/* How many numbers shock_weights() expects of each state. */
static inline int expected_width(int classes) {
  return classes + 2;
}

/* The factor by which the shock reweights each state when `y` units renew,
 *   w(n) = E exp(s y - arrivals (e^s - 1)) / prod_j (1 - h_j + h_j e^s)^n_j.
 *
 * Writes log w to `log_weight`. Unless NULL, `expected` receives each state's
 * posterior means of the shifted hazards, of the score for the shock's standard
 * deviation, and of the arrivals. */
void shock_weights(node_cache *cache, const shock_grid *grid,
                   const state_run *run, double y, double *log_weight,
                   double *expected);

#endif
