/* Steps of orders 0 and 1, at which the count is the whole of the ages. */
#ifndef RENEWALTS_FILTER_MARKOV_H
#define RENEWALTS_FILTER_MARKOV_H

#include "filter/distributions.h"

/* The states from which a step of order 0 or 1 may begin. Each of the n cells
 * is one number of `young` units: those that renewed at the time before. */
typedef struct markov_source {
  int n, stride; /* `stride` separates most neighbours */
  struct markov_cell {
    int origin; /* the cell of the distribution before the step */
    bool edge;  /* of a window that was cut there */
    double young, log_mass;
    double log_joint; /* the log probability of this cell and the count */
    double renewed; /* the mean number of young units that renew, given both */
    double rising;  /* the mean of negbin_rising() for its arrivals */
    double scaled;  /* the joint probability under the source's `slope` */
    double prob;    /* of this cell, given the count */
  } * cell;
  double y, arrivals, dispersion;
  double log_zeros, log_renews; /* of an excess zero, and of none */
  /* A linear predictor multiplies each cell by exp(slope * young), up to a
   * constant. The cells' `scaled` values are for this slope, and were divided
   * by exp(top). */
  double slope, top;
  double span; /* of the young counts */
} markov_source;

/* Expectations given the count, over the steps that are no excess zero. */
typedef struct {
  double young_residual, old_residual; /* renewals less their expectation */
  double shock;
  double prob, zero; /* of no excess zero, and of one */
  double young;      /* the young units, once the total has changed */
  double edge;       /* the probability of a window's edges */
} markov_score;

/* The log probability of the count y from `young` units, and the mean number of
 * those that renew given it. */
typedef struct {
  int size, phase; /* the size is stored plus one */
  double young, y, arrivals, dispersion, log_prob, renewed, rising;
} transition;

/* The young units that meet time t, from `in`. With `resize` the total is still
 * to change, and they are kept to windows about those that best explain the
 * count y under `eta`. */
markov_source markov_source_new(const context *cx, arena *memory,
                                const age_distribution *in, bool resize,
                                observation y, double eta);
/* The move from `young` units to the count y, valid until the next call. */
const transition *transition_from(const context *cx,
                                  const markov_source *source, double young,
                                  double y);
/* Gives the source its probabilities of the count y under unshifted hazards. */
void markov_set_count(const context *cx, markov_source *source, double y);
/* The log probability of the source's count under `eta`, the shock and the
 * excess zeros. Sets each cell's `prob`. */
double markov_log_prob(const context *cx, markov_source *source, double eta,
                       markov_score *score);

/* The log probability of an observation, from those of it with no excess zero
 * and with one. Gives each its share of the score. */
double with_excess_zero(double log_renews, double log_zero,
                        markov_score *score);

/* Adds `weight` times `part` to `sum`. */
static inline void markov_score_add(markov_score *sum, const markov_score *part,
                                    double weight) {
  sum->young_residual += weight * part->young_residual;
  sum->old_residual += weight * part->old_residual;
  sum->shock += weight * part->shock;
  sum->prob += weight * part->prob;
  sum->zero += weight * part->zero;
  sum->young += weight * part->young;
  sum->edge += weight * part->edge;
}

/* Adds `weight` times such a score to the step's. With `resize`, the source
 * changed the total, and `young` must be only those gained by that. */
void markov_score_record(const context *cx, const markov_score *part,
                         double weight, bool resize, step_score *score);

#endif
