/* The ages at time 0. */
#ifndef RENEWALTS_FILTER_START_H
#define RENEWALTS_FILTER_START_H

#include "filter/stages.h"

/* Sets the distribution at time 0 and its count's log probability. With `zero`,
 * that time is an excess zero. */
void start_forward(const context *cx, renewal_step *s, bool zero);
/* Its part of the score. */
void start_backward(const context *cx, const renewal_step *s, bool zero,
                    const double *beta, step_score *score);

#endif
