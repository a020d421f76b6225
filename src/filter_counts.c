/* The law of a count that a step did not see. */
#include "filter_parts.h"

double step_noise(const filter *f) {
  const double largest = fmax(f->most_count, is_open(f->chain) ? 0 : f->size);
  return (f->chain->latent_sd > 0 ? 1e-7 : 1e-10) + 1e-14 * largest;
}

/* Probabilities at every stride-th count, between which the logarithms are as
 * smooth as the stride assumed. */
typedef struct {
  const double *prob;
  int lo, stride, cells;
} strided_law;

#define LAGRANGE_POINTS 10

static double strided_log_prob(void *data, int count) {
  const strided_law *x = (const strided_law *)data;
  if (count == 0)
    return x->lo == 0 ? log(x->prob[0]) : -INFINITY;
  const double at = (double)(count - x->lo) / x->stride;
  const int first = (int)floor(at) - LAGRANGE_POINTS / 2 + 1;
  if (first < (x->lo == 0) || first + LAGRANGE_POINTS > x->cells) {
    /* Only the far tails lie so near an end, and a line will do. */
    const int left = (int)floor(at);
    if (left < (x->lo == 0) || left + 1 >= x->cells ||
        !(x->prob[left] * x->prob[left + 1] > 0))
      return -INFINITY;
    return log(x->prob[left] / x->stride) +
           (at - left) * log(x->prob[left + 1] / x->prob[left]);
  }
  double value = 0;
  for (int i = 0; i < LAGRANGE_POINTS; i++) {
    double weight = 1;
    for (int j = 0; j < LAGRANGE_POINTS; j++)
      weight *= i == j ? 1 : (at - first - j) / (i - j);
    if (!(x->prob[first + i] > 0))
      return -INFINITY;
    value += weight * log(x->prob[first + i]);
  }
  return value - log(x->stride);
}

static count_law law_of_ages(filter *f, arena *pool, const step *s,
                             const smoothing *later) {
  int lo = f->size, hi = 0;
  for (int g = 0; g < s->out.nodes; g++)
    law_count_range(f, s->out.ages + g, &lo, &hi);
  const int cells = (hi - lo) / s->stride + 1;
  double *prob = (double *)arena_zeros(pool, (size_t)cells, sizeof(double));
  for (int g = 0; g < s->out.nodes; g++)
    law_add_counts(f, s->out.ages + g, later ? later->beta[g] : NULL,
                   later ? 1 : exp(s->out.log_weight[g]), lo, prob);
  if (s->stride == 1)
    return count_law_of_array(pool, prob, lo, cells);
  double sum = 0, first = 0, second = 0;
  for (int i = lo == 0; i < cells; i++) {
    sum += prob[i];
    first += prob[i] * i;
    second += prob[i] * i * i;
  }
  first /= sum;
  strided_law strided = {prob, lo, s->stride, cells};
  const count_function function = {
      strided_log_prob,
      &strided,
      lo + s->stride * first,
      s->stride * sqrt(fmax(second / sum - first * first, 0)),
      1e-6,
      largest_count(f)};
  return count_law_of_function(pool, &function);
}

/* At order 0 the count is a mixture over the nodes. */
typedef struct {
  filter *f;
  const step *step;
  const double *prob;
  markov_source source;
} node_mixture;

static double node_shift_of(const node_mixture *x, int g) {
  return shift_at(x->f->chain, x->step->t) +
         x->step->grid.sd * node_value(&x->step->out, g);
}

static double mixture_log_prob(void *data, int count) {
  node_mixture *x = (node_mixture *)data;
  markov_score unused;
  double sum = 0;
  markov_set_count(x->f, &x->source, count);
  for (int g = 0; g < x->step->out.nodes; g++)
    if (x->prob[g] > 1e-20)
      sum += x->prob[g] * exp(markov_log_prob(x->f, &x->source,
                                              node_shift_of(x, g), &unused));
  return log(sum);
}

static count_law law_of_nodes(filter *f, arena *pool, const step *s,
                              const double *prob) {
  node_mixture x = {f, s, prob,
                    markov_source_new(f, pool, NULL, s->t, false, -1, 0)};
  const double units = f->size, shock = f->chain->shock;
  double first = 0, second = 0;
  for (int g = 0; g < s->out.nodes; g++) {
    double variance;
    const double mean = chain_mean_count(f->chain, s->t, &units,
                                         node_shift_of(&x, g), &variance);
    first += prob[g] * mean;
    second +=
        prob[g] * (mean * mean + variance * (1 + shock * shock * variance));
  }
  const count_function function = {mixture_log_prob,
                                   &x,
                                   fmin(first, largest_count(f)),
                                   sqrt(fmax(second - first * first, 0)),
                                   step_noise(f),
                                   largest_count(f)};
  return count_law_of_function(pool, &function);
}

count_law missing_count_law(filter *f, arena *pool, const step *s,
                            const smoothing *later) {
  f->size = size_at(f->chain, s->t);
  return f->order > 0 ? law_of_ages(f, pool, s, later)
                      : law_of_nodes(f, pool, s, later->prob);
}
