/* The stationary distribution under a shock. */
#ifndef RENEWALTS_FILTER_STATIONARY_H
#define RENEWALTS_FILTER_STATIONARY_H

#include "filter/stages.h"

/* Sparse, over the cells of the whole distribution: a row's entries are those
 * from from[row] to before to[row]. */
typedef struct {
  int rows;
  int *from, *to, *column;
  double *entry;
} step_matrix;

typedef struct stationary_distribution {
  age_distribution whole;    /* every state, with its stationary mass */
  const step_matrix *matrix; /* of the step that leaves it unchanged, or NULL */
} stationary_distribution;

/* Sets the context's stationary distribution. Returns false if it is not found.
 */
bool stationary_solve(const context *cx);

/* The score of the stationary start, given beta over the whole distribution. */
void stationary_backward(const context *cx, double *beta, step_score *score);
/* The chain's transition matrix over these states, under the hazards of time 0.
 * NULL if it would be too large, or the hazards are too near 0 or 1. */
const step_matrix *step_matrix_new(const context *cx,
                                   const age_distribution *whole);
/* Masses times the matrix. */
void step_matrix_forward(const step_matrix *m, const double *mass, double *out);
/* The matrix times beta. */
void step_matrix_backward(const step_matrix *m, const double *beta,
                          double *out);

#endif
