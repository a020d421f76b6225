/* Feedback and the gamma shock, for chains with no total. Given the counts, the
 * level is known, so the filter meets only a linear predictor and a dispersion
 * at each time.
 *
 * With g = feedback_sd^2, the level is (1 + g A) / (1 + g B). A and B are the
 * discounted sums of the past counts and of their means without feedback.
 *
 * A hidden count enters A by its mean within its range. U is the variance that
 * this leaves in A, and it widens the gamma shock. That matches the mean and
 * variance of the sum over the count, and is not the exact sum. */
#ifndef RENEWALTS_FILTER_FEEDBACK_H
#define RENEWALTS_FILTER_FEEDBACK_H

#include "filter/filter.h"

typedef struct {
  double counts, means, variance; /* A, B and U */
} feedback_sums;

static inline double feedback_level(const age_chain *chain, feedback_sums x) {
  const double g = chain->feedback_sd * chain->feedback_sd;
  return (1 + g * x.counts) / (1 + g * x.means);
}

/* The variance of the arrivals' gamma factor, which includes the level's own.
 */
static inline double feedback_dispersion(const age_chain *chain,
                                         feedback_sums x) {
  const double g = chain->feedback_sd * chain->feedback_sd;
  const double own = chain->gamma_shock * chain->gamma_shock;
  const double q = g / (1 + g * x.counts);
  return chain->gamma ? own + (1 + own) * q * (1 + (1 + q) * q * x.variance)
                      : 0;
}

/* The sums after time t, whose count is observed as y. */
feedback_sums feedback_next(const age_chain *chain, feedback_sums x, int t,
                            observation y);

/* The sums that meet time t, from the chain's counts. */
feedback_sums feedback_before(const age_chain *chain, int t);

/* The `level` that meets each time, and the `smoothed` level: the same ratio
 * with the counts on both sides, each discounted by its distance in time. */
void feedback_levels(const age_chain *chain, double *level, double *smoothed);

/* Writes time t's linear predictor, with the level in it, and its dispersion.
 */
void feedback_apply(const age_chain *chain, feedback_sums x, int t, double *eta,
                    double *dispersion);

/* The chain that the filter follows: with the level in its linear predictor,
 * and with its dispersions. */
age_chain with_feedback(const age_chain *chain);

/* filter_smooth() on that chain, with the scores turned into those of this one.
 */
bool feedback_smooth(const age_chain *chain, filter_request request,
                     filter_result *result);

/* The mean count at each time from `from` on, when each feeds back in its turn.
 * `units` are the `order` class means before it, and are overwritten. At time 0
 * they are not read. There must be room for one more. */
void feedback_means(const age_chain *chain, int from, double *units,
                    double *mean);

#endif
