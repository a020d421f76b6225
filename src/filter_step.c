/* One step of the filtering distribution. */
#include "filter_step.h"

static const double certain = 0;

filtering filtering_before(void) {
  const filtering x = {.nodes = 1, .log_weight = &certain, .shared = true};
  return x;
}

filtering filtering_copy(const filter *f, arena *pool, const filtering *x) {
  filtering copy = *x;
  const int laws = !x->ages ? 0 : x->shared ? 1 : x->nodes;
  copy.log_weight = (const double *)arena_copy(
      pool, x->log_weight, (size_t)x->nodes, sizeof(double));
  if (laws > 0)
    copy.ages = (age_law *)arena_take(pool, (size_t)laws, sizeof(age_law));
  for (int g = 0; g < laws; g++)
    copy.ages[g] = law_copy(f, pool, x->ages + g);
  const count_grid *counts = laws > 0 && x->ages->counts
                                 ? count_grid_copy(pool, x->ages->counts)
                                 : NULL;
  for (int g = 0; g < laws; g++)
    copy.ages[g].counts = counts;
  return copy;
}

static void gather_nodes(filter *f, step *s) {
  filtering *out = &s->out;
  if (out->nodes > 1) {
    double *log_weight = arena_doubles(&f->tape, (size_t)out->nodes);
    for (int g = 0; g < out->nodes; g++)
      log_weight[g] = s->node[g].log_weight - s->log_prob;
    out->log_weight = log_weight;
  }
  if (f->order == 0)
    return;
  out->ages = (age_law *)arena_take(
      &f->tape, out->shared ? 1 : (size_t)out->nodes, sizeof(age_law));
  if (out->shared)
    *out->ages = markov_certain(f, &f->tape, s->y);
  for (int g = 0; !out->shared && g < out->nodes; g++) {
    const age_step *ages = s->node[g].ages;
    out->ages[g] =
        s->y < 0 || s->t == 0 || ages->idle || out->nodes > 1
            ? law_trimmed(f, &f->tape, &ages->out, out->log_weight[g])
            : ages->out;
  }
}

/* Fills in a step that has its time, count, `in` and grids. */
static void take_step(filter *f, step *s) {
  const filtering out = {.nodes = 1,
                         .spacing = s->grid.spacing,
                         .log_weight = &certain,
                         .link = s->grid.link,
                         .precision = s->grid.precision,
                         .shared =
                             f->order == 0 || (f->order == 1 && s->y >= 0)};
  s->out = out;

  stepper x;
  x.step = s;
  arena_reset(&f->grid);
  if (uses_kernel(s)) {
    x.kernel = kernel_new(f, &f->grid, &s->in, s->grid.spacing);
    x.weight = arena_doubles(&f->grid, (size_t)s->in.nodes);
  }
  if (keeps_ages_known(f, s) && s->y >= 0) {
    x.source =
        markov_source_new(f, &f->grid, s->in.ages, s->t, changes_total(f, s->t),
                          s->y, s->grid.likely_shift);
    markov_set_count(f, &x.source, s->y);
  }
  if (s->grid.sd > 0) {
    walk_grid(f, &x);
  } else {
    s->node = (step_node *)arena_take(&f->tape, 1, sizeof(step_node));
    node_forward(f, &x, 0, s->node);
    s->log_prob = s->node->log_weight;
  }
  if (s->log_prob > -INFINITY)
    gather_nodes(f, s);
  filter_work(f, 100);
}

/* Two halves are quicker than the whole if the grid between them is this many
 * times coarser. A shock keeps the grids coarse already. */
#define LEAST_COARSENING 3

static void take_half_step(filter *f, step *s) {
  if (s->in.shared || f->chain->latent_sd == 0 || f->chain->shock > 0)
    return;
  step half = {.is_half = true, .t = s->t, .y = -1, .in = s->in};
  half.grid = half_grid_for(f, &half.in);
  if (half.grid.spacing < LEAST_COARSENING * s->in.spacing)
    return;
  take_step(f, &half);
  s->half = (const step *)arena_copy(&f->tape, &half, 1, sizeof half);
  s->in = half.out;
}

step *step_forward(filter *f, const filtering *in, int t, int y) {
  step *s = (step *)arena_take(&f->tape, 1, sizeof(step));
  f->size = size_at(f->chain, t);
  s->half = NULL;
  s->is_half = false;
  s->t = t;
  s->y = y;
  s->in = *in;
  s->counts = f->counts = y < 0 ? count_grid_for(f, in, t) : NULL;
  s->grid = grid_for(f, in, t, y);
  take_half_step(f, s);
  take_step(f, s);
  return s;
}
