/* The exact filter for the hidden chain of units counted by age. */
#ifndef RENEWALTS_FILTER_H
#define RENEWALTS_FILTER_H

#include "predictive.h"

/* The most states that a filter may hold at one time. */
#define MOST_STATES 2.5e6

/* `size` units in classes 0 ... order. At each step a unit of class j renews
 * with hazard j and moves to class 0, or else grows older: class j becomes
 * class successor[j], and the last two classes merge. */
typedef struct {
  int size, order;
  int phases;           /* time t uses column t mod phases of the hazards */
  const double *hazard; /* order + 1 rows */
  const int *successor; /* a permutation of 1 ... order */
  const double *start;  /* class probabilities at time 0; NULL for the
                           stationary law under the hazards of time 0 */
  double shock;         /* needs phases = 1 and no `start` */
  int n;
  const int *y;        /* at most size; negative if missing */
  const double *shift; /* added to every logit hazard; NULL for none */
} age_chain;

static inline double shift_at(const age_chain *chain, int t) {
  return chain->shift ? chain->shift[t] : 0;
}

typedef enum {
  FILTER_VERIFIED, /* the log-likelihood is right to 1e-9 */
  FILTER_SEARCH,   /* may be too low where the path is very improbable */
  FILTER_ROUGH     /* that, with a multinomial start even under a shock */
} filter_effort;

/* Each array is NULL if not wanted. They need a chain with one phase, whose
 * classes are plain ages. */
typedef struct {
  double loglik;
  bool verified; /* as FILTER_VERIFIED would have it, whatever the effort */
  double *hazard_score; /* order + 1 derivatives by logit hazard */
  double *shift_score;  /* n derivatives, given with hazard_score */
  double shock_score;
  double *ages;    /* n x (order + 1) smoothed class means */
  double *missing; /* (missing counts) x (size + 1), given with ages */
} filter_result;

/* Both return false if the stationary law under the shock is not found. An
 * impossible path has a log-likelihood of -Inf and no other results. */
bool filter_smooth(const age_chain *chain, filter_effort effort,
                   filter_result *result);
bool filter_predict(const age_chain *chain, predictive *out);

/* The same for order 0, where counts are independent and size has no limit. */
void independent_smooth(const age_chain *chain, filter_result *result);
void independent_predict(const age_chain *chain, predictive *out);

/* One unit's stationary class probabilities. The last hazard is positive. */
void stationary_ages(const double *hazard, const double *stay, int order,
                     double *prob);

#endif
