/* A particle filter over labelled units, for any stationary lifetime and any
 * distribution for how many of them are counted. Given a particle, the count's
 * distribution is computed exactly and the units are drawn given the count, so
 * only the hidden ages and the shock are left to chance. Uses R's random
 * numbers. */
#ifndef RENEWALTS_SIMULATE_PARTICLE_H
#define RENEWALTS_SIMULATE_PARTICLE_H

#include "distributions/predictive.h"

typedef struct {
  int particles, units;
  int most;              /* counts above this are negligible; at most `units` */
  const double *counted; /* P(the first k units are counted), k <= units */
  int order;
  const double *hazard; /* order + 1, the last continuing */
  /* The hazard at each time of a unit that has not yet renewed. If NULL, units
   * start in the stationary classes, and `eta` and `shock` may be used. */
  const double *delay;
  const double *eta;
  double shock;
} particle_model;

/* Returns false if no particle can produce one of the counts. */
bool particle_predict(const particle_model *model, predictive *out);

/* Writes `count` paths over the times from `known` to n - 1, one after another,
 * given the counts y before those. */
bool particle_paths(const particle_model *model, const observation *y,
                    int known, int n, int count, int *paths);

#endif
