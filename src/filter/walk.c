/* The walk along a step's latent grid, with a step of the ages at each node. */
#include "filter/step.h"

/* A grid this long means that the counts contradict the latent process by many
 * thousands of standard deviations. */
#define MOST_NODES 400000

/* What every node of a step needs. */
typedef struct {
  step *step;
  latent_kernel kernel;
  age_plan plan;
  double *weight; /* for mixing the distributions */
} stepper;

/* Fills in the node at this latent value, and returns its log prior weight. */
static double node_forward(const context *cx, stepper *x, double value,
                           step_node *node) {
  const step *s = x->step;
  const latent_kernel *k = &x->kernel;
  const double eta = eta_at(cx->chain, cx->t) + s->grid.sd * value;
  const double prior =
      uses_kernel(s) ? kernel_at(&x->kernel, value, least_term(cx, s)) : 0;
  const age_distribution *in = s->in.ages;
  age_distribution mixed;
  if (!s->in.shared && s->in.nodes > 1) {
    for (int i = k->first; i <= k->last; i++)
      x->weight[i] = kernel_mass(cx, k, i);
    mixed = distribution_sum(cx, cx->memory.tape, in + k->first,
                             x->weight + k->first, k->last - k->first + 1);
    mixed = distribution_trimmed(cx, cx->memory.tape, &mixed,
                                 is_exact(s->y) ? 0 : prior);
    in = &mixed;
  }
  node->log_weight =
      prior + s->method->forward(cx, &x->plan, in, eta, &node->ages);
  return prior;
}

/* Whether the weights can fall and rise again along the grid. They do so with
 * each node of a grid of counts, and where a missing count may have been an
 * excess zero. */
static bool is_multimodal(const context *cx, const step *s) {
  return (s->in.ages && s->in.ages->counts) ||
         (cx->chain->zeros > 0 && follows_hidden(cx, cx->t));
}

/* The nodes on one side of the origin, going outward. */
typedef struct {
  step_node *node;
  int count, room;
  double prior; /* the last one's log prior weight */
  bool done;
} grid_side;

/* Walks both ways from the grid's origin until the weights are `depth` below
 * the largest, which is returned. If they are multimodal, only the prior weight
 * bounds what lies beyond, and the side where that is higher goes first. */
static double walk_sides(const context *cx, stepper *x, grid_side *sides) {
  const latent_grid *grid = &x->step->grid;
  const bool multimodal = is_multimodal(cx, x->step);
  double top = -INFINITY;
  while (!sides[0].done || !sides[1].done) {
    const bool up = sides[0].done || (multimodal && !sides[1].done &&
                                      sides[1].prior > sides[0].prior);
    grid_side *side = sides + up;
    const double value =
        grid->origin + (up ? side->count + 1 : -side->count) * grid->spacing;
    if (side->count == MOST_NODES)
      stop_work();
    side->node =
        (step_node *)arena_extend(cx->memory.step, side->node, side->count,
                                  &side->room, sizeof(step_node));
    const double prior = node_forward(cx, x, value, side->node + side->count);
    const double weight = side->node[side->count].log_weight;
    top = weight > top ? weight : top;
    const double least =
        (top > -INFINITY ? top : -cx->accuracy.depth) - cx->accuracy.depth;
    side->done = multimodal
                     ? side->count > 0 && prior < side->prior && prior < least
                     : !(weight > least);
    side->done |= up && value > grid->last;
    side->count += multimodal || weight > -INFINITY;
    side->prior = prior;
  }
  return top;
}

/* Sets the count's log probability and the latent value's moments. */
static void sum_weights(step *s, double top) {
  filtering *out = &s->out;
  double sum = 0, first = 0, second = 0;
  for (int g = 0; g < out->nodes; g++) {
    const double gap = s->node[g].log_weight - top;
    const double weight = gap > -36 ? exp(gap) : 0;
    sum += weight;
    first += weight * g;
    second += weight * g * g;
  }
  s->log_prob = sum > 0 ? top + log(sum) : -INFINITY;
  first /= sum;
  out->mean = out->origin + first * out->spacing;
  out->variance =
      fmax(second / sum - first * first, 0) * out->spacing * out->spacing;
}

/* Keeps one node past the last that matters on each side. */
static void keep_nodes(const context *cx, stepper *x) {
  step *s = x->step;
  grid_side sides[2] = {{0}, {0}};
  const double top = walk_sides(cx, x, sides);
  const int below = sides[0].count;
  int first = 0, count = below + sides[1].count;
  step_node *node = (step_node *)arena_take(cx->memory.tape, (size_t)count,
                                            sizeof(step_node));
  for (int g = 0; g < count; g++)
    node[g] =
        g < below ? sides[0].node[below - 1 - g] : sides[1].node[g - below];
  filter_work(cx, 80.0 * count);
  while (first + 1 < count &&
         node[first + 1].log_weight < top - cx->accuracy.depth)
    first++;
  while (count - 2 > first &&
         node[count - 2].log_weight < top - cx->accuracy.depth)
    count--;
  s->out.nodes = count - first;
  s->out.origin = s->grid.origin + (first - below + 1) * s->grid.spacing;
  s->node = node + first;
  sum_weights(s, top);
}

void walk_grid(const context *cx, step *s) {
  stepper x;
  x.step = s;
  x.plan.y = s->y;
  x.plan.likely_eta = s->grid.likely_eta;
  x.plan.source.cell = NULL;
  if (uses_kernel(s)) {
    x.kernel = kernel_new(cx, cx->memory.step, &s->in, s->grid.spacing);
    x.weight = arena_doubles(cx->memory.step, (size_t)s->in.nodes);
  }
  if (s->grid.sd > 0) {
    keep_nodes(cx, &x);
    return;
  }
  s->node = (step_node *)arena_take(cx->memory.tape, 1, sizeof(step_node));
  node_forward(cx, &x, 0, s->node);
  s->log_prob = s->node->log_weight;
}
