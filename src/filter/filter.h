/* The exact filter for the hidden chain of units counted by age. */
#ifndef RENEWALTS_FILTER_FILTER_H
#define RENEWALTS_FILTER_FILTER_H

#include "distributions/predictive.h"
#include "renewal/chain.h"

/* The most states that a filter may list for a stationary distribution. */
#define MOST_STATES 2.5e6

/* How accurate the log-likelihood must be. */
typedef enum {
  /* Right to 1e-9, or with a latent process to 1e-6. */
  FILTER_VERIFIED,
  /* The same for ordinary paths. For a very improbable one it may be too low,
   * since the slowest tiers of accuracy are not tried. */
  FILTER_SEARCH,
  /* As for a search, but only to about 0.01, with two approximations: the start
   * is multinomial even under a shock, and where the counts determine the ages,
   * the latent value's filtering distribution is taken as normal. */
  FILTER_ROUGH
} filter_effort;

/* A pass signals an error once its work, in rough nanoseconds, is over
 * `budget`. It may overwrite the `bytes` of `workspace`, which may be NULL. */
typedef struct {
  filter_effort effort;
  double budget;
  void *workspace;
  size_t bytes;
} filter_request;

/* Derivatives by the effects' coefficients. */
typedef struct {
  double shock, latent_sd, latent_ar, zeros, feedback_sd, feedback_decay,
      level_sd;
} effect_scores;

/* Each array is NULL if not wanted. */
typedef struct {
  double loglik;
  double work;   /* as the budget counts it */
  bool verified; /* as FILTER_VERIFIED would have it, whatever the effort */
  /* order + 1 derivatives by logit hazard; with no total the last is by the log
   * of the arrivals. A chain with a `start` has that many for each phase, and
   * then by the log of each start probability. The next two are given with it.
   */
  double *hazard_score;
  double *eta_score; /* n derivatives */
  effect_scores effects;
  double *dispersion_score; /* n more, if the chain has dispersions */
  /* n x (order + 1) smoothed class means. The next two are given with it. */
  double *ages;
  double *latent; /* n x 2: its smoothed mean and standard deviation */
  count_distribution *missing; /* one for each hidden count */
} filter_result;

/* All four return false if the stationary distribution under the shock is not
 * found. They signal an error once their work, in rough nanoseconds, passes
 * `budget`. An impossible path has a log-likelihood of -Inf and no other
 * results. */
bool filter_smooth(const age_chain *chain, filter_request request,
                   filter_result *result);

/* The length of a result's `hazard_score`. */
static inline int hazard_scores(const age_chain *chain) {
  return (chain->order + 1) * (chain->start ? chain->phases + 1 : 1);
}

/* Runs one forward pass at the lowest tier of accuracy, to learn its cost. Sets
 * work[0] to the work of the whole pass, and work[1] to that of its last step.
 */
bool filter_pilot(const age_chain *chain, double budget, double *work);

/* Gives `out` the one-step distributions. `budget` bounds the work up to the
 * last seen count, and `ahead_budget` the work of the steps after it. */
bool filter_predict(const age_chain *chain, double budget, double ahead_budget,
                    predictive *out);

/* The state after a step. The next latent value, standardised, is normal with
 * mean link * latent and variance 1 - link^2. */
typedef struct {
  int *units; /* order + 1 */
  double latent, link;
} chain_state;

/* Draws `count` states from the filtering distribution after the first `known`
 * times, with R's generator. Returns false also if the path is impossible. */
bool filter_draw(const age_chain *chain, int known, double budget, int count,
                 chain_state *states);

#endif
