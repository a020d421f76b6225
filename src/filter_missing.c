/* A step of the filter whose count is missing or yet to come. Under a shock it
 * is a mixture of plain steps, one for each node. */
#include "filter_parts.h"

typedef struct {
  shock_grid grid;
  int below, above; /* nodes on either side of the centre */
} shock_nodes;

/* Nodes are dropped at the same depth as states. On logarithms the range
 * allows for the furthest that later counts could pull the shock. */
static shock_nodes nodes_for(filter *f, const renewal_step *s) {
  law_means(f, &s->in, NULL, f->units);
  shock_nodes nodes = {shock_grid_for(f, s->t, -1, f->units, s->mean_shift), 0,
                       0};
  const bool open = is_open(f->chain);
  const double reach = sqrt(2 * f->depth);
  nodes.below = nodes.above = shock_reach(
      &nodes.grid, f->logs && !open ? fmax(reach, 3 * sqrt(f->size)) : reach);
  if (open) {
    const double limit =
        hidden_count_limit(f, s->t, f->units, s->mean_shift, f->chain->shock);
    double variance;
    while (nodes.above > 1 &&
           chain_mean_count(
               f->chain, s->t, f->units,
               node_shift(&nodes.grid, nodes.grid.centre + nodes.above - 1),
               &variance) > limit)
      nodes.above--;
  }
  return nodes;
}

static renewal_step node_forward(filter *f, const renewal_step *s,
                                 double shift) {
  renewal_step plain = *s;
  plain.shift = shift;
  arena_reset(&f->node);
  stages_forward(f, &f->node, &s->in, &plain);
  return plain;
}

/* Nodes are summed in batches, which bounds both the memory and the number of
 * times that the sum is laid out again. */
#define NODE_BATCH 32

void missing_forward(filter *f, arena *pool, renewal_step *s) {
  if (f->chain->shock == 0) {
    s->shift = s->mean_shift;
    stages_forward(f, pool, &s->in, s);
    return;
  }
  const shock_nodes nodes = nodes_for(f, s);
  age_law parts[NODE_BATCH];
  double weight[NODE_BATCH];
  arena *batch = f->batch;
  int count = 0;
  arena_reset(batch);
  for (int away = -nodes.below; away <= nodes.above; away++) {
    if (count == NODE_BATCH) {
      batch = batch == f->batch ? f->batch + 1 : f->batch;
      arena_reset(batch);
      parts[0] = law_sum(f, batch, parts, weight, count);
      weight[0] = mass_of_log(f, 0);
      count = 1;
    }
    const double q = nodes.grid.centre + away;
    const age_law part = node_forward(f, s, node_shift(&nodes.grid, q)).out;
    parts[count] = law_copy(f, batch, &part);
    weight[count++] = mass_of_log(f, node_log_weight(&nodes.grid, q));
  }
  s->out = law_sum(f, pool, parts, weight, count);
}

/* Each node's stages are computed again, since a tape of them all could be very
 * large. */
void missing_backward(filter *f, const renewal_step *s, double *beta_out,
                      double *beta_in, step_score *score) {
  if (f->chain->shock == 0) {
    plain_backward(f, &f->backward, s, beta_out, 0, beta_in, score);
    return;
  }
  const shock_nodes nodes = nodes_for(f, s);
  for (int away = -nodes.below; away <= nodes.above; away++) {
    const double q = nodes.grid.centre + away;
    const double weight = mass_of_log(f, node_log_weight(&nodes.grid, q));
    const renewal_step plain = node_forward(f, s, node_shift(&nodes.grid, q));
    double *beta = masses_new(f, &f->node, plain.out.cells);
    const double prob =
        law_gather(f, &s->out, beta_out, &plain.out, weight, beta);
    plain_backward(f, &f->node, &plain, beta, node_score(&nodes.grid, q),
                   beta_in, score);
    if (away == -nodes.below || away == nodes.above)
      f->truncation += prob;
  }
}
