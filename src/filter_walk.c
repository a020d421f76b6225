/* The walk along a step's latent grid, with a step of the ages at each node. */
#include "filter_step.h"

/* A grid this long means that the counts contradict the latent process by many
 * thousands of standard deviations. */
#define MOST_NODES 400000

double node_forward(filter *f, stepper *x, double value, step_node *node) {
  const step *s = x->step;
  const latent_kernel *k = &x->kernel;
  const double shift = shift_at(f->chain, s->t) + s->grid.sd * value;
  const double prior = node->log_weight =
      uses_kernel(s) ? kernel_at(&x->kernel, value, least_term(f, s)) : 0;
  node->ages = NULL;
  if (keeps_ages_known(f, s)) {
    if (s->y >= 0)
      node->log_weight += markov_log_prob(f, &x->source, shift, &node->score);
    return prior;
  }
  const age_law *in = s->in.ages;
  age_law mixed;
  if (!s->in.shared && s->in.nodes > 1) {
    for (int i = k->first; i <= k->last; i++)
      x->weight[i] = kernel_mass(f, k, i);
    mixed = law_sum(f, &f->tape, in + k->first, x->weight + k->first,
                    k->last - k->first + 1);
    mixed = law_trimmed(f, &f->tape, &mixed, s->y < 0 ? node->log_weight : 0);
    in = &mixed;
  }
  node->ages = s->is_half ? ages_unchanged(f, in)
                          : ages_forward(f, in, s->t, s->y, shift);
  node->log_weight += node->ages->log_prob;
  return prior;
}

/* Whether the weights can fall and rise again along the grid. They do so with
 * each node of a grid of counts, and where a missing count may have been an
 * excess zero. */
static bool is_multimodal(const filter *f, const step *s) {
  return (s->in.ages && s->in.ages->counts) ||
         (f->chain->zeros > 0 && follows_missing(f, s->t));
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
static double walk_sides(filter *f, stepper *x, grid_side *sides) {
  const latent_grid *grid = &x->step->grid;
  const bool multimodal = is_multimodal(f, x->step);
  double top = -INFINITY;
  while (!sides[0].done || !sides[1].done) {
    const bool up = sides[0].done || (multimodal && !sides[1].done &&
                                      sides[1].prior > sides[0].prior);
    grid_side *side = sides + up;
    const double value =
        grid->origin + (up ? side->count + 1 : -side->count) * grid->spacing;
    if (side->count == MOST_NODES)
      stop_work();
    side->node = (step_node *)arena_extend(&f->grid, side->node, side->count,
                                           &side->room, sizeof(step_node));
    const double prior = node_forward(f, x, value, side->node + side->count);
    const double weight = side->node[side->count].log_weight;
    top = weight > top ? weight : top;
    const double least = (top > -INFINITY ? top : -f->depth) - f->depth;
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
void walk_grid(filter *f, stepper *x) {
  step *s = x->step;
  grid_side sides[2] = {{0}, {0}};
  const double top = walk_sides(f, x, sides);
  const int below = sides[0].count;
  int first = 0, count = below + sides[1].count;
  step_node *node =
      (step_node *)arena_take(&f->tape, (size_t)count, sizeof(step_node));
  for (int g = 0; g < count; g++)
    node[g] =
        g < below ? sides[0].node[below - 1 - g] : sides[1].node[g - below];
  filter_work(f, 80.0 * count);
  while (first + 1 < count && node[first + 1].log_weight < top - f->depth)
    first++;
  while (count - 2 > first && node[count - 2].log_weight < top - f->depth)
    count--;
  s->out.nodes = count - first;
  s->out.origin = s->grid.origin + (first - below + 1) * s->grid.spacing;
  s->node = node + first;
  sum_weights(s, top);
}
