/* The latent process: the filtering distribution over its values, where a step
 * puts its nodes, and the transition between two grids. */
#ifndef RENEWALTS_FILTER_LATENT_H
#define RENEWALTS_FILTER_LATENT_H

#include "filter/distributions.h"

/* The filtering distribution: a grid of standardised latent values, with the
 * distribution of the ages at each. Without a latent process it has one node.
 */
typedef struct {
  int nodes;
  double origin, spacing;
  const double *log_weight; /* the weights sum to one */
  double mean, variance;    /* of the latent value */
  double link;              /* the correlation with the next latent value */
  double precision; /* at least minus the log weights' second derivative */
  bool shared; /* the ages are known, so that one distribution serves every node
                */
  age_distribution *ages; /* NULL at order 0, and before time 0 */
} filtering;

/* The value of node g. */
static inline double node_value(const filtering *x, int g) {
  return x->origin + g * x->spacing;
}

/* The mean of the next latent value. Sets its *variance. */
static inline double next_latent(const filtering *x, double *variance) {
  *variance = (1 - x->link) * (1 + x->link) + x->link * x->link * x->variance;
  return x->link * x->mean;
}

/* The distribution of the ages at node g. */
static inline const age_distribution *node_ages(const filtering *x, int g) {
  return x->shared ? x->ages : x->ages + g;
}

/* Where a step puts its nodes: at origin + k spacing, for whole k. */
typedef struct {
  double sd; /* a node's value times this shifts the logits; 0 for one node */
  double origin, spacing;
  double link, precision; /* as in the filtering distribution that results */
  double likely_eta;
  double last; /* no node lies above this */
} latent_grid;

/* The grid for time t, centred where the count y puts the latent value. */
latent_grid grid_for(const context *cx, const filtering *in, observation y);
/* A coarse grid of counts over which the missing count at time t can be summed.
 * NULL if summing over every count would be as quick. */
const count_grid *count_grid_for(const context *cx, const filtering *in);

/* The latent process's transition from a filtering distribution. */
typedef struct {
  const filtering *from;
  double variance, log_scale;
  /* A term is an earlier node's weight times its transition density. `bend` is
   * the ratio of successive ratios of terms, which saves an exp() for each. */
  double *bend;
  bool
      concave; /* the log terms are, so a walk from the `peak` can stop early */
  bool normal; /* `from` is replaced by the normal distribution with its moments
                */
  double mean; /* in that case, of the next value; `variance` is then its own */
  int peak;
  /* For the latest value: terms first ... last, by node, and their sum. */
  int first, last;
  double *term, sum;
} latent_kernel;

/* The transition from `from` to nodes `spacing` apart; or, if that is 0, to one
 * node that stands for all. */
latent_kernel kernel_new(const context *cx, arena *memory,
                         const filtering *from, double spacing);
/* The log prior mass of a node at `value`. Leaves the terms in the kernel. */
double kernel_at(latent_kernel *k, double value, double least_term);
/* Shares the smoothed probability of the node at `value` among the `earlier`
 * nodes, and adds to the score. That probability is `scale` times the sum of
 * the kernel's terms, or for a normal kernel `scale` itself. */
void kernel_backward(const latent_kernel *k, double value, double scale,
                     double *earlier, step_score *score);
/* Must be called once kernel_backward() has been for every node of the step. */
void kernel_finish(const latent_kernel *k, double *earlier, step_score *score);

/* The share of node i in the kernel's latest value. */
static inline double kernel_mass(const context *cx, const latent_kernel *k,
                                 int i) {
  const double share = k->term[i] / k->sum;
  return cx->accuracy.logs ? log(share) : share;
}

#endif
