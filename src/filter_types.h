/* The data of the exact filter. filter_parts.h says how they fit together. */
#ifndef RENEWALTS_FILTER_TYPES_H
#define RENEWALTS_FILTER_TYPES_H

#include "binomial.h"
#include "count_grid.h"
#include "filter.h"

/* States that differ only in how `total` units are split between a running
 * slot and the last slot. The running slot holds lo, lo + 1, ... in the
 * law's cells at ... at + n - 1. */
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
  /* NULL but at order 1, after a large count is missed. The running slot then
   * numbers this grid's nodes, and each mass includes its node's weight. */
  const count_grid *counts;
  line *line;
  line *untrimmed; /* the lines before law_trimmed(); NULL if never */
  double
      looseness; /* how many times the usual tolerance that dropped, less 1 */
  int *key; /* order + 1 counts a line; zero in the running and last slots */
  double *mass;
  line_index index; /* only in a sum of laws, and in the whole law */
} age_law;

/* The law of a slot after a stage, for each number of units before it. Those
 * that are kept are binomial; or a Poisson number leave, or join. */
typedef struct {
  enum { TABLE_THIN, TABLE_LEAVE, TABLE_JOIN } kind;
  double prob, rest; /* `prob` is the Poisson mean, if there is one */
  binomial_row poisson;
  int first, count;
  binomial_row *row; /* for first, first + 1, ... units; built on first use */
} table;

/* The tables for one set of shifted hazards. Table j < order - 1 gives the
 * survivors of class j. The two classes that merge are thinned in two stages:
 * table order - 1 gives the extra renewals of the class with the higher
 * hazard, after which the rest share the lower one, whose survivors are in
 * table `order`. Neither stage needs a convolution. With no total, the last
 * table takes the arrivals from the store. */
typedef struct table_set table_set;
struct table_set {
  table_set *next;
  int phase;
  shifted at;
  bool oldest_higher;
  table *table;
};

/* The shift of the tables under which nothing renews or arrives. */
#define IDLE_SHIFT (-INFINITY)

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

/* The units renew and grow older, at a constant total. */
typedef struct {
  int t, y;
  double mean_shift; /* of the logits, before the shock */
  age_law in, out;   /* each sums to one */
  double log_prob;   /* of the count, given `in` */
  double shift;      /* of the tables that the stages used */
  double *weight;    /* on each cell of `in`; NULL for one */
  double *expected;  /* what shock_weights() gives for each cell */
  bool scaled;       /* whether the last stage's masses were divided by */
  double total;      /* their sum */
  int stages;
  stage *stage;
} renewal_step;

/* A whole step of the ages, given the latent value. */
typedef struct {
  age_law in, out;
  double log_prob;
  bool resized;       /* `renew.in` is then `in` at the new total */
  renewal_step renew; /* at time 0, only its `out` and `log_prob` */
  renewal_step *idle; /* an excess zero, if the count may be one */
  double share[2];    /* the masses of `renew` and `idle` in `out` */
} age_step;

/* At orders 0 and 1, the numbers of young units with which a step may begin.
 * The arrays have n entries. */
typedef struct {
  int t, n, stride; /* `stride` separates most neighbours */
  struct markov_cell {
    int origin; /* the cell of the law before the step */
    bool edge;  /* of a window that was cut there */
    double young, log_mass;
    double log_joint, renewed; /* with the count; its young renewals' mean */
    double scaled, prob;       /* working space; the posterior */
  } * cell;
  double y, arrivals;
  double slope, top; /* the tilt at which `scaled` holds, and its logarithm */
  double span;       /* of the young counts */
} markov_source;

/* A source, with the counts from lo to hi that each cell can plausibly give.
 * `near` is the part of it that can give one count. */
typedef struct {
  markov_source whole, near;
  double *lo, *hi;
  double least, most; /* over all the cells */
} banded_source;

/* Expectations given the count, over the steps that are no excess zero. */
typedef struct {
  double young_excess, old_excess; /* renewals less their expectation */
  double shock;
  double prob, idle; /* of no excess zero, and of one */
  double young;      /* the young units, once the total has changed */
  double edge;       /* the probability of a window's edges */
} markov_score;

/* The filtering distribution: a grid of standardised latent values, with the
 * law of the ages at each. Without a latent process it has one node. */
typedef struct {
  int nodes;
  double origin, spacing;
  const double *log_weight; /* the weights sum to one */
  double mean, variance;    /* of the latent value */
  double link;              /* the correlation with the next latent value */
  double precision;         /* bounds the curvature of the log weights */
  bool shared;   /* the ages are known, so that one law serves every node */
  age_law *ages; /* NULL at order 0, and before time 0 */
} filtering;

/* Where a step puts its nodes: at origin + k spacing, for whole k. */
typedef struct {
  double sd; /* of the shift that the nodes carry; 0 for a single node */
  double origin, spacing;
  double link, precision; /* as in the filtering distribution that results */
  double prior_precision; /* of the normal factors around each node's value */
  double likely_shift;
  double
      count_bound; /* what the spacing took for trapezoid_spacing()'s count */
  double last;     /* no node lies above this */
} latent_grid;

/* The latent process's transition from a filtering distribution. */
typedef struct {
  const filtering *from;
  double variance, log_scale;
  double *bend; /* the change in the ratio of neighbouring terms */
  bool concave;
  bool normal; /* `from` is replaced by the normal law with its moments */
  double mean; /* in that case, of the next value; `variance` is then its own */
  int peak;
  /* For the latest value: terms first ... last, by node, and their sum. */
  int first, last;
  double *term, sum;
} latent_kernel;

typedef struct {
  double log_weight;
  age_step *ages;     /* NULL if the ages are known before and after */
  markov_score score; /* in that case */
} step_node;

typedef struct step step;
struct step {
  const step *previous;
  /* A fine latent grid first moves part of the way, onto a coarse one, with no
   * change to the ages. That is the `half` whose `out` is this step's `in`. */
  const step *half;
  bool is_half;
  int t, y;
  const count_grid *counts; /* over which a missing count is summed */
  filtering in, out;
  double log_prob; /* of the count, given those before it */
  latent_grid grid;
  step_node *node;
};

/* What the later counts say about a filtering distribution: each node's
 * smoothed probability, and unless the ages are known, the factors beta that
 * turn its masses into smoothed probabilities. */
typedef struct {
  double *prob;
  double **beta;
} smoothing;

/* What one step adds to the derivatives. */
typedef struct {
  double *hazard; /* renewals less their expectation, by class */
  double common;  /* by the shock or the latent value at this time */
  double shock, zeros;
  double grid_sd; /* by the standard deviation that the nodes carry */
  double link;    /* by the correlation with the latent value before */
  /* Moments of the innovation d and the latent value u before it. */
  double d, dd, du;
} step_score;

/* What the backward pass carries from one step to the next. */
typedef struct {
  filter_result *result;
  step_score score;
  int missing_left;
  double d, dd, du; /* the score's, from the step after the one in hand */
} recorder;

typedef struct {
  int size, phase; /* the size is stored plus one */
  double young, y, arrivals, log_prob, renewed;
} transition;

/* The moves from one node of a grid of counts to nodes of the next. The first
 * two arrays are known on lo ... hi, and `prob` on first ... last. */
typedef struct {
  double *log_prob, *renewed; /* under the unshifted hazards */
  double *prob, shift;
  int lo, hi, first, last;
} gap_row;

/* Sparse, over the cells of the whole law: a row's entries are those from
 * from[row] to before to[row]. */
typedef struct {
  int rows;
  int *from, *to, *column;
  double *entry;
} step_matrix;

/* Shock spacings are kept for counts up to each power of two. */
#define COUNT_OCTAVES 64

typedef struct {
  const age_chain *chain;
  int order;
  int size;                 /* at the step in hand */
  const count_grid *counts; /* likewise */
  int most_count;           /* of those observed */
  double most_lines;
  double log_zeros, log_renews; /* of an excess zero, and of none */
  bool score;                   /* the derivatives are wanted */
  bool states;                  /* so are the smoothed states */
  bool predicts;                /* so are the one-step laws */
  bool rough;
  bool normal; /* each latent law is replaced by the normal with its moments */
  bool count_only; /* of a step, only its count's probability is wanted */
  bool ahead;      /* no later count will be met, so no tail can grow */

  int precision;
  bool logs;          /* masses are logarithms */
  double tolerance;   /* masses below this are dropped */
  double depth;       /* grids and windows reach this far down in logarithms */
  double sensitivity; /* the error that dropped mass of one would have caused */
  double truncation;  /* the smoothed probability of their edges */
  double *smoothed_count; /* each time's mean, where a grid proved too coarse */
  bool coarse;
  double work, spent, budget;

  arena tape, backward, brief, node, tables, kept, grid, gap, batch[2];
  table_set **table_slot;
  table *resize; /* the tables for a change of total at time resize_time */
  int resize_time;
  markov_source *window; /* its young units from each node of a count_grid */
  int window_time;
  gap_row *gap_rows; /* from each such node to time gap_time, in `gap` */
  int gap_time;
  transition *transitions;
  unsigned transition_slots;
  node_cache nodes;
  double shock_spacing[COUNT_OCTAVES];
  shifted now, trial;
  int *state, *moved;
  double *mean_in, *mean_out, *units, *excess;
  age_law whole; /* every state, with no masses; built on first use */
  double *stationary;
  const step_matrix *matrix; /* of the step that `stationary` is fixed under */
} filter;

#endif
