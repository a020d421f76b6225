/* A mixture of distributions of blocks, interpolated like any other. */
#include "distributions/count_distribution.h"

/* Ten times the relative error of a block's parabola. */
#define MIXTURE_NOISE 1e-7

typedef struct {
  const count_distribution *parts;
  size_t stride;
  const double *weight;
  int count;
} mixture;

static double mixture_log_prob(void *data, int count) {
  const mixture *m = (const mixture *)data;
  double sum = 0;
  for (int k = 0; k < m->count; k++) {
    const count_distribution *x = m->parts + (size_t)k * m->stride;
    int lo = 0;
    for (int hi = x->blocks; lo < hi;) {
      const int middle = lo + (hi - lo) / 2;
      if (block_end(x->block + middle) < count)
        lo = middle + 1;
      else
        hi = middle;
    }
    if (lo < x->blocks && x->block[lo].lo <= count)
      sum += m->weight[k] * block_prob(x->block + lo, count);
  }
  return log(fmax(sum, 0));
}

count_distribution count_distribution_mixture(arena *memory,
                                              const count_distribution *parts,
                                              size_t stride,
                                              const double *weight, int count) {
  mixture m = {parts, stride, weight, count};
  count_function function = {
      .log_prob = mixture_log_prob, .data = &m, .noise = MIXTURE_NOISE};
  double square = 0;
  for (int k = 0; k < count; k++) {
    const count_distribution *x = parts + (size_t)k * stride;
    for (int i = 0; i < x->blocks; i++) {
      const count_block *b = x->block + i;
      const double mass = weight[k] * (2.0 * b->half + 1) * b->prob[1];
      const double middle = b->lo + b->half;
      function.mean += mass * middle;
      square += mass * middle * middle;
      function.most = max_int(function.most, block_end(b));
    }
  }
  function.sd = sqrt(fmax(square - function.mean * function.mean, 0));
  function.mean = fmin(function.mean, function.most);
  return count_distribution_of_function(memory, &function);
}
