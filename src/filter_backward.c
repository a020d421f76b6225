/* The transpose of a step of the filtering distribution. */
#include "filter_step.h"

/* Where the ages are known, a node with less smoothed probability is skipped.
 */
#define LEAST_PROB 1e-15
#define ROUGH_LEAST_PROB 1e-8

static smoothing smoothing_new(const filter *f, arena *pool,
                               const filtering *x) {
  smoothing s = {(double *)arena_zeros(pool, (size_t)x->nodes, sizeof(double)),
                 NULL};
  if (!x->shared)
    s.beta = (double **)arena_take(pool, (size_t)x->nodes, sizeof(double *));
  for (int g = 0; s.beta && g < x->nodes; g++)
    s.beta[g] = masses_new(f, pool, x->ages[g].cells);
  return s;
}

smoothing smoothing_last(const filter *f, arena *pool, const filtering *x) {
  const smoothing s = smoothing_new(f, pool, x);
  for (int g = 0; g < x->nodes; g++) {
    s.prob[g] = exp(x->log_weight[g]);
    for (int c = 0; s.beta && c < x->ages[g].cells; c++)
      s.beta[g][c] = mass_of_log(f, x->log_weight[g]);
  }
  return s;
}

/* Carries a node back through the latent transition. `beta` is for the mixture
 * of the earlier laws, if those differ. */
static void latent_backward(filter *f, const step *s, latent_kernel *k, int g,
                            double prob, const double *beta, smoothing *earlier,
                            step_score *score) {
  const double value = node_value(&s->out, g);
  kernel_at(k, value, least_term(f, s));
  if (beta && earlier->beta) {
    const age_law mixed = law_untrimmed(&s->node[g].ages->in);
    double cells = 0;
    for (int i = k->first; i <= k->last; i++) {
      k->term[i] = law_gather(f, &mixed, beta, s->in.ages + i,
                              kernel_mass(f, k, i), earlier->beta[i]);
      cells += s->in.ages[i].cells;
    }
    filter_work(f, cells * (f->logs ? 30 : 1.5));
  }
  kernel_backward(k, value,
                  beta        ? 1
                  : k->normal ? prob
                              : prob / k->sum,
                  earlier->prob, score);
}

/* Returns beta for the ages that the node began with, or NULL if those were
 * known. */
static double *node_backward(filter *f, const step *s, int g,
                             const smoothing *later, smoothing *earlier,
                             step_score *score) {
  const age_step *ages = s->node[g].ages;
  const bool mixed = !s->in.shared && s->in.nodes > 1;
  double known = f->logs ? log(later->prob[g]) : later->prob[g];
  double *beta_out = later->beta ? later->beta[g] : &known;
  arena_reset(&f->backward);
  if (s->is_half && later->beta) {
    law_add_sensitivity(f, &ages->in, later->beta[g]);
    return later->beta[g];
  }
  double *beta = mixed || !earlier->beta
                     ? masses_new(f, &f->backward, ages->in.cells)
                     : earlier->beta[0];
  if (later->beta && s->out.ages[g].untrimmed)
    law_add_sensitivity(f, s->out.ages + g, beta_out);
  ages_backward(f, ages, beta_out, beta, score);
  if (mixed)
    law_add_sensitivity(f, &ages->in, beta);
  return mixed ? beta : NULL;
}

smoothing step_backward(filter *f, arena *pool, const step *s,
                        const smoothing *later, step_score *score) {
  smoothing earlier = smoothing_new(f, pool, &s->in);
  const bool known = keeps_ages_known(f, s);
  f->size = size_at(f->chain, s->t);
  f->counts = s->counts;
  arena_reset(&f->grid);
  latent_kernel kernel = {0};
  if (uses_kernel(s))
    kernel = kernel_new(f, &f->grid, &s->in, s->grid.spacing);
  else
    earlier.prob[0] = 1;

  markov_score sum = {0};
  for (int g = 0; g < s->out.nodes; g++) {
    const double prob = later->prob[g], before = score ? score->common : 0;
    const markov_score *own = &s->node[g].score;
    const double *beta = NULL;
    double common = 0;
    if (known && fabs(prob) < (f->rough ? ROUGH_LEAST_PROB : LEAST_PROB))
      continue;
    if (!known) {
      beta = node_backward(f, s, g, later, &earlier, score);
      common = score ? score->common - before : 0;
    } else if (s->y >= 0) {
      markov_score_add(&sum, own, prob);
      common = prob * (own->young_excess + own->old_excess);
    }
    if (score)
      score->grid_sd += node_value(&s->out, g) * common;
    if (uses_kernel(s))
      latent_backward(f, s, &kernel, g, prob, beta, &earlier, score);
  }
  if (uses_kernel(s))
    kernel_finish(&kernel, earlier.prob, score);
  if (known && s->y >= 0)
    markov_score_record(f, s->t, &sum, f->order > 0 && changes_total(f, s->t),
                        f->order > 0 ? sum.prob * s->in.ages->line->lo : 0,
                        score);
  const bool checked = s->grid.sd > 0 && !f->normal;
  if (checked)
    f->truncation += later->prob[0] + later->prob[s->out.nodes - 1];
  if (checked && s->y >= 0 && score)
    grid_check(f, s, s->y - score->common);
  filter_work(f, 100.0 * s->out.nodes);
  return s->half ? step_backward(f, pool, s->half, &earlier, NULL) : earlier;
}
