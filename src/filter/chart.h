/* Control charts, which compare each new count with its one-step distribution.
 */
#ifndef RENEWALTS_FILTER_CHART_H
#define RENEWALTS_FILTER_CHART_H

#include "renewal/chain.h"

/* A Shewhart chart holds a count against its one-step distribution, and against
 * that from `lag` steps before, within the one alpha. An extreme count then
 * enters the filter as the nearest that is not extreme. A CUSUM adds up the log
 * ratios of the counts' probabilities with and without `log_shift`, and starts
 * again once it is above `limit`. */
typedef struct {
  int from; /* the first time that is watched */
  int lag;  /* 1 for the one-step distribution alone */
  double alpha;
  double log_shift, limit; /* the first is 0 for a Shewhart chart */
  /* A value for each time that is watched: the stricter distribution's mean;
   * the largest count that would not sound; the probabilities of a count above
   * that, and of one at or above the observation; and the CUSUM's sum. */
  double *mean, *threshold, *risk, *p_value, *statistic;
} chart;

/* Both return false if the chain has no start, or its past is impossible. */
bool chart_run(const age_chain *model, double budget, chart *out);

/* Writes the CUSUM's log ratio at each time, for counts drawn from the model.
 */
bool chart_ratios(const age_chain *model, double log_shift, double *ratio);

/* The least limit at which a CUSUM of these n log ratios has runs of `length`
 * or more on average. Their mean length then goes to *reached. */
double cusum_limit(const double *ratio, int n, double length, double *reached);

#endif
