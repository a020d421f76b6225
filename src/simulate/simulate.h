/* Simulates the renewals of `size` units into y[0 ... n - 1]. */
#ifndef RENEWALTS_SIMULATE_SIMULATE_H
#define RENEWALTS_SIMULATE_SIMULATE_H

#include "renewal/process.h"
#include "renewal/shock.h"
#include "simulate/draw.h"

/* For a lifetime of hazards: one binomial draw a class and step. */
typedef struct {
  int order;
  const double *hazard;
  const double *eta;   /* of the logits at each time; NULL for none */
  const double *start; /* class probabilities at time 0, or NULL: */
  const double *delay; /* then, P(first renewal at k | none before) */
  int delays;          /* the last of which is one */
  binomial_sampler *sampler;
  pair_sampler *merging; /* the last two classes */
  shifted now;
  int *units;
  double work;
} age_simulator;

/* Given the fields up to `delays`, allocates the rest. */
void age_simulator_prepare(age_simulator *sim);
void simulate_ages(age_simulator *sim, int size, int n, int *y);

/* For any lifetime. The tables reach time n - 1, or a survival probability
 * below any double. A wait that outlasts the series is simply never seen, so
 * no tail is cut. */
void simulate_cohorts(const wait_tables *waits, int size, int n, int *y,
                      double *work);

#endif
