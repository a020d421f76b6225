/* At order 0, with no latent process, normal shock or range, the counts are
 * independent given the level, and their probabilities have a closed form. The
 * part that does not depend on the level is found once for all the nodes. */
#ifndef RENEWALTS_FILTER_LEVEL_COUNTS_H
#define RENEWALTS_FILTER_LEVEL_COUNTS_H

#include "filter/filter.h"

typedef struct level_counts level_counts;

/* NULL for any other chain. */
level_counts *level_counts_new(const age_chain *chain);

/* What filter_smooth() would give with `level` in the linear predictor. */
void level_counts_pass(const level_counts *x, double level,
                       filter_result *result);

/* The moments and log probabilities that filter_predict() would give. */
void level_counts_predict(const level_counts *x, double level, predictive *out);

#endif
