/* What is known of a series at each origin. Given the pool's pattern, a state
 * depends on the counts up to its own time and on none after. */
#ifndef RENEWALTS_POOL_STATE_H
#define RENEWALTS_POOL_STATE_H

#include "pool.h"

/* The feedback levels, from the last count alone to the whole record. */
#define LEVELS 7
#define GAPS (LEVELS - 1)

/* The level that says how large the counts are: that of the last four or so. */
#define SIZE_LEVEL 2

typedef struct {
  int origin; /* the step of the last seen count; negative if there is none */
  int counts; /* seen so far */
  double level[LEVELS]; /* counts over their pattern's expected value */
  /* A level made from square roots, over the plain one. Spikes lower it. */
  double evenness;
  /* The recent and the lasting mean of the root of the absolute one-step error,
   * on the scale where Poisson noise has variance 1. */
  double volatility[2];
  /* An upper bound on the one-step errors' variance over their mean, or 1 if
   * that is less. */
  double narrowness;
  /* The change a step in the log level: over about 20 steps, and over about 3.
   * Each is shrunk by how little of the changes ran in its direction. */
  double drift, growth;
} series_state;

/* The state after each of series i's steps of data. One whose count is missing
 * has that of the last seen count. */
void series_states(const series_pool *pool, int i, series_state *state);

/* The log ratio of each level to the next slower one. */
void level_gaps(const series_state *state, double *gap);

/* The mean of those gaps over the series seen at each time, with GAPS values
 * for each time. Series of small counts have less weight. */
void shared_gaps(const series_pool *pool, double *gap);

#endif
