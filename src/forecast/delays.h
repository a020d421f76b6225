/* Late reports: how much of each recent count is in, and what is still to come.
 *
 * A triangle has the cases of each time that were reported after each delay.
 * The share of a time's cases at a delay is a factor for the delay times one
 * for the weekday of the report. */
#ifndef RENEWALTS_FORECAST_DELAYS_H
#define RENEWALTS_FORECAST_DELAYS_H

#include "forecast/pool.h"

typedef struct {
  int times, delays, series; /* the delays run from 0 to `delays` - 1 */
  int cycle;                 /* 7 for days, and otherwise 1 */
  int silent;          /* the last so many report periods have not come in */
  const double *count; /* by delay, within time, within series; none below 0 */
} triangle;

/* Reports have half their weight after this many steps. */
#define HALF_LIFE 12

/* What was known of one time of one series, and what then followed. */
typedef struct {
  double age;    /* the steps from the time to the last one */
  double y;      /* its cases so far */
  double seen;   /* their expected share of the final count */
  double level;  /* the final count that earlier times foretold */
  double coming; /* the expected share of the cases in `came` */
  double came;   /* those reported since; or in the present, all to come */
} report_state;

#define STATE_FIELDS 6

/* The states of the last `ages` times, oldest first, as the triangle stood
 * `back` steps ago. They are for each of the `count` series that are `chosen`,
 * from 1. `total` is the triangle of the sum of all the series. `shares` gets
 * that sum's mean shares by delay over the last cycle. */
void report_states(const triangle *all, const double *total, int back, int ages,
                   const int *chosen, int count, report_state *out,
                   double *shares);

/* The cases to come are negative binomial. The final count has a gamma prior
 * about `level`, of shape exp(theta[0]). The share that is in has noise of log
 * variance theta[1] + theta[2] log(1 + age), so that a large count so far is
 * worth less than its size says. theta[3] and theta[4] give the noise in the
 * share to come in the same way. */
#define REPORT_CONSTANTS 5

typedef struct {
  double mean, dispersion;
} cases_to_come;

/* Unless it is NULL, `gradient` gets `weight` times the gradient of the log
 * probability of `came` added to it. */
cases_to_come predict_cases(const report_state *x, const double *theta,
                            double weight, double *gradient);

#endif
