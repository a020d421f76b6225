/* What the passes over a whole series share. */
#ifndef RENEWALTS_FILTER_PASSES_H
#define RENEWALTS_FILTER_PASSES_H

#include "filter/step.h"

/* Sets how much is dropped, and finds the stationary distribution if one is
 * needed. Returns false if it cannot. */
bool filter_set_tier(context *cx, int tier);

/* The filtering distribution just before time t, in memory of its own, so that
 * it outlasts the steps that made it. The two arenas are used in turn. */
typedef struct {
  int t;
  filtering now;
  arena arenas[2];
  int turn;
} follower;

/* Moves it past this step. */
static inline void follow(const context *cx, follower *x, const step *s) {
  arena *memory = x->arenas + (x->turn ^= 1);
  arena_reset(memory);
  x->now = filtering_copy(cx, memory, &s->out);
  x->t = s->t + 1;
}

/* Filters the first n counts at ever higher tiers of accuracy, until the
 * truncation error is negligible. If `kept` is not NULL and the counts are
 * possible, it gets the filtering distribution just before time `until`.
 * Returns false if the stationary distribution under the shock is not found. */
bool filter_settle(context *cx, int n, filter_effort effort,
                   filter_result *result, follower *kept, int until);

/* What the backward pass carries from one step to the next. */
typedef struct {
  filter_result *result;
  step_score score;
  int missing_left; /* the missing counts whose distributions are yet to be
                       recorded */
  /* The fields of these names in the score of the next step in time, which the
   * backward pass has just done. This step's derivatives need them too. */
  double d, dd, du;
} recorder;

/* Clears the result for a backward pass. */
recorder recorder_new(const context *cx, filter_result *result);
/* Records the smoothed ages and latent value, and a missing count's
 * distribution. */
void record_states(const context *cx, recorder *r, const step *s,
                   const smoothing *later);
/* Moves the step's score into the result, and clears it for the next. */
void record_score(const context *cx, recorder *r, const step *s);
/* The mean and variance of the count at time t, if it is no excess zero. */
void next_moments(const context *cx, const filtering *in, int t, double *mean,
                  double *variance);
/* The distribution of the count at a step where it is hidden. With `later` it
 * is given all the counts. With NULL it is given only those before, and the
 * order must be above 0. */
count_distribution missing_count_distribution(const context *cx, arena *memory,
                                              const step *s,
                                              const smoothing *later);
/* The error to expect in a log probability from one step. */
double step_noise(const context *cx);

/* The forward pass one step at a time, in filter/predict.c. */

/* A context at the tier that the first `known` counts need, or that
 * `whole_distributions` do; NULL if there is no start. `x` is brought to time
 * `until` if that tier is the counts' own, and is otherwise left at time 0. */
context *settled_filter(const age_chain *chain, int known, double budget,
                        bool whole_distributions, follower *x, int until);
/* A step that lasts until the next call. */
const step *next_step(const context *cx, const filtering *from, int t,
                      observation y);
/* The distribution of the count at time x->t, whose moments next_moments()
 * gave. If it came from a step with the count missing, *open_step is that, and
 * else NULL.
 */
count_distribution next_distribution(context *cx, arena *memory,
                                     const follower *x, double mean,
                                     double variance, const step **open_step);

#endif
