/* Reading a law of blocks. */
#include "count_law.h"

count_law count_law_of_array(arena *pool, const double *prob, int lo,
                             int count) {
  count_law law = {
      0, (count_block *)arena_take(pool, (size_t)count, sizeof(count_block))};
  double total = 0;
  for (int k = 0; k < count; k++)
    total += prob[k];
  for (int k = 0; k < count; k++) {
    const double p = prob[k] / total;
    const count_block single = {lo + k, 0, {p, p, p}};
    if (p > 0)
      law.block[law.blocks++] = single;
  }
  return law;
}

count_law count_law_copy(arena *pool, const count_law *law) {
  const count_law copy = {law->blocks,
                          (count_block *)arena_copy(pool, law->block,
                                                    (size_t)law->blocks,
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

int count_law_top(const count_law *law, double tail) {
  int i = law->blocks - 1;
  for (; i > 0; i--) {
    tail -= block_cumulative(law->block + i, block_end(law->block + i));
    if (tail < 0)
      break;
  }
  return i < 0 ? 0 : block_end(law->block + i);
}

double count_law_write(const count_law *law, int width, double *prob,
                       size_t stride) {
  double rest = 0;
  for (const count_block *b = law->block; b < law->block + law->blocks; b++) {
    const int last = min_int(block_end(b), width - 1);
    for (int k = b->lo; k <= last; k++)
      prob[(size_t)k * stride] = block_prob(b, k);
    if (last < block_end(b))
      rest += block_cumulative(b, block_end(b)) -
              block_cumulative(b, max_int(last, b->lo - 1));
  }
  return rest;
}
