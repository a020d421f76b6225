/* Distributions over the ages. A state is `order + 1` class counts, and a
 * distribution holds the states that matter in lines. "Beta" is always the
 * factor that turns a distribution's masses into smoothed probabilities. */
#ifndef RENEWALTS_FILTER_DISTRIBUTIONS_H
#define RENEWALTS_FILTER_DISTRIBUTIONS_H

#include "filter/context.h"

/* States that differ only in how `total` units are split between a running
 * slot and the last slot. The running slot holds lo, lo + 1, ... in the
 * distribution's cells at ... at + n - 1. */
typedef struct {
  int lo, n, total, at;
} line;

/* Finds a line by its key: a hash table of line numbers from 1. */
typedef struct {
  int *slot;
  int bits;
} line_index;

/* A distribution over the ages. Between steps the running slot is order - 1. */
typedef struct {
  int lines, cells;
  /* NULL except at order 1 after a large missing count. The running slot then
   * numbers this grid's nodes, and each mass includes its node's weight. */
  const count_grid *counts;
  line *line;
  line *untrimmed; /* the lines before distribution_trimmed(); NULL if never */
  double leeway;   /* it was trimmed at 1 + leeway times the tolerance */
  int *key; /* order + 1 counts a line; zero in the running and last slots */
  double *mass;
  line_index
      index; /* only in a sum of distributions, and in the whole distribution */
} age_distribution;

/* Arithmetic on masses, which may be logarithms. */
static inline double mass_zero(const context *cx) {
  return cx->accuracy.logs ? -INFINITY : 0;
}
static inline double mass_times(const context *cx, double a, double b) {
  return cx->accuracy.logs ? a + b : a * b;
}
static inline double mass_plus(const context *cx, double a, double b) {
  return cx->accuracy.logs ? log_add(a, b) : a + b;
}
static inline double mass_inverse(const context *cx, double a) {
  return cx->accuracy.logs ? -a : 1 / a;
}
static inline double mass_of_log(const context *cx, double x) {
  return cx->accuracy.logs ? x : exp(x);
}
static inline double mass_log(const context *cx, double a) {
  return cx->accuracy.logs ? a : log(a);
}
static inline double mass_value(const context *cx, double a) {
  return cx->accuracy.logs ? exp(a) : a;
}

/* The counts that the states of line l share. */
static inline const int *line_key(const context *cx, const age_distribution *x,
                                  int l) {
  return x->key + (size_t)l * (size_t)(cx->order + 1);
}

/* The line of a distribution of order 1, which may be empty. */
static inline line only_line(const age_distribution *x) {
  const line empty = {0, 0, 0, 0};
  return x->lines > 0 ? x->line[0] : empty;
}

/* Masses of zero. */
double *masses_new(const context *cx, arena *memory, int cells);
/* Multiplies masses by a mass. */
void masses_scale(const context *cx, double *mass, int cells, double factor);
/* A copy with no index, whose masses are zero if the original has none. */
age_distribution distribution_copy(const context *cx, arena *memory,
                                   const age_distribution *x);
/* A distribution of order 1 on `cells` nodes from lo, with its masses unset. */
age_distribution distribution_of_counts(const context *cx, arena *memory,
                                        const count_grid *counts, int lo,
                                        int cells);
/* The same on the nodes of the step in hand, out to the first at or beyond each
 * of these counts. */
age_distribution distribution_between(const context *cx, arena *memory,
                                      double lo, double hi);
/* The distribution of order 1 that is certain of this count. */
age_distribution distribution_of_count(const context *cx, arena *memory, int y);
/* The class counts of cell i of line l, in a distribution between steps with no
 * grid. */
void distribution_state(const context *cx, const age_distribution *x, int l,
                        int i, int *state);
/* The same as doubles. */
void distribution_units(const context *cx, const age_distribution *x, int l,
                        int i, double *units);
/* Drops the cells whose mass is below the tolerance. One such cell is kept at
 * each end of a line: if the backward pass finds it probable, then the cells
 * beyond it mattered too. */
void distribution_trim(const context *cx, age_distribution *x);
/* The same on lines of its own, leaving `x` as it is. A distribution that has
 * only probability exp(log_weight) is trimmed by its share of the whole. */
age_distribution distribution_trimmed(const context *cx, arena *memory,
                                      const age_distribution *x,
                                      double log_weight);

/* The distribution as it was before distribution_trimmed(). */
static inline age_distribution
distribution_untrimmed(const age_distribution *x) {
  age_distribution whole = *x;
  whole.line = x->untrimmed;
  return whole;
}

/* Scales the masses to sum to one, and returns their sum before that. */
double distribution_normalise(const context *cx, age_distribution *x);
/* Turns a logarithm for each cell into a mass, the largest being one, and
 * returns the logarithm that was taken out. */
double distribution_from_logs(const context *cx, const age_distribution *x,
                              double *values);
/* Each slot's count summed against mass times beta (one if NULL), where the
 * running slot is order - 1. Returns the sum of mass times beta. */
double distribution_means(const context *cx, const age_distribution *x,
                          const double *beta, double *mean);

/* The sum of mass times beta alone. */
static inline double distribution_total(const context *cx,
                                        const age_distribution *x,
                                        const double *beta) {
  return distribution_means(cx, x, beta, class_doubles(cx));
}

/* Widens *lo ... *hi to hold the distribution's counts, or their nodes. */
void distribution_count_range(const context *cx, const age_distribution *x,
                              int *lo, int *hi);
/* Adds `weight` times mass times beta to prob[count - lo], likewise. */
void distribution_add_counts(const context *cx, const age_distribution *x,
                             const double *beta, double weight, int lo,
                             double *prob);
/* Adds to the context's truncation error, from beta at the cut ends of `x`. */
void distribution_note_dropped(const context *cx, const age_distribution *x,
                               const double *beta);

/* Mixtures, in filter/sum.c. */

/* Gives a distribution between steps its index. */
void distribution_add_index(const context *cx, arena *memory,
                            age_distribution *x);

/* The sum of distributions on one grid, each times a mass. It has an index. */
age_distribution distribution_sum(const context *cx, arena *memory,
                                  const age_distribution *parts,
                                  const double *weight, int count);
/* Adds a mass times `part` to `mass`, which is laid out as `sum`. */
void distribution_scatter(const context *cx, const age_distribution *sum,
                          double *mass, const age_distribution *part,
                          double weight);
/* The transpose: adds a mass times `beta` to `beta_part`. Returns the
 * probability that this gives the part. */
double distribution_gather(const context *cx, const age_distribution *sum,
                           const double *beta, const age_distribution *part,
                           double weight, double *beta_part);

#endif
