/* The transpose of a step of the filtering distribution. */
#include "filter/step.h"

/* Where the ages are known, a node with less smoothed probability is skipped.
 */
#define LEAST_PROB 1e-15
#define ROUGH_LEAST_PROB 1e-8

static smoothing smoothing_new(const context *cx, arena *memory,
                               const filtering *x) {
  smoothing s = {
      (double *)arena_zeros(memory, (size_t)x->nodes, sizeof(double)), NULL};
  if (!x->shared)
    s.beta = (double **)arena_take(memory, (size_t)x->nodes, sizeof(double *));
  for (int g = 0; s.beta && g < x->nodes; g++)
    s.beta[g] = masses_new(cx, memory, x->ages[g].cells);
  return s;
}

smoothing smoothing_last(const context *cx, arena *memory, const filtering *x) {
  const smoothing s = smoothing_new(cx, memory, x);
  for (int g = 0; g < x->nodes; g++) {
    s.prob[g] = exp(x->log_weight[g]);
    for (int c = 0; s.beta && c < x->ages[g].cells; c++)
      s.beta[g][c] = mass_of_log(cx, x->log_weight[g]);
  }
  return s;
}

/* Carries a node back through the latent transition. `beta` is for the mixture
 * of the earlier distributions, if those differ. */
static void latent_backward(const context *cx, const step *s, latent_kernel *k,
                            int g, double prob, const double *beta,
                            smoothing *earlier, step_score *score) {
  const double value = node_value(&s->out, g);
  kernel_at(k, value, least_term(cx, s));
  if (beta && earlier->beta) {
    const age_distribution mixed =
        distribution_untrimmed(&s->node[g].ages.step->in);
    double cells = 0;
    for (int i = k->first; i <= k->last; i++) {
      k->term[i] = distribution_gather(cx, &mixed, beta, s->in.ages + i,
                                       kernel_mass(cx, k, i), earlier->beta[i]);
      cells += s->in.ages[i].cells;
    }
    filter_work(cx, cells * (cx->accuracy.logs ? 30 : 1.5));
  }
  kernel_backward(k, value,
                  beta        ? 1
                  : k->normal ? prob
                              : prob / k->sum,
                  earlier->prob, score);
}

/* Returns beta for the ages that the node began with, or NULL if those were
 * known. */
static double *node_backward(const context *cx, const step *s, int g,
                             const smoothing *later, smoothing *earlier,
                             step_score *score) {
  const age_record *record = &s->node[g].ages;
  const age_step *ages = record->step;
  if (!ages) {
    s->method->backward(cx, record, later->prob + g, NULL, score);
    return NULL;
  }
  const bool mixed = !s->in.shared && s->in.nodes > 1;
  double known = cx->accuracy.logs ? log(later->prob[g]) : later->prob[g];
  double *beta_out = later->beta ? later->beta[g] : &known;
  arena_reset(cx->memory.backward);
  double *beta = mixed || !earlier->beta
                     ? masses_new(cx, cx->memory.backward, ages->in.cells)
                     : earlier->beta[0];
  if (later->beta && s->out.ages[g].untrimmed)
    distribution_note_dropped(cx, s->out.ages + g, beta_out);
  s->method->backward(cx, record, beta_out, beta, score);
  if (mixed)
    distribution_note_dropped(cx, &ages->in, beta);
  return mixed ? beta : NULL;
}

smoothing step_backward(const context *run, arena *memory, const step *s,
                        const smoothing *later, step_score *score) {
  context here = context_at(run, s->t);
  here.counts = s->counts;
  const context *cx = &here;
  smoothing earlier = smoothing_new(cx, memory, &s->in);
  arena_reset(cx->memory.step);
  latent_kernel kernel = {0};
  if (uses_kernel(s))
    kernel = kernel_new(cx, cx->memory.step, &s->in, s->grid.spacing);
  else
    earlier.prob[0] = 1;

  const double least = s->method != &known_ages ? 0
                       : cx->accuracy.rough     ? ROUGH_LEAST_PROB
                                                : LEAST_PROB;
  for (int g = 0; g < s->out.nodes; g++) {
    const double prob = later->prob[g], before = score ? score->common : 0;
    if (fabs(prob) < least)
      continue;
    const double *beta = node_backward(cx, s, g, later, &earlier, score);
    if (score)
      score->grid_sd += node_value(&s->out, g) * (score->common - before);
    if (uses_kernel(s))
      latent_backward(cx, s, &kernel, g, prob, beta, &earlier, score);
  }
  if (uses_kernel(s))
    kernel_finish(&kernel, earlier.prob, score);
  if (s->grid.sd > 0 && !cx->accuracy.normal)
    cx->error->edges += later->prob[0] + later->prob[s->out.nodes - 1];
  filter_work(cx, 100.0 * s->out.nodes);
  return earlier;
}
