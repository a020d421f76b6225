/* Simulates any chain, one step at a time, with R's generator. */
#ifndef RENEWALTS_SIMULATE_CHAIN_PATHS_H
#define RENEWALTS_SIMULATE_CHAIN_PATHS_H

#include "renewal/chain.h"

typedef struct {
  int from, paths;
  double budget; /* for the filter over the times before `from` */
  /* Multiplies the variance of each gamma shock or latent innovation after the
   * first step. */
  double inflation;
} path_request;

/* Draws the counts at times from ... n - 1 given those before, and writes the
 * paths one after another to `y`. Returns false if the past is impossible.
 *
 * With no total, if the chain's last count is known, *log_last is the log of
 * the sum over the paths of its probability, given all but that time's
 * arrivals. */
bool simulate_paths(const age_chain *chain, path_request request, int *y,
                    double *log_last);

#endif
