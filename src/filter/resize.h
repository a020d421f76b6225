/* A change of total. */
#ifndef RENEWALTS_FILTER_RESIZE_H
#define RENEWALTS_FILTER_RESIZE_H

#include "filter/distributions.h"

/* The distribution after units leave or join, to make up the total at time t.
 */
age_distribution resize_forward(const context *cx, const age_distribution *in);
/* Its transpose. */
void resize_backward(const context *cx, const age_distribution *in,
                     const age_distribution *out, const double *beta_out,
                     double *beta_in, step_score *score);

#endif
