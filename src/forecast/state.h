/* What is known of a series at each origin. Given the pool's seasonal and
 * covariate effects, a state depends on the counts up to its own time alone. */
#ifndef RENEWALTS_FORECAST_STATE_H
#define RENEWALTS_FORECAST_STATE_H

#include "forecast/shift.h"

/* A level is an exponentially weighted estimate of the rate or the odds, with
 * the offset and the effects taken out. There are seven, from that of the last
 * count alone to that of the whole record. */
#define LEVELS 7
#define RATIOS (LEVELS - 1)

/* The level that says how large the counts are: that of the last four or so. */
#define SIZE_LEVEL 2

typedef struct {
  int origin;  /* the step of the last seen count; negative if there is none */
  int counts;  /* seen so far */
  bool is_new; /* whether the series began after the pool did */
  /* The steps at which its last restart began and was found, or 0. */
  int shifted, restarted;
  double shift; /* the sum of the restarts' changes in the log level */
  double level[LEVELS];
  double total; /* the mean of the recent totals */
  /* The log of a level made from plain counts over one made from their square
   * roots. It is about 0 for steady counts, and spikes raise it. */
  double spikiness;
  /* The recent and the lasting mean of the root of the absolute one-step error,
   * on the scale where a count with no dispersion has variance 1. */
  double volatility[2];
  /* An upper confidence limit for the one-step errors' variance over the
   * family's variance function, or 1 if that is less. */
  double underdispersion;
  /* The change a step in the log level: over about 20 steps, and over about 3.
   * Each is shrunk by how little of the changes ran in its direction. */
  double drift, growth;
} series_state;

typedef struct {
  double sum, squares, count;
} changes;

/* A state, and the discounted sums that carry it on. It starts as zeros, with
 * an origin of -1. */
typedef struct {
  series_state now;
  discounted sums[LEVELS], errors[2], plain, roots, squares, totals;
  changes slow, quick;
  shift_detector detector;
  /* `errors` and `squares` as they stood when no run was under way. */
  discounted calm_errors[2], calm_squares;
} state_sums;

/* Takes in the `count` at step t of series i, which is negative if missing. */
void update_state(const series_pool *pool, int i, int t, int count,
                  state_sums *x);

/* The state after each of series i's steps of data. One whose count is missing
 * has that of the last seen count. */
void series_states(const series_pool *pool, int i, series_state *state);

/* The log ratio of each level to the next slower one. */
void level_ratios(const series_state *state, double *ratio);

/* The family's variance function at this ratio and the recent total. It is the
 * information in one count, and with no total it is the mean count. */
static inline double information_at(const series_pool *pool,
                                    const series_state *state, double ratio) {
  return pool->family->variance(pool->family->mean(ratio, state->total),
                                state->total);
}

/* Adds a state's log level ratios to their weighted `sum`, and its weight to
 * `weights`. */
void add_ratios(const series_pool *pool, const series_state *state, double *sum,
                double *weights);

/* The mean of the log level ratios over the series seen at each time, with
 * RATIOS values for each time. Series of small counts have less weight. */
void shared_ratios(const series_pool *pool, double *ratio);

/* Whether the pool's series are mostly steady, and few that shift do so again.
 * Elsewhere the regression has many changes of level to learn from. */
bool shifts_last(const series_pool *pool);

#endif
