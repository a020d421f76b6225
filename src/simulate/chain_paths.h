/* Simulates any chain, one step at a time, with R's generator. */
#ifndef RENEWALTS_SIMULATE_CHAIN_PATHS_H
#define RENEWALTS_SIMULATE_CHAIN_PATHS_H

#include "filter/feedback.h"

typedef struct {
  const age_chain *chain;
  shifted now;
  double *share;
  double work;
  int from;
  /* Multiplies the variance of each gamma shock or latent innovation after the
   * first step. */
  double inflation;
  feedback_sums start; /* those that meet time `from` */
  /* With no total, if the chain's last count is known: the log of the sum over
   * the paths of its probability, given all but that time's arrivals. */
  double log_last;
} chain_simulator;

chain_simulator chain_simulator_new(const age_chain *chain, int from);

/* Writes the counts at times from ... n - 1 to y[0], y[1], .... The state is
 * that after time from - 1; at time 0 it is drawn from the frozen start. */
void simulate_chain(chain_simulator *sim, chain_state *state, int *y);

#endif
