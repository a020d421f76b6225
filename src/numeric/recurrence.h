/* The coefficients of a rational function, as logarithms, so that they never
 * underflow. They are meant to be probabilities. */
#ifndef RENEWALTS_NUMERIC_RECURRENCE_H
#define RENEWALTS_NUMERIC_RECURRENCE_H

#include "numeric/polynomial.h"

typedef struct {
  polynomial numerator, denominator; /* denominator.coef[0] = 1 */
  int known, room;
  double *logs;
  double *window; /* the latest terms, newest first, over exp(log_scale) */
  double log_scale, work;
  int negative_at; /* the first negative term, or -1 */
  double negative;
} recurrence;

recurrence recurrence_new(polynomial numerator, polynomial denominator);

/* Term n, a whole number of any size. A negative term counts as zero. */
double recurrence_log(recurrence *r, double n);

#endif
