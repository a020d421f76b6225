/* A change of total. */
#ifndef RENEWALTS_FILTER_RESIZE_H
#define RENEWALTS_FILTER_RESIZE_H

#include "filter/ages.h"

/* The distribution after units leave or join, to make up the total at time t.
 */
age_distribution resize_forward(const context *cx, const age_distribution *in);

typedef void step_transpose(const context *cx, const age_step *s,
                            double *beta_out, double *beta_in,
                            step_score *score);
/* The transpose of a step that may begin with a change of total. `rest` is the
 * transpose of what follows that change. */
void resized_step_backward(const context *cx, const age_step *s,
                           step_transpose *rest, double *beta_out,
                           double *beta_in, step_score *score);

#endif
