/* The distribution of a count that a step did not see. */
#include "filter/independent.h"
#include "filter/passes.h"

double step_noise(const context *cx) {
  const double largest =
      fmax(cx->chain->most_count, is_open(cx->chain) ? 0 : cx->size);
  return (cx->chain->latent_sd > 0 ? 1e-7 : 1e-10) + 1e-14 * largest;
}

/* Log probabilities at the nodes first ... last of a grid. Between those they
 * are smooth in the logit of the count. */
typedef struct {
  const count_grid *grid;
  int first, last;
  double size, *log_prob;
} sampled_distribution;

#define LAGRANGE_POINTS 12

static double count_logit(const sampled_distribution *x, double count) {
  return log((count + 1) / (x->size - count + 1));
}

static double sampled_log_prob(void *data, int count) {
  const sampled_distribution *x = (const sampled_distribution *)data;
  const double *node = x->grid->count;
  const int left = node_below(x->grid, count);
  if (node[left] == count && left >= x->first && left <= x->last)
    return x->log_prob[left];
  /* Only the far tails lie near an end, where fewer points will do. */
  int half = 0;
  while (half < LAGRANGE_POINTS / 2 && left - half >= x->first &&
         left + half < x->last && x->log_prob[left - half] > -INFINITY &&
         x->log_prob[left + half + 1] > -INFINITY)
    half++;
  double away[LAGRANGE_POINTS], value = half > 0 ? 0 : -INFINITY;
  const int from = left - half + 1;
  for (int i = 0; i < 2 * half; i++)
    away[i] = count_logit(x, node[from + i]) - count_logit(x, count);
  for (int i = 0; i < 2 * half; i++) {
    double weight = 1;
    for (int j = 0; j < 2 * half; j++)
      weight *= i == j ? 1 : away[j] / (away[j] - away[i]);
    value += weight * x->log_prob[from + i];
  }
  return value;
}

/* The distribution of every count, from the masses of a grid's nodes lo ... hi.
 */
static count_distribution distribution_of_grid(const context *cx, arena *memory,
                                               const count_grid *grid,
                                               const double *prob, int lo,
                                               int hi) {
  sampled_distribution x = {grid, lo, hi, cx->size,
                            arena_doubles(memory, (size_t)hi + 1)};
  double sum = 0, first = 0, second = 0;
  for (int k = lo; k <= hi; k++) {
    const double mass = k > 0 ? prob[k - lo] : 0;
    x.log_prob[k] = log(prob[k - lo] / grid->weight[k]);
    sum += mass;
    first += mass * grid->count[k];
    second += mass * grid->count[k] * grid->count[k];
  }
  first /= fmax(sum, DBL_MIN);
  const double variance = second / fmax(sum, DBL_MIN) - first * first;
  const count_function function = {.log_prob = sampled_log_prob,
                                   .data = &x,
                                   .mean = first,
                                   .sd = sqrt(fmax(variance, 0)),
                                   .noise = 1e-7,
                                   .most = largest_count(cx)};
  return count_distribution_of_function(memory, &function);
}

static count_distribution distribution_of_ages(const context *cx, arena *memory,
                                               const step *s,
                                               const smoothing *later) {
  int lo = cx->size, hi = 0;
  for (int g = 0; g < s->out.nodes; g++)
    distribution_count_range(cx, s->out.ages + g, &lo, &hi);
  const int cells = hi - lo + 1;
  double *prob = (double *)arena_zeros(memory, (size_t)cells, sizeof(double));
  for (int g = 0; g < s->out.nodes; g++)
    distribution_add_counts(cx, s->out.ages + g, later ? later->beta[g] : NULL,
                            later ? 1 : exp(s->out.log_weight[g]), lo, prob);
  return s->counts ? distribution_of_grid(cx, memory, s->counts, prob, lo, hi)
                   : count_distribution_of_array(memory, prob, lo, cells);
}

/* At order 0 the count is a mixture over the nodes, each cut to the range. */
typedef struct {
  const context *cx;
  const step *step;
  const double *prob;
  double *log_range; /* each node's log probability of the range */
  markov_source source;
} node_mixture;

static double node_eta_of(const node_mixture *x, int g) {
  return eta_at(x->cx->chain, x->step->t) +
         x->step->grid.sd * node_value(&x->step->out, g);
}

/* Counts are measured from the bottom of the range. */
static double mixture_log_prob(void *data, int count) {
  node_mixture *x = (node_mixture *)data;
  markov_score unused;
  double sum = 0;
  markov_set_count(x->cx, &x->source, (double)x->step->y.lo + count);
  for (int g = 0; g < x->step->out.nodes; g++)
    if (x->prob[g] > 1e-20)
      sum += x->prob[g] * exp(markov_log_prob(x->cx, &x->source,
                                              node_eta_of(x, g), &unused) -
                              x->log_range[g]);
  return log(sum);
}

static count_distribution distribution_of_nodes(const context *cx,
                                                arena *memory, const step *s,
                                                const double *prob) {
  node_mixture x = {cx, s, prob, arena_doubles(memory, (size_t)s->out.nodes),
                    markov_source_new(cx, memory, NULL, false, s->y, 0)};
  const double units = cx->size, shock = cx->chain->shock;
  double first = 0, second = 0;
  for (int g = 0; g < s->out.nodes; g++) {
    const double eta = node_eta_of(&x, g);
    double variance;
    const double mean =
        chain_mean_count(cx->chain, s->t, &units, eta, &variance);
    first += prob[g] * mean;
    second +=
        prob[g] * (mean * mean + variance * (1 + shock * shock * variance));
    markov_score unused;
    x.log_range[g] = independent_log_prob(cx, s->y, eta, &unused);
  }
  const int most = min_int(s->y.hi, largest_count(cx)) - s->y.lo;
  const count_function function = {.log_prob = mixture_log_prob,
                                   .data = &x,
                                   .mean = fmin(fmax(first - s->y.lo, 0), most),
                                   .sd = sqrt(fmax(second - first * first, 0)),
                                   .noise = step_noise(cx),
                                   .most = most};
  const count_distribution dist =
      count_distribution_of_function(memory, &function);
  for (int i = 0; i < dist.blocks; i++)
    dist.block[i].lo += s->y.lo;
  return dist;
}

count_distribution missing_count_distribution(const context *run, arena *memory,
                                              const step *s,
                                              const smoothing *later) {
  const context here = context_at(run, s->t), *cx = &here;
  return cx->order > 0 ? distribution_of_ages(cx, memory, s, later)
                       : distribution_of_nodes(cx, memory, s, later->prob);
}
