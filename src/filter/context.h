/* What every part of the exact filter is given: the model, the accuracy asked
 * for, and the step in hand. CONTRIBUTING.md maps one step through the files.
 */
#ifndef RENEWALTS_FILTER_CONTEXT_H
#define RENEWALTS_FILTER_CONTEXT_H

#include "filter/filter.h"
#include "numeric/count_grid.h"

/* The filter drops states of negligible probability. It runs at tier 0 first,
 * and again at a higher tier if the backward pass shows that what it dropped
 * could matter. Only filter/filter.c sets these. */
typedef struct {
  int tier;    /* from 0; each has a smaller tolerance than the one before */
  bool logs;   /* masses are held as logarithms, and none is dropped */
  bool rough;  /* the effort is FILTER_ROUGH */
  bool normal; /* the latent value's distribution is replaced by a normal one */
  /* The step is after the last count. No later count can then make a dropped
   * tail probable, so the tails need not be kept wide. */
  bool ahead;
  double tolerance; /* states whose probability is below this are dropped */
  /* Grids of latent values, and windows of counts, reach out until the density
   * is exp(-depth) times its peak. */
  double depth;
} accuracy_settings;

/* What the caller wants, besides the likelihood. */
typedef struct {
  bool score, states, predictions;
  bool count_only; /* a step need give only its count's probability, no
                      distribution */
} filter_wants;

/* Work is counted in rough nanoseconds, alike on every machine. */
typedef struct {
  double spent, budget, since_interrupt_check;
  double allowed; /* the most that may be spent by now; see filter_pace() */
} work_meter;

/* The backward pass's estimate of the truncation error. */
typedef struct {
  /* The derivative of the log-likelihood by the dropped masses. Multiplied by
   * the tolerance, it bounds the error that dropping them made. */
  double dropped;
  /* The smoothed probability of the outermost nodes of all the grids. If it is
   * not negligible, some grid was too short. */
  double edges;
} truncation_error;

/* Memory, by how long it lasts. */
typedef struct {
  arena *kept;     /* one run of the filter at one tier */
  arena *tape;     /* a segment of steps, kept for the backward pass */
  arena *step;     /* one step, forward or back */
  arena *backward; /* the transpose at one latent node */
  arena *node;     /* one node of the shock, or one source */
  arena *brief;    /* one function that calls no other user of it */
  arena *batch;    /* two arenas, for alternate batches of the shock's nodes */
} memory_arenas;

/* Each is made on first use, by the one file that writes to it. */
typedef struct {
  struct hazard_cache *hazards;               /* filter/context.c */
  struct table_cache *tables;                 /* filter/tables.c */
  struct transition_cache *transitions;       /* filter/source.c */
  double *shock_spacing;                      /* filter/curve.c */
  struct stationary_distribution *stationary; /* filter/stationary.c */
} filter_caches;

typedef struct {
  const age_chain *chain;
  int order;
  accuracy_settings accuracy;
  filter_wants wants;
  /* The step in hand: its time, its total, and the grid over which its count is
   * summed if that is missing and large. */
  int t, size;
  const count_grid *counts;
  work_meter *work;
  truncation_error *error;
  memory_arenas memory;
  filter_caches *caches;
} context;

/* A context for this chain, which must outlive it. */
context *context_new(const age_chain *chain, double budget);

/* The same context, with the step to time t in hand. */
static inline context context_at(const context *cx, int t) {
  context at = *cx;
  at.t = t;
  at.size = size_at(cx->chain, t);
  at.counts = NULL;
  return at;
}

/* Counts work against the budget, and checks for an interrupt. */
static inline void filter_work(const context *cx, double work) {
  cx->work->spent += work;
  if (cx->work->spent > cx->work->allowed)
    stop_work();
  interrupt_check(&cx->work->since_interrupt_check, work);
}

/* Sets the work allowed so far to `from` plus this `share` of the budget. A
 * pass raises the share as it goes, so one that is far too slow stops early. */
static inline void filter_pace(const context *cx, double from, double share) {
  const double budget = cx->work->budget, part = from + share * budget;
  cx->work->allowed = part < budget ? part : budget;
}

/* Room for a number for each class, until the step ends. */
static inline double *class_doubles(const context *cx) {
  return arena_doubles(cx->memory.step, (size_t)cx->order + 1);
}
static inline int *class_ints(const context *cx) {
  return arena_ints(cx->memory.step, (size_t)cx->order + 1);
}

/* Whether units leave or join at the step in hand, which is to time t. */
static inline bool changes_total(const context *cx) {
  return cx->t > 0 && cx->size != size_at(cx->chain, cx->t - 1);
}

/* Whether any of the `order` counts before time t is hidden. */
static inline bool follows_hidden(const context *cx, int t) {
  return hidden_counts(cx->chain, t - cx->order, t) > 0;
}

/* The largest count that the step in hand can have. */
static inline int largest_count(const context *cx) {
  return is_open(cx->chain) ? MOST_OPEN_COUNT : cx->size;
}

/* Whether the start is the stationary distribution under a shock. */
static inline bool starts_under_shock(const context *cx) {
  return cx->chain->shock > 0 && cx->order > 0 && !cx->chain->frozen &&
         !cx->accuracy.rough;
}

/* The step's hazards with the logits moved by `eta`, until the step ends. */
shifted hazards_under(const context *cx, double eta);
/* The same, until the next call. A repeated linear predictor costs nothing. */
const shifted *latest_hazards(const context *cx, double eta);
/* The hazards at the nodes of a shock. */
node_cache *shock_nodes_of(const context *cx);

/* Some hazards, and the class shares that chain_equilibrium() gives them. */
typedef struct {
  shifted at;
  double *share;
} equilibrium;

/* That of time t's hazards under `eta`, until the step ends. */
equilibrium equilibrium_at(const context *cx, int t, double eta);
/* That from which units join at the step in hand. */
const equilibrium *newcomers(const context *cx);

/* What one step adds to the derivatives of the log-likelihood. The derivative
 * by a logit hazard is a residual: the smoothed number of renewals, less the
 * number that the hazard would give on average. */
typedef struct {
  double *hazard; /* order + 1 residuals, one for each class */
  double common;  /* by the linear predictor at this time */
  double shock;   /* by its sd if it is normal, or else by the dispersion */
  double zeros;   /* by the share of excess zeros */
  double grid_sd; /* by the sd that multiplies the grid's standardised nodes */
  double link;    /* by the correlation with the latent value before */
  /* With u the latent value before this step, and d this step's value less its
   * mean given u: the smoothed means of d, d^2 and d u. The derivatives by the
   * latent process's coefficients are linear in these. */
  double d, dd, du;
} step_score;

#endif
