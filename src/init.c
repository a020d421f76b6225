#include "api/call.h"

#include <R_ext/Rdynload.h>
#include <R_ext/Visibility.h>

/* The cast goes through the type that compilers accept for any function. */
#define ENTRY(name, arguments)                                                 \
  { #name, (DL_FUNC)(void (*)(void))call_##name, arguments }

static const R_CallMethodDef entries[] = {ENTRY(filter, 6),
                                          ENTRY(pilot, 2),
                                          ENTRY(states, 3),
                                          ENTRY(feedback, 4),
                                          ENTRY(paths, 2),
                                          ENTRY(single, 3),
                                          ENTRY(predict_filter, 3),
                                          ENTRY(predict_single, 3),
                                          ENTRY(predict_particle, 3),
                                          ENTRY(simulate_particle, 4),
                                          ENTRY(predict_matched, 3),
                                          ENTRY(chart, 3),
                                          ENTRY(chart_ratios, 3),
                                          ENTRY(cusum_limit, 2),
                                          ENTRY(kalman, 2),
                                          ENTRY(levinson, 3),
                                          ENTRY(chain_covariance, 2),
                                          ENTRY(marginal_means, 2),
                                          ENTRY(partial, 1),
                                          ENTRY(overlap, 2),
                                          ENTRY(lifetime_values, 3),
                                          ENTRY(lifetime_facts, 1),
                                          ENTRY(first_negative, 3),
                                          ENTRY(rates, 1),
                                          ENTRY(waits, 3),
                                          ENTRY(sequence, 3),
                                          ENTRY(seasonal_sequence, 1),
                                          ENTRY(generating, 2),
                                          ENTRY(factorise, 1),
                                          ENTRY(factorise_open, 1),
                                          ENTRY(multiply, 3),
                                          ENTRY(roots, 1),
                                          ENTRY(reduce, 2),
                                          ENTRY(simulate_ages, 3),
                                          ENTRY(simulate_cohorts, 2),
                                          ENTRY(simulate_chain, 4),
                                          ENTRY(draw_start, 1),
                                          ENTRY(normals, 2),
                                          ENTRY(outliers, 4),
                                          ENTRY(report_states, 3),
                                          ENTRY(cases_to_come, 3),
                                          ENTRY(pool_cycles, 2),
                                          ENTRY(pool_covariates, 4),
                                          ENTRY(pool_chart, 4),
                                          ENTRY(pool_ratios, 1),
                                          ENTRY(pool_shifts, 1),
                                          ENTRY(pool_ranges, 3),
                                          ENTRY(pool_spikes, 3),
                                          ENTRY(curve_with_spikes, 2),
                                          ENTRY(pool_regression, 2),
                                          ENTRY(pool_predict, 4),
                                          ENTRY(pool_fitted, 2),
                                          ENTRY(curve_of_family, 2),
                                          ENTRY(curve_of_draws, 1),
                                          ENTRY(curve_of_mixture, 3),
                                          ENTRY(curve_counts, 2),
                                          ENTRY(curve_moments, 2),
                                          ENTRY(curve_pmf, 2),
                                          {NULL, NULL, 0}};

void attribute_visible R_init_renewalts(DllInfo *dll);

void R_init_renewalts(DllInfo *dll) {
  R_registerRoutines(dll, NULL, entries, NULL, NULL);
  R_useDynamicSymbols(dll, FALSE);
  R_forceSymbols(dll, TRUE);
}
