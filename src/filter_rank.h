/* Numbers the keys of lines from 0 to keys - 1. */
#ifndef RENEWALTS_FILTER_RANK_H
#define RENEWALTS_FILTER_RANK_H

#include "filter_parts.h"

/* The partial sums of the key's counts, leaving out the running and last
 * slots, are ranked in the combinatorial number system. */
static inline int key_rank(const filter *f, const int *state, int running) {
  const int *ranks = f->ranks;
  int rank = 0, sum = 0;
  for (int j = 0; j < f->order; j++) {
    if (j == running)
      continue;
    sum += state[j];
    rank += ranks[sum];
    ranks += f->size + 2;
  }
  return rank;
}

#endif
