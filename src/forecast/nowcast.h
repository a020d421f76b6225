/* How much of each recent count is in, and what is still to come. */
#ifndef RENEWALTS_FORECAST_NOWCAST_H
#define RENEWALTS_FORECAST_NOWCAST_H

#include "forecast/delays.h"

/* What was known of one time of one series, and what then followed. Shares are
 * of the final count. */
typedef struct {
  double age;   /* the steps from the time to the last one */
  double y;     /* its count so far */
  double seen;  /* the expected share of that */
  double level; /* the final count that earlier times foretold */
  double lag;   /* how far back those times lie, as a multiple of the usual */
  double noise; /* the squared relative error that their counts' size leaves */
  double coming, leaving; /* the expected shares of the next two */
  double came, left; /* the cases added and struck out since; or in the present,
                        all that will be */
} report_state;

#define STATE_FIELDS 10

/* The states of a series' last `ages` times, oldest first, as the table stood
 * in the period `origin`. `room` holds a state for every time. */
void report_states(const report_table *x, const delay_fit *fit,
                   const delay_factors *f, int series, int origin, int ages,
                   report_state *room, report_state *out);

/* The cases to come are negative binomial. The final count has a gamma prior
 * about `level`, of squared relative error `noise` + `lag` exp(-theta[0]). The
 * share that is in has noise of log variance theta[1] + theta[2] log(1 + age),
 * so that a large count so far is worth less than its size says. theta[3] and
 * theta[4] give the noise in the share to come in the same way. */
#define REPORT_CONSTANTS 5

typedef struct {
  double mean, dispersion;
} cases_to_come;

/* Unless it is NULL, `gradient` gets `weight` times the gradient of the log
 * probability of `came` added to it. */
cases_to_come predict_cases(const report_state *x, const double *theta,
                            double weight, double *gradient);

#endif
