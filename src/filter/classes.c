/* A step of any order, and the start. The total changes, and then either the
 * units renew or the count is an excess zero. */
#include "filter/ages.h"
#include "filter/resize.h"
#include "filter/start.h"

/* Mixes in the excess zero. The parts stay untrimmed inside the sum, so that
 * the backward pass finds every cell of theirs. */
static void add_excess_zero(const context *cx, age_step *s) {
  const renewal_step blank = {.y = s->renew.y,
                              .mean_eta = s->renew.mean_eta,
                              .eta = NO_RENEWAL_ETA,
                              .in = s->renew.in};
  renewal_step *zero = s->zero =
      (renewal_step *)arena_copy(cx->memory.tape, &blank, 1, sizeof blank);
  if (cx->t == 0)
    start_forward(cx, zero, true);
  else
    stages_forward(cx, cx->memory.tape, &zero->in, zero);
  const double renews = s->log_prob, rests = log(cx->chain->zeros);
  s->log_prob = log_add(renews, rests);
  s->share[0] = mass_of_log(cx, renews - s->log_prob);
  s->share[1] = mass_of_log(cx, rests - s->log_prob);
  const age_distribution parts[2] = {s->renew.out, zero->out};
  const int skip = renews == -INFINITY;
  s->out = distribution_sum(cx, cx->memory.tape, parts + skip, s->share + skip,
                            2 - skip);
}

static double classes_forward(const context *cx, age_plan *plan,
                              const age_distribution *in, double eta,
                              age_record *record) {
  const observation y = plan->y;
  age_step *s = record->step = age_step_new(cx, in, y, eta);
  renewal_step *renew = &s->renew;
  s->resized = changes_total(cx);
  if (s->resized)
    renew->in = resize_forward(cx, in);
  if (cx->t == 0)
    start_forward(cx, renew, false);
  else if (is_exact(y))
    observed_forward(cx, renew);
  else
    missing_forward(cx, cx->memory.tape, renew);
  s->log_prob = renew->log_prob;
  s->out = renew->out;
  if (cx->chain->zeros > 0) {
    s->log_prob += log1p(-cx->chain->zeros);
    if (y.lo == 0)
      add_excess_zero(cx, s);
  }
  return s->log_prob;
}

/* Beta for one part of the mixture, whose probability goes to *prob. */
static double *part_beta(const context *cx, const age_step *s, int part,
                         const double *beta_out, double *prob) {
  const age_distribution *dist = part ? &s->zero->out : &s->renew.out;
  double *beta = masses_new(cx, cx->memory.backward, dist->cells);
  *prob =
      distribution_gather(cx, &s->out, beta_out, dist, s->share[part], beta);
  return beta;
}

static void stepped_backward(const context *cx, const age_step *s,
                             double *beta_out, double *beta_in,
                             step_score *score) {
  const renewal_step *renew = &s->renew;
  const double zeros = cx->chain->zeros;
  double renews = 0, rests = 0;
  if (s->zero) {
    double *beta = part_beta(cx, s, 1, beta_out, &rests);
    if (cx->t == 0)
      start_backward(cx, s->zero, true, beta, score);
    else
      plain_backward(cx, cx->memory.backward, s->zero, beta, 0, beta_in, NULL);
  }
  if (renew->log_prob > -INFINITY) {
    if (s->zero)
      beta_out = part_beta(cx, s, 0, beta_out, &renews);
    else if (zeros > 0)
      renews = distribution_total(cx, &s->out, beta_out);
    if (cx->t == 0)
      start_backward(cx, renew, false, beta_out, score);
    else if (is_exact(renew->y))
      observed_backward(cx, renew, beta_out, beta_in, score);
    else
      missing_backward(cx, renew, beta_out, beta_in, score);
  }
  if (score && zeros > 0)
    score->zeros += rests / zeros - renews / (1 - zeros);
}

static void classes_backward(const context *cx, const age_record *record,
                             double *beta_out, double *beta_in,
                             step_score *score) {
  resized_step_backward(cx, record->step, stepped_backward, beta_out, beta_in,
                        score);
}

const age_method general_classes = {classes_forward, classes_backward};
