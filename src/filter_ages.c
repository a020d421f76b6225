/* A step of the ages given the latent value: the total changes, and then either
 * the units renew or the count is an excess zero. */
#include "filter_parts.h"

/* Whether the step sums over counts, and so needs no stages. */
static bool is_markov(const filter *f, const age_step *s) {
  return f->order == 1 && s->renew.t > 0 &&
         (s->renew.y >= 0 || s->in.counts || f->counts);
}

/* Mixes in the excess zero. The parts stay untrimmed inside the sum, so that
 * the backward pass finds every cell of theirs. */
static void add_idle(filter *f, age_step *s) {
  const renewal_step blank = {.t = s->renew.t,
                              .y = s->renew.y,
                              .mean_shift = s->renew.mean_shift,
                              .shift = IDLE_SHIFT,
                              .in = s->renew.in};
  renewal_step *idle = s->idle =
      (renewal_step *)arena_copy(&f->tape, &blank, 1, sizeof blank);
  if (idle->t == 0)
    start_forward(f, idle, true);
  else
    stages_forward(f, &f->tape, &idle->in, idle);
  const double renews = s->log_prob, rests = log(f->chain->zeros);
  s->log_prob = log_add(renews, rests);
  s->share[0] = mass_of_log(f, renews - s->log_prob);
  s->share[1] = mass_of_log(f, rests - s->log_prob);
  const age_law parts[2] = {s->renew.out, idle->out};
  const int skip = renews == -INFINITY;
  s->out = law_sum(f, &f->tape, parts + skip, s->share + skip, 2 - skip);
}

age_step *ages_unchanged(filter *f, const age_law *in) {
  age_step *s = (age_step *)arena_zeros(&f->tape, 1, sizeof(age_step));
  s->in = s->out = *in;
  return s;
}

age_step *ages_forward(filter *f, const age_law *in, int t, int y,
                       double shift) {
  age_step *s = (age_step *)arena_zeros(&f->tape, 1, sizeof(age_step));
  renewal_step *renew = &s->renew;
  renew->t = t;
  renew->y = y;
  renew->mean_shift = shift;
  if (in)
    s->in = renew->in = *in;
  /* From one count, or a few far apart, a sum over counts finds the new ages
   * for itself. */
  const bool markov = is_markov(f, s);
  s->resized =
      changes_total(f, t) && !(markov && (s->in.cells == 1 || s->in.counts));
  if (s->resized)
    renew->in = resize_forward(f, &s->in, t);
  if (markov) {
    markov_forward(f, s);
    return s;
  }
  if (t == 0)
    start_forward(f, renew, false);
  else if (y >= 0)
    observed_forward(f, renew);
  else
    missing_forward(f, &f->tape, renew);
  s->log_prob = renew->log_prob;
  s->out = renew->out;
  if (f->chain->zeros > 0) {
    s->log_prob += log1p(-f->chain->zeros);
    if (y <= 0)
      add_idle(f, s);
  }
  return s;
}

/* Beta for one part of the mixture, whose probability goes to *prob. */
static double *part_beta(filter *f, const age_step *s, int part,
                         const double *beta_out, double *prob) {
  const age_law *law = part ? &s->idle->out : &s->renew.out;
  double *beta = masses_new(f, &f->backward, law->cells);
  *prob = law_gather(f, &s->out, beta_out, law, s->share[part], beta);
  return beta;
}

static void stepped_backward(filter *f, const age_step *s, double *beta_out,
                             double *beta_in, step_score *score) {
  const renewal_step *renew = &s->renew;
  const double zeros = f->chain->zeros;
  double renews = 0, rests = 0;
  if (s->idle) {
    double *beta = part_beta(f, s, 1, beta_out, &rests);
    if (renew->t == 0)
      start_backward(f, s->idle, true, beta, score);
    else
      plain_backward(f, &f->backward, s->idle, beta, 0, beta_in, NULL);
  }
  if (renew->log_prob > -INFINITY) {
    if (s->idle)
      beta_out = part_beta(f, s, 0, beta_out, &renews);
    else if (zeros > 0)
      renews = law_means(f, &s->out, beta_out, f->mean_out);
    if (renew->t == 0)
      start_backward(f, renew, false, beta_out, score);
    else if (renew->y >= 0)
      observed_backward(f, renew, beta_out, beta_in, score);
    else
      missing_backward(f, renew, beta_out, beta_in, score);
  }
  if (score && zeros > 0)
    score->zeros += rests / zeros - renews / (1 - zeros);
}

void ages_backward(filter *f, const age_step *s, double *beta_out,
                   double *beta_in, step_score *score) {
  double *beta =
      s->resized ? masses_new(f, &f->backward, s->renew.in.cells) : beta_in;
  if (is_markov(f, s))
    markov_backward(f, s, beta_out, beta, score);
  else
    stepped_backward(f, s, beta_out, beta, score);
  if (s->resized)
    resize_backward(f, &s->in, &s->renew.in, s->renew.t, beta, beta_in, score);
}
