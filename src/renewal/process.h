/* One renewal process in equilibrium, whose lifetime may depend on the season
 * in which it begins. A stationary process has one season. */
#ifndef RENEWALTS_RENEWAL_PROCESS_H
#define RENEWALTS_RENEWAL_PROCESS_H

#include "renewal/lifetime.h"

/* The distributions of the waits for a renewal, for waits 0 ... length - 1, as
 * log P(wait = k) and log P(wait > k). Column s < seasons is for a lifetime
 * begun at a time that is s modulo the seasons. The last column is for the
 * first renewal, counted from time 0. Kernels that take these tables serve
 * every family of lifetimes. */
typedef struct {
  int length, seasons;
  double *log_pmf, *log_survival;
} wait_tables;

static inline size_t wait_column(const wait_tables *waits, int column) {
  return (size_t)column * (size_t)waits->length;
}

typedef enum {
  PROCESS_OK,
  PROCESS_NOT_UNIQUE, /* more than one equilibrium */
  PROCESS_TOO_LONG    /* a tail could not be summed */
} process_status;

/* The renewal probability in each season. */
process_status process_rates(lifetime *life, int seasons, double *rate);

/* Fills the tables, whose memory the caller provides. */
void process_waits(lifetime *life, const double *rate, wait_tables *waits);

/* u[h] is the probability of a renewal at time h, given one at time 0, for h
 * below the tables' length. Takes quadratic time. */
void process_renewals(const wait_tables *waits, double *u);

#endif
