/* A step whose ages are known before and after: at order 0, or at order 1
 * between two counts that were seen. It keeps no distribution, and all the
 * latent nodes share one source. */
#include "filter/ages.h"
#include "filter/independent.h"

static bool resizes(const context *cx) {
  return cx->order > 0 && changes_total(cx);
}

static double known_forward(const context *cx, age_plan *plan,
                            const age_distribution *in, double eta,
                            age_record *record) {
  markov_score *score = &record->score;
  record->step = NULL;
  if (!is_exact(plan->y))
    return independent_log_prob(cx, plan->y, eta, score);
  if (!plan->source.cell) {
    plan->source = markov_source_new(cx, cx->memory.step, in, resizes(cx),
                                     plan->y, plan->likely_eta);
    markov_set_count(cx, &plan->source, plan->y.lo);
  }
  const double log_prob = markov_log_prob(cx, &plan->source, eta, score);
  if (cx->order > 0)
    score->young -= score->prob * in->line->lo;
  return log_prob;
}

static void known_backward(const context *cx, const age_record *record,
                           double *prob, double *beta_in, step_score *score) {
  (void)beta_in;
  markov_score_record(cx, &record->score, *prob, resizes(cx), score);
}

const age_method known_ages = {known_forward, known_backward};
