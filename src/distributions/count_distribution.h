/* A distribution on the counts, whose cost does not grow with its width.
 *
 * It is a row of blocks. Most hold one count. Where the probabilities change
 * slowly a block holds many, and they lie on a parabola to a relative error
 * below 1e-8 near the mode, which falls to 1e-10 in their sum. */
#ifndef RENEWALTS_DISTRIBUTIONS_COUNT_DISTRIBUTION_H
#define RENEWALTS_DISTRIBUTIONS_COUNT_DISTRIBUTION_H

#include "numeric/runtime.h"

/* Counts lo ... lo + 2 half, with the first, middle and last probabilities. */
typedef struct {
  int lo, half;
  double prob[3];
} count_block;

/* The blocks rise, and sum to one. Counts in none are negligible. */
typedef struct {
  int blocks;
  count_block *block;
} count_distribution;

/* Count lo + k in proportion to prob[k], for k < count. */
count_distribution count_distribution_of_array(arena *memory,
                                               const double *prob, int lo,
                                               int count);

/* A distribution given by its log probabilities, which are smooth but at 0 and
 * `most`. `mean` and `sd` say roughly where to look, and `noise` bounds their
 * error. */
typedef struct {
  double (*log_prob)(void *data, int count);
  void *data;
  double mean, sd, noise;
  int most;
  bool censored;    /* `most` stands for all that lies beyond it too */
  bool provisional; /* give no blocks if probability is missing near the mean */
} count_function;

/* Interpolates the logarithms, piece by piece, to within the noise. */
count_distribution
count_distribution_of_function(arena *memory, const count_function *function);

count_distribution count_distribution_copy(arena *memory,
                                           const count_distribution *dist);

/* The mixture of parts[0], parts[stride], ... with these `count` weights. A
 * part with no blocks is left out. */
count_distribution count_distribution_mixture(arena *memory,
                                              const count_distribution *parts,
                                              size_t stride,
                                              const double *weight, int count);

static inline int block_end(const count_block *b) {
  return b->lo + 2 * b->half;
}

/* The weight of a block's first or last value in the sum of a parabola over
 * it, and of its middle one. */
static inline double block_weight(double half, int point) {
  const double end = half > 0 ? (half + 1) * (2 * half + 1) / (6 * half) : 0;
  return point == 1 ? 2 * half + 1 - 2 * end : end;
}

/* The probability of count k, which is in the block. */
double block_prob(const count_block *b, int k);

/* The probability of the block's counts up to k, from lo - 1 to its end. */
double block_cumulative(const count_block *b, int k);

/* The least count above which there is at most this probability. */
int count_distribution_top(const count_distribution *dist, double tail);

/* Writes P(k) to prob[k * stride] for the distribution's counts below `width`,
 * and returns the probability of the rest. */
double count_distribution_write(const count_distribution *dist, int width,
                                double *prob, size_t stride);

#endif
