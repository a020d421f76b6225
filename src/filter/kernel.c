/* The transition of the latent process from one grid to a point of the next.
 *
 * The terms are handled as logarithms about their largest, so a value any
 * distance into the tail keeps its digits. Neighbouring terms have ratios in
 * near geometric progression, so a node costs two calls of exp() however many
 * terms it has.
 *
 * A normal kernel has no terms. It makes the filter an assumed-density one,
 * whose grids stay short however near the correlation is to 1. */
#include "filter/latent.h"

#include <Rmath.h>

latent_kernel kernel_new(const context *cx, arena *memory,
                         const filtering *from, double spacing) {
  const double *w = from->log_weight, gap = from->link * from->spacing;
  latent_kernel k = {.from = from, .concave = true, .peak = from->nodes / 2};
  k.variance = (1 - from->link) * (1 + from->link);
  k.normal = cx->accuracy.normal;
  if (k.normal)
    k.mean = next_latent(from, &k.variance);
  k.log_scale =
      spacing > 0 ? log(spacing / sqrt(k.variance)) - M_LN_SQRT_2PI : 0;
  if (k.normal)
    return k;
  k.bend = arena_doubles(memory, (size_t)from->nodes);
  k.term = arena_doubles(memory, (size_t)from->nodes);
  k.bend[0] = k.bend[from->nodes - 1] = 0;
  for (int i = 1; i < from->nodes - 1; i++) {
    k.bend[i] = exp(w[i + 1] - 2 * w[i] + w[i - 1] - gap * gap / k.variance);
    k.concave &= k.bend[i] <= 1;
  }
  return k;
}

static inline double log_term(const latent_kernel *k, double value, int i) {
  const double d = value - k->from->link * node_value(k->from, i);
  return k->from->log_weight[i] - d * d * (0.5 / k->variance);
}

/* Without concavity, every term is looked at. */
static double all_terms(latent_kernel *k, double value, double least_term) {
  const int nodes = k->from->nodes;
  double top = -INFINITY;
  for (int i = 0; i < nodes; i++) {
    k->term[i] = log_term(k, value, i);
    top = k->term[i] > top ? k->term[i] : top;
  }
  const double least = top + log(least_term);
  for (k->first = 0; k->first < nodes - 1 && k->term[k->first] < least;)
    k->first++;
  for (k->last = nodes - 1; k->last > k->first && k->term[k->last] < least;)
    k->last--;
  k->sum = 0;
  for (int i = k->first; i <= k->last; i++)
    k->sum += k->term[i] = exp(k->term[i] - top);
  return top;
}

static double concave_terms(latent_kernel *k, double value, double least_term) {
  const int end = k->from->nodes - 1;
  int peak = k->peak;
  double top = log_term(k, value, peak);
  double up = peak < end ? log_term(k, value, peak + 1) : -INFINITY;
  double down = peak > 0 ? log_term(k, value, peak - 1) : -INFINITY;
  while (up > top) {
    down = top;
    top = up;
    up = ++peak < end ? log_term(k, value, peak + 1) : -INFINITY;
  }
  while (down > top) {
    up = top;
    top = down;
    down = --peak > 0 ? log_term(k, value, peak - 1) : -INFINITY;
  }
  double *restrict term = k->term;
  const double *restrict bend = k->bend;
  double sum = term[peak] = 1, ratio = exp(up - top), now = ratio;
  int i = k->peak = peak;
  while (now > least_term) {
    sum += term[++i] = now;
    now *= ratio *= bend[i];
  }
  k->last = i;
  now = ratio = exp(down - top);
  i = peak;
  while (now > least_term) {
    sum += term[--i] = now;
    now *= ratio *= bend[i];
  }
  k->first = i;
  k->sum = sum;
  return top;
}

double kernel_at(latent_kernel *k, double value, double least_term) {
  if (k->normal)
    return k->log_scale -
           (value - k->mean) * (value - k->mean) / (2 * k->variance);
  const double top = k->concave ? concave_terms(k, value, least_term)
                                : all_terms(k, value, least_term);
  return k->log_scale + top + log(k->sum);
}

void kernel_backward(const latent_kernel *k, double value, double scale,
                     double *earlier, step_score *score) {
  if (k->normal) {
    score->d += scale * (value - k->mean);
    score->dd += scale * (value - k->mean) * (value - k->mean);
    return;
  }
  /* Moments of the earlier node's number about the first, from running sums. */
  double sum = 0, first = 0, second = 0;
  for (int i = k->last; i >= k->first; i--) {
    earlier[i] += scale * k->term[i];
    second += first;
    first += sum;
    sum += k->term[i];
  }
  if (!score)
    return;
  second = scale * (2 * second + first);
  first *= scale;
  sum *= scale;
  const filtering *from = k->from;
  const double u = node_value(from, k->first), gap = from->spacing;
  const double d = value - from->link * u, fall = from->link * gap;
  score->d += d * sum - fall * first;
  score->dd += d * d * sum - 2 * d * fall * first + fall * fall * second;
  score->du += d * u * sum + (d * gap - fall * u) * first - fall * gap * second;
}

/* The later counts see a normal kernel's earlier nodes only through their mean
 * and variance. Their probabilities are then derivatives, and may be negative
 * in the tails. */
void kernel_finish(const latent_kernel *k, double *earlier, step_score *score) {
  const filtering *from = k->from;
  const double link = from->link, v = k->variance;
  if (!k->normal) {
    if (score)
      score->link = (link + score->du - link * score->dd / v) / v;
    return;
  }
  const double by_mean = score->d / v,
               by_variance = (score->dd - v) / (2 * v * v);
  score->link =
      by_mean * from->mean + 2 * by_variance * link * (from->variance - 1);
  for (int i = 0; i < from->nodes; i++) {
    const double d = node_value(from, i) - from->mean;
    earlier[i] = exp(from->log_weight[i]) *
                 (1 + link * (by_mean * d +
                              link * by_variance * (d * d - from->variance)));
  }
}
