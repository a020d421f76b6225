/* One step of the filtering distribution. */
#include "filter/step.h"

static const double certain = 0;

filtering filtering_before(void) {
  const filtering x = {.nodes = 1, .log_weight = &certain, .shared = true};
  return x;
}

filtering filtering_copy(const context *cx, arena *memory, const filtering *x) {
  filtering copy = *x;
  const int dists = !x->ages ? 0 : x->shared ? 1 : x->nodes;
  copy.log_weight = (const double *)arena_copy(
      memory, x->log_weight, (size_t)x->nodes, sizeof(double));
  if (dists > 0)
    copy.ages = (age_distribution *)arena_take(memory, (size_t)dists,
                                               sizeof(age_distribution));
  for (int g = 0; g < dists; g++)
    copy.ages[g] = distribution_copy(cx, memory, x->ages + g);
  const count_grid *counts = dists > 0 && x->ages->counts
                                 ? count_grid_copy(memory, x->ages->counts)
                                 : NULL;
  for (int g = 0; g < dists; g++)
    copy.ages[g].counts = counts;
  return copy;
}

static void gather_nodes(const context *cx, step *s) {
  filtering *out = &s->out;
  if (out->nodes > 1) {
    double *log_weight = arena_doubles(cx->memory.tape, (size_t)out->nodes);
    for (int g = 0; g < out->nodes; g++)
      log_weight[g] = s->node[g].log_weight - s->log_prob;
    out->log_weight = log_weight;
  }
  if (cx->order == 0)
    return;
  out->ages = (age_distribution *)arena_take(
      cx->memory.tape, out->shared ? 1 : (size_t)out->nodes,
      sizeof(age_distribution));
  if (out->shared)
    *out->ages = distribution_of_count(cx, cx->memory.tape, s->y.lo);
  for (int g = 0; !out->shared && g < out->nodes; g++) {
    const age_step *ages = s->node[g].ages.step;
    out->ages[g] = !is_exact(s->y) || s->t == 0 || ages->zero || out->nodes > 1
                       ? distribution_trimmed(cx, cx->memory.tape, &ages->out,
                                              out->log_weight[g])
                       : ages->out;
  }
}

/* The one place where a step's method is chosen. */
static const age_method *method_for(const context *cx, const step *s) {
  if (cx->order == 0)
    return &known_ages;
  if (is_range(s->y))
    return &counts_in_range;
  if (cx->order > 1 || s->t == 0)
    return &general_classes;
  if (is_exact(s->y))
    return s->in.shared ? &known_ages : &hidden_count;
  /* Small missing counts are quicker by stages than by a sum over counts. */
  return s->in.ages->counts || s->counts ? &hidden_count : &general_classes;
}

step *step_forward(const context *run, const filtering *in, int t,
                   observation y) {
  context here = context_at(run, t);
  const context *cx = &here;
  arena_reset(cx->memory.step);
  step *s = (step *)arena_take(cx->memory.tape, 1, sizeof(step));
  s->t = t;
  s->y = y;
  s->in = *in;
  s->counts = here.counts = is_missing(y) ? count_grid_for(cx, in) : NULL;
  s->method = method_for(cx, s);
  s->grid = grid_for(cx, in, y);
  s->out =
      (filtering){.nodes = 1,
                  .spacing = s->grid.spacing,
                  .log_weight = &certain,
                  .link = s->grid.link,
                  .precision = s->grid.precision,
                  .shared = cx->order == 0 || (cx->order == 1 && is_exact(y))};
  walk_grid(cx, s);
  if (s->log_prob > -INFINITY)
    gather_nodes(cx, s);
  filter_work(cx, 100);
  return s;
}
