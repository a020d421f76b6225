/* A step of order 1 between two grids of counts, under a latent process. */
#ifndef RENEWALTS_FILTER_GAP_H
#define RENEWALTS_FILTER_GAP_H

#include "filter/ages.h"

/* A source, with the counts from lo to hi that each cell can plausibly give.
 * `near` is the part of it that can give one count. */
typedef struct {
  markov_source whole, near;
  double *lo, *hi;
  double least, most; /* over all the cells */
} banded_source;

/* Whether the step can use the two functions below. */
bool is_within_gap(const context *cx, const age_step *s);
/* Sets the masses of s->out. */
void gap_forward(const context *cx, const banded_source *x, age_step *s);
/* Adds to each incoming cell's smoothed probability, and to the score. */
void gap_backward(const context *cx, const banded_source *x, const age_step *s,
                  const double *beta_out, double *prob, markov_score *sum);

#endif
