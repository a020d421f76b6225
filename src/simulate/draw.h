/* Random draws from R's generator, whose state the caller gets and puts. */
#ifndef RENEWALTS_SIMULATE_DRAW_H
#define RENEWALTS_SIMULATE_DRAW_H

#include "numeric/runtime.h"

/* Binomial(n, prob), in a time that does not grow with n. */
int draw_binomial(int n, double prob);

/* Adds to `units` the classes of `count` independent draws from `prob`. */
void draw_multinomial(int count, const double *prob, int classes, int *units);

#define MOST_TABULATED_TRIALS 64
#define MOST_PAIRED_TRIALS 24

typedef struct inversion_table inversion_table;

/* Draws with one probability and a changing number of trials. Tables are built
 * as they are needed, so start from NULLs. */
typedef struct {
  double prob;
  inversion_table *table[MOST_TABULATED_TRIALS + 1];
} binomial_sampler;

int draw_tabulated(binomial_sampler *sampler, int n);

/* Draws the sum of two binomials, from one uniform if they are small. */
typedef struct {
  binomial_sampler *first, *second;
  inversion_table *table[MOST_PAIRED_TRIALS + 1][MOST_PAIRED_TRIALS + 1];
} pair_sampler;

int draw_pair(pair_sampler *sampler, int n1, int n2);

/* One unit's class probabilities given a random history of shocks, when the
 * hazards have long been shifted by `eta`. Units drawn independently from
 * these are in the stationary distribution. `workspace` holds (order + 1)
 * (order + 5) numbers. Returns false if the chain forgets its past too slowly.
 */
bool draw_age_probabilities(const double *hazard, int order, double eta,
                            double shock, double *workspace, double *prob);

#endif
