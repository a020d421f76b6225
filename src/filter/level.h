/* A random level: level_sd z is added to the linear predictor of a whole
 * series, where z is standard normal. Given z the filter is exact, so each
 * result is an integral of the filter's results over z. That is taken by the
 * trapezoid rule, outward from the posterior mode of z. On smooth integrands
 * the rule's error falls exponentially with its spacing, and is about 1e-9.
 *
 * level_smooth(), level_states() and level_predict() also take a chain with no
 * level. */
#ifndef RENEWALTS_FILTER_LEVEL_H
#define RENEWALTS_FILTER_LEVEL_H

#include "filter/filter.h"

/* A walk over more nodes than this is refused as too much work. */
#define MOST_LEVEL_NODES 4096

/* Beyond this level every mean is 0, its total or more than can be counted. */
#define MOST_LEVEL 100.0

/* About how many passes of the filter one integral takes. */
#define LEVEL_PASSES 20

/* A `chain` with no random level, whose linear predictor is that of `base`
 * with one value of the level added. */
typedef struct {
  const age_chain *base;
  age_chain chain;
  double *eta;
} fixed_level;

fixed_level fixed_level_new(const age_chain *base);
void fix_level(fixed_level *x, double z);

/* A walk over the nodes ends once a log weight is this far below the largest.
 */
double level_depth(const age_chain *chain);

/* A first guess at the mode of z, from the sum of the counts. Sets *precision
 * to about the curvature of the log posterior. */
double level_guess(const age_chain *chain, double *precision);

/* A `centre` within a standard deviation of the mode, and the widest `spacing`
 * of nodes that integrates the posterior. Both are NaN if the counts are
 * impossible. */
typedef struct {
  double centre, spacing;
} level_lattice;

level_lattice level_lattice_for(const age_chain *chain, filter_request request);

/* The posterior of z, as nodes whose weights sum to one. The caller sets
 * `refinement`, by which the usual spacing is divided. */
typedef struct {
  double refinement;
  int nodes;
  double *z, *weight;
} level_posterior;

/* As feedback_smooth(), for the log-likelihood and the scores. `posterior` is
 * filled in unless it is NULL, or the chain has no level. */
bool level_smooth(const age_chain *chain, filter_request request,
                  filter_result *result, level_posterior *posterior);

/* The same for the smoothed states. Sets level[0] and level[1] to the posterior
 * mean and standard deviation of the level. */
bool level_states(const age_chain *chain, filter_request request,
                  filter_result *result, double *level);

/* As filter_predict(). */
bool level_predict(const age_chain *chain, double budget, double ahead_budget,
                   predictive *out);

#endif
