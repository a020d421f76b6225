/* A step of the filter whose count is missing or yet to come. Under a shock it
 * is a mixture of plain steps, one for each node. */
#include "filter/curve.h"
#include "filter/stages.h"

typedef struct {
  shock_grid grid;
  int below, above; /* nodes on either side of the centre */
} shock_nodes;

/* Nodes are dropped at the same depth as states. On logarithms the range
 * allows for the furthest that later counts could pull the shock. */
static shock_nodes nodes_for(const context *cx, const renewal_step *s) {
  double *units = class_doubles(cx);
  distribution_means(cx, &s->in, NULL, units);
  shock_nodes nodes = {
      shock_grid_for(cx, 0, NO_UPPER_BOUND, units, s->mean_eta), 0, 0};
  const bool open = is_open(cx->chain);
  const double reach = sqrt(2 * cx->accuracy.depth);
  nodes.below = nodes.above = shock_reach(
      &nodes.grid,
      cx->accuracy.logs && !open ? fmax(reach, 3 * sqrt(cx->size)) : reach);
  if (open) {
    const double limit =
        hidden_count_limit(cx, units, s->mean_eta, cx->chain->shock);
    double variance;
    while (nodes.above > 1 &&
           chain_mean_count(
               cx->chain, cx->t, units,
               node_eta(&nodes.grid, nodes.grid.centre + nodes.above - 1),
               &variance) > limit)
      nodes.above--;
  }
  return nodes;
}

static renewal_step node_forward(const context *cx, const renewal_step *s,
                                 double eta) {
  renewal_step plain = *s;
  plain.eta = eta;
  arena_reset(cx->memory.node);
  stages_forward(cx, cx->memory.node, &s->in, &plain);
  return plain;
}

/* Nodes are summed in batches, which bounds both the memory and the number of
 * times that the sum is laid out again. */
#define NODE_BATCH 32

void missing_forward(const context *cx, arena *memory, renewal_step *s) {
  if (cx->chain->shock == 0) {
    s->eta = s->mean_eta;
    stages_forward(cx, memory, &s->in, s);
    return;
  }
  const shock_nodes nodes = nodes_for(cx, s);
  age_distribution parts[NODE_BATCH];
  double weight[NODE_BATCH];
  arena *batch = cx->memory.batch;
  int count = 0;
  arena_reset(batch);
  for (int away = -nodes.below; away <= nodes.above; away++) {
    if (count == NODE_BATCH) {
      batch =
          batch == cx->memory.batch ? cx->memory.batch + 1 : cx->memory.batch;
      arena_reset(batch);
      parts[0] = distribution_sum(cx, batch, parts, weight, count);
      weight[0] = mass_of_log(cx, 0);
      count = 1;
    }
    const double q = nodes.grid.centre + away;
    const age_distribution part =
        node_forward(cx, s, node_eta(&nodes.grid, q)).out;
    parts[count] = distribution_copy(cx, batch, &part);
    weight[count++] = mass_of_log(cx, node_log_weight(&nodes.grid, q));
  }
  s->out = distribution_sum(cx, memory, parts, weight, count);
}

/* Each node's stages are computed again, since a tape of them all could be very
 * large. */
void missing_backward(const context *cx, const renewal_step *s,
                      double *beta_out, double *beta_in, step_score *score) {
  if (cx->chain->shock == 0) {
    plain_backward(cx, cx->memory.backward, s, beta_out, 0, beta_in, score);
    return;
  }
  const shock_nodes nodes = nodes_for(cx, s);
  for (int away = -nodes.below; away <= nodes.above; away++) {
    const double q = nodes.grid.centre + away;
    const double weight = mass_of_log(cx, node_log_weight(&nodes.grid, q));
    const renewal_step plain = node_forward(cx, s, node_eta(&nodes.grid, q));
    double *beta = masses_new(cx, cx->memory.node, plain.out.cells);
    const double prob =
        distribution_gather(cx, &s->out, beta_out, &plain.out, weight, beta);
    plain_backward(cx, cx->memory.node, &plain, beta,
                   node_score(&nodes.grid, q), beta_in, score);
    if (away == -nodes.below || away == nodes.above)
      cx->error->edges += prob;
  }
}
