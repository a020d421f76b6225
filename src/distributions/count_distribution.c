/* Making, mixing and reading a distribution of blocks. */
#include "distributions/count_distribution.h"

#include <R_ext/Utils.h>

count_distribution count_distribution_of_array(arena *memory,
                                               const double *prob, int lo,
                                               int count) {
  count_distribution dist = {
      0, (count_block *)arena_take(memory, (size_t)count, sizeof(count_block))};
  double total = 0;
  for (int k = 0; k < count; k++)
    total += prob[k];
  for (int k = 0; k < count; k++) {
    const double p = prob[k] / total;
    const count_block single = {lo + k, 0, {p, p, p}};
    if (p > 0)
      dist.block[dist.blocks++] = single;
  }
  return dist;
}

count_distribution count_distribution_copy(arena *memory,
                                           const count_distribution *dist) {
  const count_distribution copy = {
      dist->blocks,
      (count_block *)arena_copy(memory, dist->block, (size_t)dist->blocks,
                                sizeof(count_block))};
  return copy;
}

/* Between the edges of the parts' blocks, a sum of parabolas is a parabola. */
count_distribution count_distribution_mixture(arena *memory,
                                              const count_distribution *parts,
                                              size_t stride,
                                              const double *weight, int count) {
  size_t edges = 0;
  for (int k = 0; k < count; k++)
    edges += 2 * (size_t)parts[(size_t)k * stride].blocks;
  int *edge = arena_ints(memory, edges), *next = edge;
  for (int k = 0; k < count; k++) {
    const count_distribution *x = parts + (size_t)k * stride;
    for (int i = 0; i < x->blocks; i++) {
      *next++ = x->block[i].lo;
      if (i + 1 == x->blocks ||
          x->block[i + 1].lo > block_end(x->block + i) + 1)
        *next++ = block_end(x->block + i) + 1;
    }
  }
  if (next > edge)
    R_qsort_int(edge, 1, (size_t)(next - edge));
  count_distribution sum = {
      0, (count_block *)arena_take(memory, 2 * edges, sizeof(count_block))};
  /* A block has an odd number of counts, so an even stretch takes two. */
  for (const int *at = edge; at + 1 < next; at++)
    for (int lo = at[0]; lo < at[1];
         lo = block_end(sum.block + sum.blocks++) + 1)
      sum.block[sum.blocks] =
          (count_block){lo, (at[1] - lo - 1) / 2, {0, 0, 0}};
  for (int k = 0; k < count; k++) {
    const count_distribution *x = parts + (size_t)k * stride;
    count_block *to = sum.block;
    for (int j = 0; j < x->blocks; j++) {
      const count_block *b = x->block + j;
      for (; to < sum.block + sum.blocks && to->lo <= block_end(b); to++)
        for (int i = 0; i < 3 && to->lo >= b->lo; i++)
          to->prob[i] += weight[k] * block_prob(b, to->lo + i * to->half);
    }
  }
  return sum;
}

/* The parabola is prob[1] + slope d + bend d^2, at d from the middle. */
static void parabola(const count_block *b, double *slope, double *bend) {
  const double half = b->half;
  *slope = (b->prob[2] - b->prob[0]) / (2 * half);
  *bend = (b->prob[0] + b->prob[2] - 2 * b->prob[1]) / (2 * half * half);
}

double block_prob(const count_block *b, int k) {
  if (b->half == 0)
    return b->prob[1];
  double slope, bend;
  parabola(b, &slope, &bend);
  const double d = k - b->lo - b->half;
  return b->prob[1] + d * (slope + d * bend);
}

double block_cumulative(const count_block *b, int k) {
  if (b->half == 0)
    return k < b->lo ? 0 : b->prob[1];
  double slope, bend;
  parabola(b, &slope, &bend);
  const double count = k - b->lo + 1.0, centre = (count - 1) / 2 - b->half;
  return count * (b->prob[1] + centre * (slope + centre * bend) +
                  bend * (count * count - 1) / 12);
}

int count_distribution_top(const count_distribution *dist, double tail) {
  int i = dist->blocks - 1;
  for (; i > 0; i--) {
    tail -= block_cumulative(dist->block + i, block_end(dist->block + i));
    if (tail < 0)
      break;
  }
  return i < 0 ? 0 : block_end(dist->block + i);
}

double count_distribution_write(const count_distribution *dist, int width,
                                double *prob, size_t stride) {
  double rest = 0;
  for (const count_block *b = dist->block; b < dist->block + dist->blocks;
       b++) {
    const int last = min_int(block_end(b), width - 1);
    for (int k = b->lo; k <= last; k++)
      prob[(size_t)k * stride] = block_prob(b, k);
    if (last < block_end(b))
      rest += block_cumulative(b, block_end(b)) -
              block_cumulative(b, max_int(last, b->lo - 1));
  }
  return rest;
}
