/* The delays of late reports.
 *
 * A report adds cases to a time's count, or strikes some out. In each of those
 * two streams, the share of the final count that a report brings is a factor
 * for its delay times one for its weekday. The last class of delay is open-
 * ended: its cases come at a constant hazard, on any weekday. */
#ifndef RENEWALTS_FORECAST_DELAYS_H
#define RENEWALTS_FORECAST_DELAYS_H

#include "numeric/runtime.h"

/* A closed period's reports come with those of the next that is not closed. An
 * odd period's reports count, but say nothing of the usual delays. */
enum { PERIOD_OPEN, PERIOD_CLOSED, PERIOD_ODD };
enum { ADDED, STRUCK, STREAMS };
#define MOST_CYCLE 7

/* Times and report periods are both numbered from 0 to `times` - 1. */
typedef struct {
  int times, series;
  int cycle;        /* 7 for days, and otherwise 1 */
  int open;         /* the delay at which the open-ended class begins */
  double stay;      /* in that class, the chance of waiting a step more */
  const int *start; /* each series' first report, and the last's end */
  const int *time, *period; /* of each report; no period is before its time */
  const double *count;      /* that each report added, which may be negative */
  const int *status;        /* of each period, within series */
  const int *missing;       /* whether a count is unpublished; laid out alike */
} report_table;

typedef struct {
  double *by_delay[STREAMS];     /* from 0 to `open`; net, they add up to 1 */
  double by_day[2 * MOST_CYCLE]; /* the second half is for a delay of 0 */
  double *sums[STREAMS]; /* up to each delay, within the weekday of the time */
} delay_factors;

typedef struct delay_fit delay_fit;

delay_fit *new_delay_fit(const report_table *x);

/* Estimates the pool's factors from the periods up to `origin`, beginning from
 * the last estimates. */
const delay_factors *fit_pool(delay_fit *fit, int origin, int rounds);

/* The same for one series, whose factors are then shrunk toward the pool's.
 * They are valid until the next call. */
const delay_factors *fit_series(delay_fit *fit, int series, int origin,
                                int rounds);

/* Proportional to the share of time `t` that a stream brings by the end of a
 * `period`; or in all, if that is `times`. */
double share_by(const delay_fit *fit, const delay_factors *f, int stream, int t,
                int period);

/* The last period of a series, up to `origin`, that is not closed; or -1. */
int last_reported(const report_table *x, int series, int origin);

#endif
