/* One step of the filtering distribution: a walk along the latent grid, with a
 * step of the ages at each node. */
#include "filter_parts.h"

/* A grid this long means that the counts contradict the latent process by many
 * thousands of standard deviations. */
#define MOST_NODES 400000

/* Where the ages are known, a term of the transition matters only against the
 * others, and so does a node's smoothed probability. */
#define LEAST_TERM 1e-12
#define LEAST_PROB 1e-15
#define ROUGH_LEAST_TERM 1e-6
#define ROUGH_LEAST_PROB 1e-8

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

/* Whether the ages are known both before and after the step. */
static bool keeps_ages_known(const filter *f, const step *s) {
  return f->order == 0 || (s->t > 0 && s->in.shared && s->out.shared);
}

static bool uses_kernel(const step *s) {
  return s->grid.sd > 0 || s->in.nodes > 1;
}

static double least_term(const filter *f, const step *s) {
  return !s->in.shared ? fmax(f->tolerance, 1e-300)
         : f->rough    ? ROUGH_LEAST_TERM
                       : LEAST_TERM;
}

static inline double kernel_mass(const filter *f, const latent_kernel *k,
                                 int i) {
  const double share = k->term[i] / k->sum;
  return f->logs ? log(share) : share;
}

typedef struct {
  step *step;
  latent_kernel kernel;
  markov_source source;
  double *weight; /* for mixing the laws */
} stepper;

/* Returns the log prior weight. */
static double node_forward(filter *f, stepper *x, double value,
                           step_node *node) {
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
  if (s->in.ages && s->in.ages->counts)
    return true;
  for (int t = max_int(s->t - f->order, 0); t < s->t; t++)
    if (f->chain->zeros > 0 && f->chain->y[t] < 0)
      return true;
  return false;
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
static void walk_grid(filter *f, stepper *x) {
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
  if (beta) {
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
  double *beta_out = s->out.shared ? &known : later->beta[g];
  arena_reset(&f->backward);
  if (s->is_half) {
    law_add_sensitivity(f, &ages->in, beta_out);
    return beta_out;
  }
  double *beta = mixed || s->in.shared
                     ? masses_new(f, &f->backward, ages->in.cells)
                     : earlier->beta[0];
  if (!s->out.shared && s->out.ages[g].untrimmed)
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
