/* Simulates any chain, one step at a time, with R's generator. */
#ifndef RENEWALTS_SIMULATE_CHAIN_H
#define RENEWALTS_SIMULATE_CHAIN_H

#include "filter.h"

typedef struct {
  const age_chain *chain;
  shifted now;
  double *share;
  double work;
} chain_simulator;

chain_simulator chain_simulator_new(const age_chain *chain);

/* Writes the counts at times from ... n - 1 to y[0], y[1], .... The state is
 * that after time from - 1; at time 0 it is drawn from the frozen start. */
void simulate_chain(chain_simulator *sim, chain_state *state, int from, int *y);

#endif
