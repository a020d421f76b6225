/* One step of the filtering distribution, and its transpose. A step lays a grid
 * of latent values, and at each moves the distribution of the ages on. */
#ifndef RENEWALTS_FILTER_STEP_H
#define RENEWALTS_FILTER_STEP_H

#include "filter/ages.h"
#include "filter/latent.h"

typedef struct {
  double log_weight;
  age_record ages;
} step_node;

typedef struct step step;
struct step {
  const step *previous;
  int t;
  observation y;
  const count_grid *counts; /* over which a missing count is summed */
  const age_method *method;
  filtering in, out;
  double log_prob; /* of the count, given those before it */
  latent_grid grid;
  step_node *node;
};

/* What the later counts say about a filtering distribution: each node's
 * smoothed probability, and unless the ages are known, the factors beta that
 * turn its masses into smoothed probabilities. */
typedef struct {
  double *prob;
  double **beta;
} smoothing;

/* If the counts determine the ages, no later count can favour one earlier node
 * over another. So the latent transition's terms below this share of the
 * largest can be dropped, whatever the tolerance. */
#define LEAST_TERM 1e-12
#define ROUGH_LEAST_TERM 1e-6

/* Whether a latent value is carried into the step, or out of it. */
static inline bool uses_kernel(const step *s) {
  return s->grid.sd > 0 || s->in.nodes > 1;
}

/* The share of the transition's largest term below which terms are dropped. */
static inline double least_term(const context *cx, const step *s) {
  return !s->in.shared        ? fmax(cx->accuracy.tolerance, 1e-300)
         : cx->accuracy.rough ? ROUGH_LEAST_TERM
                              : LEAST_TERM;
}

/* The filtering distribution before time 0. */
filtering filtering_before(void);
/* A copy that outlives the tape. */
filtering filtering_copy(const context *cx, arena *memory, const filtering *x);
/* The step from `in` to time t with observation y, on the tape. */
step *step_forward(const context *cx, const filtering *in, int t,
                   observation y);
/* Sets the step's nodes, and its count's log probability. */
void walk_grid(const context *cx, step *s);
/* One step of the backward pass: the smoothing of s->in, from that of s->out.
 */
smoothing step_backward(const context *cx, arena *memory, const step *s,
                        const smoothing *later, step_score *score);
/* The smoothing of the last time, at which it is the filtering distribution. */
smoothing smoothing_last(const context *cx, arena *memory, const filtering *x);

#endif
