/* What a step of the filtering distribution shares with its transpose. */
#ifndef RENEWALTS_FILTER_STEP_H
#define RENEWALTS_FILTER_STEP_H

#include "filter_parts.h"

/* Where the ages are known, a term of the transition matters only against the
 * others. */
#define LEAST_TERM 1e-12
#define ROUGH_LEAST_TERM 1e-6

/* Whether the ages are known both before and after the step. */
static inline bool keeps_ages_known(const filter *f, const step *s) {
  return f->order == 0 || (s->t > 0 && s->in.shared && s->out.shared);
}

/* Whether a latent value is carried into the step, or out of it. */
static inline bool uses_kernel(const step *s) {
  return s->grid.sd > 0 || s->in.nodes > 1;
}

/* The share of the transition's largest term below which terms are dropped. */
static inline double least_term(const filter *f, const step *s) {
  return !s->in.shared ? fmax(f->tolerance, 1e-300)
         : f->rough    ? ROUGH_LEAST_TERM
                       : LEAST_TERM;
}

/* The share of node i in the kernel's latest value. */
static inline double kernel_mass(const filter *f, const latent_kernel *k,
                                 int i) {
  const double share = k->term[i] / k->sum;
  return f->logs ? log(share) : share;
}

/* What every node of a step needs. */
typedef struct {
  step *step;
  latent_kernel kernel;
  markov_source source;
  double *weight; /* for mixing the laws */
} stepper;

/* filter_walk.c */

/* Fills in the node at this latent value, and returns its log prior weight. */
double node_forward(filter *f, stepper *x, double value, step_node *node);
/* Sets the step's nodes, and its count's log probability. */
void walk_grid(filter *f, stepper *x);

#endif
