/* Reading a distribution of blocks. */
#include "distributions/count_distribution.h"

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
