/* What the files of the exact filter share.
 *
 * A state is `order + 1` class counts and a latent value. A step lays a grid of
 * latent values, and at each moves the law of the ages on. That is a chain of
 * stages, each of which thins one class binomially; the last slot collects the
 * renewals. At orders 0 and 1 the count is the whole of the ages, and a sum
 * over counts replaces the stages. Every part is linear and is kept on a tape,
 * so the backward pass applies the transposes in reverse.
 *
 * Masses are doubles, and those below `tolerance` are dropped; grids and
 * windows stop at `depth`. The backward pass estimates the truncation error. If
 * it matters, the filter runs again at a higher precision, in the end on
 * logarithms.
 *
 * A backward function takes beta for what a step produced, and adds to beta for
 * what it was given. Its `score` is added to as well, unless it is NULL. */
#ifndef RENEWALTS_FILTER_PARTS_H
#define RENEWALTS_FILTER_PARTS_H

#include "filter_types.h"

/* Arithmetic on masses, which may be logarithms. */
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

/* The counts that the states of line l share. */
static inline const int *line_key(const filter *f, const age_law *x, int l) {
  return x->key + (size_t)l * (size_t)(f->order + 1);
}

/* The line of a law of order 1, which may be empty. */
static inline line only_line(const age_law *x) {
  const line empty = {0, 0, 0, 0};
  return x->lines > 0 ? x->line[0] : empty;
}

/* Counts work against the budget, and checks for an interrupt. */
static inline void filter_work(filter *f, double work) {
  f->spent += work;
  if (f->spent > f->budget)
    stop_work();
  interrupt_check(&f->work, work);
}

/* Whether units leave or join at the step in hand, which is to time t. */
static inline bool changes_total(const filter *f, int t) {
  return t > 0 && f->size != size_at(f->chain, t - 1);
}

/* Whether the ages that meet time t hold a count that was not seen. */
static inline bool follows_missing(const filter *f, int t) {
  for (int before = max_int(t - f->order, 0); before < t; before++)
    if (f->chain->y[before] < 0)
      return true;
  return false;
}

/* The largest count that the step in hand can have. */
static inline int largest_count(const filter *f) {
  return is_open(f->chain) ? MOST_OPEN_COUNT : f->size;
}

/* Whether the start is the stationary law under a shock. */
static inline bool starts_under_shock(const filter *f) {
  return f->chain->shock > 0 && f->order > 0 && !f->chain->frozen && !f->rough;
}

/* filter.c */

/* A filter for this chain, which must outlive it. */
filter *filter_new(const age_chain *chain, double budget);
/* Sets how much is dropped, and finds the stationary law if one is needed.
 * Returns false if it cannot. */
bool filter_set_precision(filter *f, int precision);
/* Filters the first n counts at rising precision until the truncation error is
 * negligible. Returns false if there is no start. */
bool filter_settle(filter *f, int n, filter_effort effort,
                   filter_result *result);

/* filter_record.c */

/* Clears the result for a backward pass. */
recorder recorder_new(const filter *f, filter_result *result);
/* Records the smoothed ages and latent value, and a missing count's law. */
void record_states(filter *f, recorder *r, const step *s,
                   const smoothing *later);
/* Moves the step's score into the result, and clears it for the next. */
void record_score(const filter *f, recorder *r, const step *s);

/* filter_step.c */

/* The filtering distribution before time 0. */
filtering filtering_before(void);
/* A copy that outlives the tape. */
filtering filtering_copy(const filter *f, arena *pool, const filtering *x);
/* The step from `in` to time t with count y, on the tape. */
step *step_forward(filter *f, const filtering *in, int t, int y);

/* filter_backward.c */

/* What the counts from step `s` on say about its `in`. */
smoothing step_backward(filter *f, arena *pool, const step *s,
                        const smoothing *later, step_score *score);
/* What no further counts say about `x`. */
smoothing smoothing_last(const filter *f, arena *pool, const filtering *x);

/* The value of node g. */
static inline double node_value(const filtering *x, int g) {
  return x->origin + g * x->spacing;
}

/* The mean of the next latent value. Sets its *variance. */
static inline double next_latent(const filtering *x, double *variance) {
  *variance = (1 - x->link) * (1 + x->link) + x->link * x->link * x->variance;
  return x->link * x->mean;
}

/* The law of the ages at node g. */
static inline const age_law *node_ages(const filtering *x, int g) {
  return x->shared ? x->ages : x->ages + g;
}

/* filter_grid.c */

/* What the count at time t would be for each shift. */
typedef struct {
  filter *f;
  int t;
  const double *units; /* NULL at a frozen start */
} count_curve;

/* The mean count. Sets *variance, and *gain to the slope of the count's natural
 * parameter. */
double mean_count(const count_curve *curve, double shift, double *variance,
                  double *gain);
/* The grid for time t, centred where the count y puts the latent value. */
latent_grid grid_for(filter *f, const filtering *in, int t, int y);
/* Splits the latent transition from `in` in two, and returns the grid between
 * the halves. Lessens in->link to that of the first. */
latent_grid half_grid_for(const filter *f, filtering *in);
/* Asks for another run if the smoothed mean count needs a finer grid. */
void grid_check(filter *f, const step *s, double smoothed_count);
/* The shock's nodes about `shift`, for the count y from these mean units. */
shock_grid shock_grid_for(filter *f, int t, double y, const double *units,
                          double shift);
/* With no total, the mean above which a hidden count is not followed, when the
 * shift is normal. `units` is NULL at a frozen start. */
double hidden_count_limit(filter *f, int t, const double *units, double shift,
                          double sd);

/* filter_count_grid.c */

/* The grid over which the missing count at time t can be summed; NULL if every
 * count is as quick. */
const count_grid *count_grid_for(filter *f, const filtering *in, int t);

/* filter_kernel.c */

/* The transition from `from` to nodes `spacing` apart; or, if that is 0, to one
 * node that stands for all. */
latent_kernel kernel_new(const filter *f, arena *pool, const filtering *from,
                         double spacing);
/* The log prior mass of a node at `value`. Leaves the terms in the kernel. */
double kernel_at(latent_kernel *k, double value, double least_term);
/* Carries the probability of the node at `value` back to `earlier`. It is
 * `scale` times the kernel's terms, or for a normal kernel, `scale` itself. */
void kernel_backward(const latent_kernel *k, double value, double scale,
                     double *earlier, step_score *score);
/* Ends that, once every node has been carried back. */
void kernel_finish(const latent_kernel *k, double *earlier, step_score *score);

/* filter_ages.c */

/* The step of the ages from `in`, on the tape, with the logits moved by `shift`
 * before the shock. */
age_step *ages_forward(filter *f, const age_law *in, int t, int y,
                       double shift);
/* A step that leaves them as they are. */
age_step *ages_unchanged(filter *f, const age_law *in);
/* The transpose of ages_forward(). May overwrite `beta_out`. */
void ages_backward(filter *f, const age_step *s, double *beta_out,
                   double *beta_in, step_score *score);

/* filter_source.c */

/* The young units that meet time t, from `in`. With `resize` the total is still
 * to change, and they are kept to windows about those that best explain the
 * count y under `shift`. */
markov_source markov_source_new(filter *f, arena *pool, const age_law *in,
                                int t, bool resize, int y, double shift);
/* The move from `young` units to the count y, valid until the next call. */
const transition *transition_from(filter *f, const markov_source *source,
                                  double young, double y);
/* Gives the source its probabilities of the count y under unshifted hazards. */
void markov_set_count(filter *f, markov_source *source, double y);

/* filter_markov.c */

/* The log probability of the source's count under `shift`, the shock and the
 * excess zeros. Sets each cell's `prob`. */
double markov_log_prob(filter *f, markov_source *source, double shift,
                       markov_score *score);
/* Adds `weight` times `part` to `sum`. */
static inline void markov_score_add(markov_score *sum, const markov_score *part,
                                    double weight) {
  sum->young_excess += weight * part->young_excess;
  sum->old_excess += weight * part->old_excess;
  sum->shock += weight * part->shock;
  sum->prob += weight * part->prob;
  sum->idle += weight * part->idle;
  sum->young += weight * part->young;
  sum->edge += weight * part->edge;
}
/* Moves a sum of such scores into the step's. `young` is the mean before any
 * change of total, weighted as the sum's own. */
void markov_score_record(filter *f, int t, const markov_score *sum, bool resize,
                         double young, step_score *score);
/* The law of order 1 that is certain of this count. */
age_law markov_certain(const filter *f, arena *pool, int y);

/* filter_hidden.c */

/* A step at order 1, from s->renew.in to s->out, with no stages. */
void markov_forward(filter *f, age_step *s);
/* Its transpose, down to s->renew.in. */
void markov_backward(filter *f, const age_step *s, const double *beta_out,
                     double *beta_in, step_score *score);

/* filter_gap.c */

/* Whether the step can use the two functions below. */
bool is_within_gap(const filter *f, const age_step *s);
/* Sets the masses of s->out. */
void gap_forward(filter *f, const banded_source *x, age_step *s);
/* Adds to each incoming cell's smoothed probability, and to the score. */
void gap_backward(filter *f, const banded_source *x, const age_step *s,
                  const double *beta_out, double *prob, markov_score *sum);

/* filter_resize.c */

/* The law after units leave or join, to make up the total at time t. */
age_law resize_forward(filter *f, const age_law *in, int t);
/* Its transpose. */
void resize_backward(filter *f, const age_law *in, const age_law *out, int t,
                     const double *beta_out, double *beta_in,
                     step_score *score);

/* filter_laws.c */

/* Masses of zero. */
double *masses_new(const filter *f, arena *pool, int cells);
/* Multiplies masses by a mass. */
void masses_scale(const filter *f, double *mass, int cells, double factor);
/* A copy with no index, whose masses are zero if the original has none. */
age_law law_copy(const filter *f, arena *pool, const age_law *x);
/* A law of order 1 on `cells` nodes from lo, with its masses unset. */
age_law law_of_counts(const filter *f, arena *pool, const count_grid *counts,
                      int lo, int cells);
/* The same on the nodes of the step in hand, out to the first at or beyond each
 * of these counts. */
age_law law_between(const filter *f, arena *pool, double lo, double hi);
/* The class counts of cell i of line l, in a law between steps with no grid. */
void law_state(const filter *f, const age_law *x, int l, int i, int *state);
/* The same as doubles. */
void law_units(filter *f, const age_law *x, int l, int i, double *units);
/* Drops negligible cells, but one at each end of a line, so that the backward
 * pass can see whether later counts lean on what lies beyond. */
void law_trim(const filter *f, age_law *x);
/* The same on lines of its own, leaving `x` as it is. A law that has only
 * probability exp(log_weight) is trimmed by its share of the whole. */
age_law law_trimmed(const filter *f, arena *pool, const age_law *x,
                    double log_weight);
/* The law that such a one came from. */
static inline age_law law_untrimmed(const age_law *x) {
  age_law whole = *x;
  whole.line = x->untrimmed;
  return whole;
}
/* Scales the masses to sum to one, and returns their sum before that. */
double law_normalise(const filter *f, age_law *x);
/* Turns a logarithm for each cell into a mass, the largest being one, and
 * returns the logarithm that was taken out. */
double law_from_logs(const filter *f, const age_law *x, double *values);
/* Each slot's count summed against mass times beta (one if NULL), where the
 * running slot is order - 1. Returns the sum of mass times beta. */
double law_means(const filter *f, const age_law *x, const double *beta,
                 double *mean);
/* Widens *lo ... *hi to hold the law's counts, or their nodes. */
void law_count_range(const filter *f, const age_law *x, int *lo, int *hi);
/* Adds `weight` times mass times beta to prob[count - lo], likewise. */
void law_add_counts(const filter *f, const age_law *x, const double *beta,
                    double weight, int lo, double *prob);
/* Notes what the mass dropped from `x` could have cost. */
void law_add_sensitivity(filter *f, const age_law *x, const double *beta);

/* filter_sum.c */

/* Gives a law between steps its index. */
void law_add_index(const filter *f, arena *pool, age_law *x);
/* The sum of laws on one grid, each times a mass. It has an index. */
age_law law_sum(filter *f, arena *pool, const age_law *parts,
                const double *weight, int count);
/* Adds a mass times `part` to `mass`, which is laid out as `sum`. */
void law_scatter(const filter *f, const age_law *sum, double *mass,
                 const age_law *part, double weight);
/* The transpose: adds a mass times `beta` to `beta_part`. Returns the
 * probability that this gives the part. */
double law_gather(const filter *f, const age_law *sum, const double *beta,
                  const age_law *part, double weight, double *beta_part);

/* filter_tables.c */

/* Forgets every table. */
void tables_clear(filter *f);
/* Does so if they have grown large. */
void tables_limit(filter *f);
/* The tables for time t with the logits moved by `shift`, valid until the next
 * call. */
table_set *tables_at(filter *f, int t, double shift);
/* Probabilities as masses, down to `tolerance` times the largest. */
binomial_row binomial_masses(filter *f, arena *pool, int n, double prob,
                             double rest, double tolerance);
/* The same for a Poisson count. */
binomial_row poisson_masses(filter *f, arena *pool, double mean,
                            double tolerance);
/* The rows for first ... first + count - 1 units, valid until the next call for
 * this table. */
const binomial_row *table_rows(filter *f, table *tab, int first, int count);

/* The row for n units. */
static inline const binomial_row *table_row(filter *f, table *tab, int n) {
  const unsigned at = (unsigned)(n - tab->first);
  return at < (unsigned)tab->count && tab->row[at].value
             ? tab->row + at
             : table_rows(f, tab, n, 1);
}

/* filter_thin.c */

/* Thins with s->table and s->flip into s->out. If y >= 0, outcomes that cannot
 * lead to that count are left out. */
void thin_forward(filter *f, arena *pool, table_set *set, const age_law *in,
                  int y, stage *s);
/* Its transpose. `beta_in` must hold zero masses on entry. */
void thin_backward(filter *f, table_set *set, const age_law *in, const stage *s,
                   const double *beta_out, double *beta_in);

/* filter_regroup.c */

/* The same states, in lines along slot `to` instead of `from`. */
void regroup(filter *f, arena *pool, const age_law *in, int from, int to,
             stage *s);
/* Ends a step. If y >= 0, class 0 is still to be thinned, and must supply the
 * renewals that the count lacks. */
void regroup_close(filter *f, arena *pool, table_set *set, const age_law *in,
                   int from, int y, stage *s);
/* The transpose of either. `beta_in` must hold zero masses on entry. */
void regroup_backward(const filter *f, const age_law *in, const stage *s,
                      const double *beta_out, double *beta_in);

/* filter_stages.c */

/* Moves `in` on by one step with the tables for s->t and s->shift, keeping only
 * the states with count s->y if that is known, which needs an order above 1.
 * Sets s->out, unscaled, and the stages. */
void stages_forward(filter *f, arena *pool, const age_law *in, renewal_step *s);
/* Carries `beta` from the last stage's law back to `in`, in a new array. Unless
 * NULL, `renewed` receives each class's expected renewals, and f->mean_in its
 * expected units. */
double *stages_backward(filter *f, arena *pool, const age_law *in,
                        const renewal_step *s, double *beta, double *renewed);
/* The transpose of a step that used the tables of its own shift, where the
 * shock was z standard deviations. Returns the step's smoothed probability. */
double plain_backward(filter *f, arena *pool, const renewal_step *s,
                      double *beta_out, double z, double *beta_in,
                      step_score *score);

/* filter_observed.c */

/* Given the time, count, mean shift and `in`, fills in a step of order 2 or
 * more. */
void observed_forward(filter *f, renewal_step *s);
/* Its transpose. Overwrites `beta_out`. */
void observed_backward(filter *f, const renewal_step *s, double *beta_out,
                       double *beta_in, step_score *score);

/* filter_missing.c */

/* Given the time, mean shift and `in`, sets s->out, which is not trimmed. */
void missing_forward(filter *f, arena *pool, renewal_step *s);
/* Its transpose. */
void missing_backward(filter *f, const renewal_step *s, double *beta_out,
                      double *beta_in, step_score *score);

/* filter_start.c */

/* Independent ages with these shares, as from chain_equilibrium(), given the
 * count y if it is known. Its log probability goes to *log_prob. */
age_law equilibrium_law(filter *f, arena *pool, const double *share, int y,
                        double *log_prob);
/* Adds the score of ages drawn from the equilibrium of the hazards `at`, whose
 * smoothed numbers exceed their means by `excess`. Returns its sum. */
double equilibrium_score(const filter *f, const shifted *at,
                         const double *excess, double *hazard_score);
/* Sets the law at time 0 and its count's log probability. With `idle`, that
 * time is an excess zero. */
void start_forward(filter *f, renewal_step *s, bool idle);
/* Its part of the score. */
void start_backward(filter *f, const renewal_step *s, bool idle,
                    const double *beta, step_score *score);

/* filter_matrix.c */

/* A missing step at time 0 as a matrix; NULL if the chain is too large or too
 * extreme for one. */
const step_matrix *step_matrix_new(filter *f);
/* Masses times the matrix. */
void step_matrix_forward(const step_matrix *m, const double *mass, double *out);
/* The matrix times beta. */
void step_matrix_backward(const step_matrix *m, const double *beta,
                          double *out);

/* filter_stationary.c */

/* Sets f->whole to every state, and f->stationary to their masses. */
bool stationary_solve(filter *f);
/* The score of the stationary start, given beta over the whole law. */
void stationary_backward(filter *f, double *beta, step_score *score);

/* filter_moments.c */

/* The mean and variance of the count at time t, if it is no excess zero. */
void next_moments(filter *f, const filtering *in, int t, double *mean,
                  double *variance);

/* filter_counts.c */

/* The law of the count of a step that missed it, given `later`, or given the
 * counts before it if that is NULL, which needs an order above 0. */
count_law missing_count_law(filter *f, arena *pool, const step *s,
                            const smoothing *later);
/* The error to expect in a log probability from one step. */
double step_noise(const filter *f);

#endif
