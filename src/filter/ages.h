/* The one interface for a step of the ages at a given latent value: a forward
 * map and its transpose. filter/step.c chooses the method. */
#ifndef RENEWALTS_FILTER_AGES_H
#define RENEWALTS_FILTER_AGES_H

#include "filter/markov.h"
#include "filter/stages.h"

/* A whole step of the ages, given the latent value. */
typedef struct {
  age_distribution in, out;
  double log_prob;
  bool resized;       /* `renew.in` is then `in` at the new total */
  renewal_step renew; /* at time 0, only its `out` and `log_prob` */
  renewal_step *zero; /* an excess zero, if the count may be one */
  double share[2];    /* the masses of `renew` and `zero` in `out` */
  /* For a range, the steps that it is made of. */
  int parts;
  struct range_part *part;
} age_step;

static inline age_step *age_step_new(const context *cx,
                                     const age_distribution *in, observation y,
                                     double eta) {
  age_step *s = (age_step *)arena_zeros(cx->memory.tape, 1, sizeof(age_step));
  s->renew.y = y;
  s->renew.mean_eta = eta;
  if (in)
    s->in = s->renew.in = *in;
  return s;
}

/* What the latent nodes of a step share. */
typedef struct {
  observation y;
  double
      likely_eta; /* about the mode of the linear predictor, given the count */
  markov_source source; /* for known ages; empty until the first node */
} age_plan;

/* What the forward map saves at one latent node, for the backward pass. */
typedef struct {
  age_step *step;     /* NULL if the counts determine the ages */
  markov_score score; /* in that case, all that the backward pass needs */
} age_record;

typedef struct {
  /* Moves `in` on, with the logits moved by `eta` before the shock, and
   * returns the count's log probability. `in` is NULL at time 0 and order 0. */
  double (*forward)(const context *cx, age_plan *plan,
                    const age_distribution *in, double eta, age_record *record);
  /* The backward recursion. Beta is the factor that turns a state's filtered
   * probability into its smoothed one. This takes `beta_out` for the states
   * after the step, which it may overwrite, and adds to `beta_in` for those
   * before it, and to `score` unless that is NULL. If the counts determine the
   * ages, `beta_out` is the node's smoothed probability and `beta_in` is
   * unused.
   */
  void (*backward)(const context *cx, const age_record *record,
                   double *beta_out, double *beta_in, step_score *score);
} age_method;

extern const age_method known_ages, hidden_count, general_classes,
    counts_in_range;

#endif
