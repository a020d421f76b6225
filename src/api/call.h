/* The .Call entry points, and the helpers with which they read arguments. R
 * has checked the user's input already; the checks here keep a damaged object
 * from reaching a kernel. */
#ifndef RENEWALTS_API_CALL_H
#define RENEWALTS_API_CALL_H

#define R_NO_REMAP
#include <Rinternals.h>

#include "distributions/family.h"
#include "filter/filter.h"
#include "renewal/process.h"

/* api/filter.c */
SEXP call_filter(SEXP chain, SEXP y, SEXP lengths, SEXP effort, SEXP score,
                 SEXP work);
SEXP call_pilot(SEXP chain, SEXP y);
SEXP call_feedback(SEXP chain, SEXP y, SEXP from, SEXP units);
SEXP call_states(SEXP chain, SEXP y, SEXP request);
SEXP call_paths(SEXP chain, SEXP paths);
SEXP call_single(SEXP waits, SEXP paths, SEXP tilt);

/* api/predict.c */
SEXP call_predict_filter(SEXP chain, SEXP y, SEXP request);
SEXP call_predict_single(SEXP waits, SEXP y, SEXP request);
SEXP call_predict_particle(SEXP model, SEXP y, SEXP request);
SEXP call_simulate_particle(SEXP model, SEXP y, SEXP known, SEXP paths);
SEXP call_predict_matched(SEXP moments, SEXP y, SEXP request);

/* api/moments.c */
SEXP call_kalman(SEXP chain, SEXP y);
SEXP call_levinson(SEXP covariance, SEXP series_mean, SEXP y);
SEXP call_chain_covariance(SEXP chain, SEXP lags);
SEXP call_marginal_means(SEXP chain, SEXP n);
SEXP call_partial(SEXP covariance);
SEXP call_overlap(SEXP mean, SEXP dispersion);

/* api/lifetime.c */
SEXP call_lifetime_values(SEXP life, SEXP what, SEXP x);
SEXP call_lifetime_facts(SEXP life);
SEXP call_first_negative(SEXP numerator, SEXP denominator, SEXP terms);
SEXP call_rates(SEXP lives);
SEXP call_waits(SEXP lives, SEXP rates, SEXP length);

/* api/theory.c */
SEXP call_sequence(SEXP life, SEXP n, SEXP centred);
SEXP call_seasonal_sequence(SEXP waits);
SEXP call_generating(SEXP life, SEXP z);
SEXP call_factorise(SEXP life);
SEXP call_factorise_open(SEXP hazard);

/* api/polynomial.c */
SEXP call_multiply(SEXP a, SEXP b, SEXP n);
SEXP call_roots(SEXP coef);
SEXP call_reduce(SEXP numerator, SEXP denominator);

/* api/simulate.c */
SEXP call_simulate_ages(SEXP chain, SEXP delay, SEXP layout);
SEXP call_simulate_cohorts(SEXP waits, SEXP layout);
SEXP call_simulate_chain(SEXP chain, SEXP y, SEXP known, SEXP paths);
SEXP call_draw_start(SEXP chain);
SEXP call_normals(SEXP rows, SEXP columns);

/* api/chart.c */
SEXP call_chart(SEXP chain, SEXP y, SEXP settings);
SEXP call_chart_ratios(SEXP chain, SEXP y, SEXP log_shift);
SEXP call_cusum_limit(SEXP ratio, SEXP length);

/* api/delays.c */
SEXP call_report_states(SEXP x, SEXP back, SEXP ages);
SEXP call_cases_to_come(SEXP states, SEXP constants, SEXP weight);

/* api/outliers.c */
SEXP call_outliers(SEXP y, SEXP lengths, SEXP exposure, SEXP x);

/* api/forecast.c */
SEXP call_pool_cycles(SEXP x, SEXP cycles);
SEXP call_pool_covariates(SEXP x, SEXP covariates, SEXP holidays, SEXP window);
SEXP call_pool_chart(SEXP x, SEXP coefficients, SEXP counts, SEXP settings);
SEXP call_pool_ratios(SEXP x);
SEXP call_pool_shifts(SEXP x);
SEXP call_pool_ranges(SEXP x, SEXP lower, SEXP upper);
SEXP call_pool_spikes(SEXP x, SEXP cycle, SEXP outliers);
SEXP call_pool_regression(SEXP x, SEXP most);
SEXP call_pool_predict(SEXP x, SEXP coefficients, SEXP back, SEXP steps);
SEXP call_pool_fitted(SEXP x, SEXP coefficients);

/* api/curve.c */
SEXP call_curve_of_family(SEXP x, SEXP calibration);
SEXP call_curve_of_draws(SEXP draws);
SEXP call_curve_with_spikes(SEXP curves, SEXP spikes);
SEXP call_curve_of_mixture(SEXP a, SEXP b, SEXP weight);
SEXP call_curve_counts(SEXP dist, SEXP values);
SEXP call_curve_moments(SEXP dist, SEXP reach);
SEXP call_curve_pmf(SEXP dist, SEXP width);

/* api/arguments.c. Each signals renewalts_error_damaged, naming `name`. */
void require(bool ok, const char *name);
SEXP element(SEXP list, const char *name); /* R_NilValue if absent */
int length_of(SEXP x, const char *name);
double read_number(SEXP x, double lo, double hi, const char *name);
int read_whole(SEXP x, int lo, int hi, const char *name);
/* Exactly `count` doubles within the bounds; NULL gives NULL if `optional`. */
const double *read_doubles(SEXP x, double count, double lo, double hi,
                           bool optional, const char *name);
const int *read_ints(SEXP x, double count, int lo, int hi, const char *name);
const int *read_counts(SEXP x, double most); /* NA reads as negative */
polynomial read_polynomial(SEXP x, const char *name);
lifetime read_lifetime(SEXP life);
wait_tables read_waits(SEXP waits);
const count_family *read_count_family(SEXP name);
/* NULL if the family needs no totals and there are none. */
const double *read_totals(SEXP x, double count, const count_family *family);

/* api/chain.c, likewise. */
age_chain read_chain(SEXP chain, int n); /* all but `y` */
/* Where a count is NA, its row of the chain's `ranges` may bound it. */
void read_chain_counts(SEXP chain, const int *y, age_chain *out);
observation *read_observations(const int *y, int n, SEXP ranges);
age_chain read_series(SEXP chain, SEXP y);        /* both */
double read_budget(SEXP chain, const char *name); /* infinite if absent */
void require_plain_ages(const age_chain *chain);
void require_fixed_units(
    const age_chain *chain); /* and no effect but a shock */

/* api/results.c */

/* Adds a zeroed vector, or matrix if columns >= 0, to a protected list. */
double *add_doubles(SEXP list, int at, double rows, double columns);
/* Adds a matrix with a distribution a row, and after it each row's probability
 * beyond the last column. If `tail` is positive, columns that only reach
 * further into the tail than that are left off, and both stay NULL if `width`
 * is too few. */
void add_count_distributions(SEXP list, int at, const count_distribution *dist,
                             int rows, int width, double tail);
void add_polynomial(SEXP list, int at, polynomial a);
SEXP complex_vector(const double complex *z, int n);

#endif
