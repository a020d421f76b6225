/* A step of any order, as a chain of linear maps. Each thins one class
 * binomially or changes the layout, and the last slot collects the renewals. */
#ifndef RENEWALTS_FILTER_STAGES_H
#define RENEWALTS_FILTER_STAGES_H

#include "filter/tables.h"

/* One linear map from the distribution before it to `out`. */
typedef struct {
  age_distribution out;
  int table; /* the table that thins, or -1 for a change of layout */
  bool flip; /* trials are the last slot's units, not the running one's */
  /* A change of layout: the cell that each cell goes to, or -1; NULL if one
   * line is reversed, when the weights are in the new order. */
  int *target;
  double *weight; /* the factor on the way; NULL for one */
} stage;

/* The units renew and grow older, at a constant total. */
typedef struct {
  observation y;            /* exact or missing */
  double mean_eta;          /* of the logits, before the shock */
  age_distribution in, out; /* each sums to one */
  double log_prob;          /* of the count, given `in` */
  double eta;               /* of the tables that the stages used */
  double *weight;           /* on each cell of `in`; NULL for one */
  double *expected;         /* what shock_weights() gives for each cell */
  bool scaled;  /* whether the last stage's masses were divided by */
  double total; /* their sum */
  int stages;
  stage *stage;
} renewal_step;

/* Smoothed sums over a step. Arrivals are the last class's renewals. */
typedef struct {
  double *units, *renewed; /* by class */
  double rising;           /* negbin_rising() of the arrivals */
} stage_sums;

/* Thins with s->table and s->flip into s->out. If y is exact, outcomes that
 * cannot lead to that count are left out. */
void thin_forward(const context *cx, arena *memory, table_set *set,
                  const age_distribution *in, observation y, stage *s);
/* Its transpose. `beta_in` must hold zero masses on entry. */
void thin_backward(const context *cx, table_set *set,
                   const age_distribution *in, const stage *s,
                   const double *beta_out, double *beta_in);
/* The same states, in lines along slot `to` instead of `from`. */
void regroup(const context *cx, arena *memory, const age_distribution *in,
             int from, int to, stage *s);
/* Ends a step. If y is exact, class 0 is still to be thinned, and must supply
 * the renewals that the count lacks. */
void regroup_close(const context *cx, arena *memory, table_set *set,
                   const age_distribution *in, int from, observation y,
                   stage *s);
/* The transpose of either. `beta_in` must hold zero masses on entry. */
void regroup_backward(const context *cx, const age_distribution *in,
                      const stage *s, const double *beta_out, double *beta_in);
/* Moves `in` on by one step with the tables for s->eta, keeping only
 * the states with count s->y if that is known, which needs an order above 1.
 * Sets s->out, unscaled, and the stages. */
void stages_forward(const context *cx, arena *memory,
                    const age_distribution *in, renewal_step *s);
/* Carries `beta` from the last stage's distribution back to `in`, in a new
 * array. Sets the sums unless they are NULL. */
double *stages_backward(const context *cx, arena *memory,
                        const age_distribution *in, const renewal_step *s,
                        double *beta, stage_sums *sums);
/* Adds to the score the renewals in `sums` less those that these hazards
 * expect, and returns the total. The step's smoothed probability is `prob`. */
double stages_score(const context *cx, const stage_sums *sums,
                    const shifted *at, double prob, step_score *score);
/* The transpose of a step that used the tables of its own linear predictor,
 * where the shock was z standard deviations. Returns the step's smoothed
 * probability. */
double plain_backward(const context *cx, arena *memory, const renewal_step *s,
                      double *beta_out, double z, double *beta_in,
                      step_score *score);
/* Given the count, mean linear predictor and `in`, fills in a step of order 2
 * or more. */
void observed_forward(const context *cx, renewal_step *s);
/* Its transpose. Overwrites `beta_out`. */
void observed_backward(const context *cx, const renewal_step *s,
                       double *beta_out, double *beta_in, step_score *score);
/* Given the mean linear predictor and `in`, sets s->out, which is not trimmed.
 */
void missing_forward(const context *cx, arena *memory, renewal_step *s);
/* Its transpose. */
void missing_backward(const context *cx, const renewal_step *s,
                      double *beta_out, double *beta_in, step_score *score);

#endif
