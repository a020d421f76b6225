/* A step of order 0 whose count is hidden. */
#ifndef RENEWALTS_FILTER_INDEPENDENT_H
#define RENEWALTS_FILTER_INDEPENDENT_H

#include "filter/markov.h"

/* The log probability of y under `eta`, the shock and the excess zeros, as
 * markov_log_prob() gives that of one count. */
double independent_log_prob(const context *cx, observation y, double eta,
                            markov_score *score);

#endif
