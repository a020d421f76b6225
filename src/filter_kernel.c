/* The transition of the latent process from one grid to a point of the next.
 *
 * The terms are handled as logarithms about their largest, so a value any
 * distance into the tail keeps its digits. Neighbouring terms have ratios in
 * near geometric progression, so a node costs two calls of exp() however many
 * terms it has. */
#include "filter_parts.h"

#include <Rmath.h>

latent_kernel kernel_new(arena *pool, const filtering *from, double spacing) {
  const double *w = from->log_weight, gap = from->link * from->spacing;
  latent_kernel k = {.from = from, .concave = true, .peak = from->nodes / 2};
  k.variance = (1 - from->link) * (1 + from->link);
  k.log_scale =
      spacing > 0 ? log(spacing / sqrt(k.variance)) - M_LN_SQRT_2PI : 0;
  k.bend = arena_doubles(pool, (size_t)from->nodes);
  k.term = arena_doubles(pool, (size_t)from->nodes);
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
  const double top = k->concave ? concave_terms(k, value, least_term)
                                : all_terms(k, value, least_term);
  return k->log_scale + top + log(k->sum);
}
