/* What the files of the exact filter share.
 *
 * A state is `order + 1` class counts that sum to `size`. A step is a chain of
 * stages, each of which thins one class binomially; the last slot collects the
 * renewals. Every stage is linear and is kept on a tape, so the backward pass
 * applies the transposes in reverse.
 *
 * Masses are doubles, and those below `tolerance` are dropped. The backward
 * pass estimates what that lost; if it matters, the filter runs again with a
 * smaller tolerance, and in the end on logarithms with nothing dropped. */
#ifndef RENEWALTS_FILTER_PARTS_H
#define RENEWALTS_FILTER_PARTS_H

#include "binomial.h"
#include "filter.h"
#include "shock.h"

/* States that differ only in how `total` units are split between a running
 * slot, which holds lo ... lo + n - 1 of them, and the last slot. Their masses
 * are the law's cells at ... at + n - 1. */
typedef struct {
  int lo, n, total, at;
} line;

/* A distribution over states. Between steps the running slot is order - 1. */
typedef struct {
  int lines, cells;
  line *line;
  int *key; /* order + 1 counts a line; zero in the running and last slots */
  double *mass;
} age_law;

typedef struct {
  double prob, rest;
  binomial_row *row; /* by number of trials, built on first use */
} table;

/* The tables for one set of shifted hazards. Table j < order - 1 gives the
 * survivors of class j. The two classes that merge are thinned in two stages:
 * table order - 1 gives the extra renewals of the class with the higher
 * hazard, after which the rest share the lower one, whose survivors are in
 * table `order`. Neither stage needs a convolution. */
typedef struct table_set table_set;
struct table_set {
  table_set *next;
  int phase;
  shifted at;
  bool oldest_higher;
  table *table;
};

/* One linear map from the law before it to `out`. */
typedef struct {
  age_law out;
  int table; /* the table that thins, or -1 for a change of layout */
  bool flip; /* trials are the last slot's units, not the running one's */
  /* A change of layout: the cell that each cell goes to, or -1; NULL if one
   * line is reversed, when the weights are in the new order. */
  int *target;
  double *weight; /* the factor on the way; NULL for one */
} stage;

typedef struct step step;
struct step {
  const step *previous;
  int t;
  age_law in, out;  /* each sums to one */
  double log_prob;  /* of the count, given those before it */
  double shift;     /* of the tables that the stages used */
  double *weight;   /* on each cell of `in`; NULL for one */
  double *expected; /* what shock_weights() gives for each cell */
  double *renewed;  /* order 1: mean renewals of class 0 for each cell */
  bool scaled;      /* whether the last stage's masses were divided by */
  double total;     /* their sum */
  int stages;
  stage *stage;
};

typedef struct {
  int n0, y, phase;
  double log_prob, renewed;
} transition;

/* Sparse, over the cells of the whole law: a row's entries are those from
 * from[row] to before to[row]. */
typedef struct {
  int rows;
  int *from, *to, *column;
  double *entry;
} step_matrix;

typedef struct {
  const age_chain *chain;
  int size, order;
  bool logs;  /* masses are logarithms */
  bool score; /* the derivatives are wanted */
  bool rough;
  double tolerance;
  double sensitivity; /* the error that dropped mass of one would have caused */
  double spacing;     /* of the shock's nodes */
  double work;

  arena tape, backward, brief, node, tables, kept;
  table_set **table_slot;
  transition *transitions;
  node_cache nodes;
  shifted now, trial;
  int *ranks, *line_of_rank, keys;
  int *state, *moved;
  double *mean_in, *mean_out, *buffer;
  age_law whole; /* every state, with no masses; built on first use */
  double *stationary;
  const step_matrix *matrix; /* of the step that `stationary` is fixed under */
} filter;

/* What one step adds to the derivatives. */
typedef struct {
  double *hazard; /* renewals less their expectation, by class */
  double shock;
} step_score;

static inline double mass_zero(const filter *f) {
  return f->logs ? -INFINITY : 0;
}
static inline double mass_times(const filter *f, double a, double b) {
  return f->logs ? a + b : a * b;
}
static inline double mass_plus(const filter *f, double a, double b) {
  return f->logs ? log_add(a, b) : a + b;
}
static inline double mass_inverse(const filter *f, double a) {
  return f->logs ? -a : 1 / a;
}
static inline double mass_of_log(const filter *f, double x) {
  return f->logs ? x : exp(x);
}
static inline double mass_log(const filter *f, double a) {
  return f->logs ? a : log(a);
}
static inline double mass_value(const filter *f, double a) {
  return f->logs ? exp(a) : a;
}

static inline const int *line_key(const filter *f, const age_law *x, int l) {
  return x->key + (size_t)l * (size_t)(f->order + 1);
}

static inline const double *hazard_at(const age_chain *chain, int t) {
  return chain->hazard +
         (size_t)(t % chain->phases) * (size_t)(chain->order + 1);
}

static inline shock_grid grid_at(const filter *f, int t) {
  return shock_grid_at(shift_at(f->chain, t), f->chain->shock, f->spacing);
}

/* filter.c */
filter *filter_new(const age_chain *chain);
void filter_set_precision(filter *f, int precision);
int filter_settle(filter *f, int n, filter_effort effort,
                  filter_result *result);
step *step_forward(filter *f, const age_law *in, int t);

/* filter_laws.c */
void laws_prepare(filter *f);
double *masses_new(const filter *f, arena *pool, int cells);
void masses_scale(const filter *f, double *mass, int cells, double factor);
age_law law_copy(const filter *f, arena *pool, const age_law *x);
age_law law_of_states(filter *f, arena *pool, int first);
const age_law *law_whole(filter *f);
int whole_offset(filter *f, const int *key);
void law_state(const filter *f, const age_law *x, int l, int i, int *state);
void law_trim(const filter *f, age_law *x);
double law_normalise(const filter *f, age_law *x);
double law_from_logs(const filter *f, const age_law *x, double *values);
void law_means(const filter *f, const age_law *x, const double *beta,
               double *mean);
void law_add_counts(const filter *f, const age_law *x, const double *beta,
                    double *prob, size_t stride);
void law_add_sensitivity(filter *f, const age_law *x, const double *beta);

/* filter_tables.c */
void tables_clear(filter *f);
table_set *tables_at(filter *f, int t, double shift);
void table_build_row(filter *f, table *tab, int n);

static inline const binomial_row *table_row(filter *f, table *tab, int n) {
  if (!tab->row[n].value)
    table_build_row(f, tab, n);
  return tab->row + n;
}

/* filter_thin.c */
void thin_forward(filter *f, arena *pool, table_set *set, const age_law *in,
                  int y, stage *s);
void thin_backward(filter *f, table_set *set, const age_law *in, const stage *s,
                   const double *beta_out, double *beta_in);

/* filter_regroup.c */
void regroup(filter *f, arena *pool, const age_law *in, int from, int to,
             stage *s);
void regroup_close(filter *f, arena *pool, table_set *set, const age_law *in,
                   int from, int y, stage *s);
void regroup_backward(const filter *f, const age_law *in, const stage *s,
                      const double *beta_out, double *beta_in);

/* filter_stages.c */
void stages_forward(filter *f, arena *pool, const age_law *in, int y, step *s);
double *stages_backward(filter *f, arena *pool, const age_law *in,
                        const step *s, double *beta, double *renewed);

/* filter_observed.c */
void observed_forward(filter *f, step *s);
void observed_backward(filter *f, const step *s, double *beta_out,
                       double *beta_in, step_score *score);

/* filter_missing.c */
void missing_forward(filter *f, arena *pool, step *s);
void missing_backward(filter *f, const step *s, double *beta_out,
                      double *beta_in, step_score *score);

/* filter_start.c */
bool start_law(filter *f, age_law *out, double *log_prob);
void start_ages(filter *f, double *prob);
void start_backward(filter *f, const age_law *first, double log_prob,
                    const double *beta, step_score *score);

/* filter_matrix.c */
const step_matrix *step_matrix_new(filter *f);
void step_matrix_forward(const step_matrix *m, const double *mass, double *out);
void step_matrix_backward(const step_matrix *m, const double *beta,
                          double *out);

/* filter_stationary.c */
bool stationary_solve(filter *f);
void stationary_backward(filter *f, double *beta, step_score *score);
void multinomial_logs(filter *f, const double *prob, age_law *x);

#endif
