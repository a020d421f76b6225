/* A count that is held against two forecasts at once. */
#ifndef RENEWALTS_DISTRIBUTIONS_EITHER_H
#define RENEWALTS_DISTRIBUTIONS_EITHER_H

#include <Rmath.h>

#include "numeric/runtime.h"

/* The chance that either forecast gives a tail as small as `tail`, if their
 * errors are normal with this correlation. It runs from `tail` itself to twice
 * that, and is right to a few percent of it for tails under 0.1. */
static inline double either_tail(double tail, double correlation) {
  if (!(tail > 0 && tail < 1) || correlation >= 1)
    return tail;
  const double mean_excess =
                   dnorm(qnorm(tail, 0, 1, true, false), 0, 1, false) / tail,
               rho = fmax(correlation, 0);
  return fmin(
      2 * tail *
          pnorm(mean_excess * sqrt((1 - rho) / (1 + rho)), 0, 1, true, false),
      1);
}

#endif
