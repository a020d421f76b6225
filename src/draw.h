/* Random draws from R's generator, whose state the caller gets and puts. */
#ifndef RENEWALTS_DRAW_H
#define RENEWALTS_DRAW_H

#include "runtime.h"

/* Binomial(n, prob), in a time that does not grow with n. */
int draw_binomial(int n, double prob);

#define MOST_TABULATED_TRIALS 64
#define GUIDE_CELLS 256

/* Draws with one probability and a changing number of trials. */
typedef struct {
  double cdf[MOST_TABULATED_TRIALS + 1];
  unsigned char guide[GUIDE_CELLS]; /* where the search for a uniform starts */
} inversion_table;

typedef struct {
  double prob;
  inversion_table *table[MOST_TABULATED_TRIALS + 1]; /* NULL until needed */
} binomial_sampler;

int draw_tabulated(binomial_sampler *sampler, int n);

/* One unit's class probabilities given a random history of shocks, when the
 * hazards have long been shifted by `shift`. Units drawn independently from
 * these are in the stationary law. `workspace` holds (order + 1) (order + 5)
 * numbers. Returns false if the chain forgets its past too slowly. */
bool draw_age_probabilities(const double *hazard, int order, double shift,
                            double shock, double *workspace, double *prob);

#endif
