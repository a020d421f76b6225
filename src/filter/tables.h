/* Tables of binomial and Poisson probabilities, and their cache. */
#ifndef RENEWALTS_FILTER_TABLES_H
#define RENEWALTS_FILTER_TABLES_H

#include "distributions/binomial.h"
#include "filter/distributions.h"

/* The distribution of a slot after a stage, for each number of units before it.
 * Those that are kept are binomial; or a Poisson number leave, or join. */
typedef struct {
  enum { TABLE_THIN, TABLE_LEAVE, TABLE_JOIN } kind;
  double prob, rest; /* `prob` is the Poisson mean, if there is one */
  double dispersion; /* makes that number negative binomial */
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

/* The linear predictor of the tables under which nothing renews or arrives. */
#define NO_RENEWAL_ETA (-INFINITY)

/* Forgets every table. */
void tables_clear(const context *cx);
/* Does so if they have grown large. */
void tables_limit(const context *cx);
/* The tables for time t with the logits moved by `eta`, valid until the next
 * call. */
table_set *tables_at(const context *cx, double eta);
/* Probabilities as masses, down to `tolerance` times the largest. */
binomial_row binomial_masses(const context *cx, arena *memory, int n,
                             double prob, double rest, double tolerance);
/* The same for a Poisson count, or with a dispersion a negative binomial. */
binomial_row poisson_masses(const context *cx, arena *memory, double mean,
                            double dispersion, double tolerance);
/* The rows for first ... first + count - 1 units, valid until the next call for
 * this table. */
const binomial_row *table_rows(const context *cx, table *tab, int first,
                               int count);

/* The row for n units. */
static inline const binomial_row *table_row(const context *cx, table *tab,
                                            int n) {
  const unsigned at = (unsigned)(n - tab->first);
  return at < (unsigned)tab->count && tab->row[at].value
             ? tab->row + at
             : table_rows(cx, tab, n, 1);
}

/* What the latent nodes of one step share. It is emptied when the time changes,
 * and each part is filled in by the file that uses it. */
typedef struct {
  int t;
  arena memory;
  table *resize;                 /* for the change of total */
  struct markov_source *windows; /* its young units, from each node of a grid */
  struct gap_row *gap_rows;      /* the moves from each such node */
} step_cache;

step_cache *step_cache_of(const context *cx);

#endif
