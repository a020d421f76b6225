/* What every engine reports about the distribution of each count given the
 * counts before it. */
#ifndef RENEWALTS_DISTRIBUTIONS_PREDICTIVE_H
#define RENEWALTS_DISTRIBUTIONS_PREDICTIVE_H

#include "distributions/count_distribution.h"
#include "distributions/observation.h"

/* Columns of the summary. Those from BELOW on need an observation, and those
 * from RPS on an exact one. */
enum {
  SUMMARY_SKEW,
  SUMMARY_KURTOSIS,
  SUMMARY_BELOW, /* the probability of a count below the observation */
  SUMMARY_ABOVE, /* and of one above it */
  SUMMARY_COUNT, /* the count; for a range, one drawn from the distribution
                    within it */
  SUMMARY_RPS,
  SUMMARY_BRIER,
  SUMMARY_COLUMNS
};

typedef struct {
  int n;
  const observation *y;
  const double *uniform; /* for the draw at each time; NULL for the median */
  double *mean, *variance, *log_prob; /* n each */

  /* Whole distributions are wanted from time `first` on. The matrices below
   * have n - first rows and are stored by column. */
  int first;
  bool skips_past; /* nothing at all is needed of the times before it */
  double *summary;
  int quantiles;
  const double *quantile_prob;
  double *quantile;
  int width; /* columns of pmf, for counts 0, 1, ...; zero to keep none */
  double *pmf;
  count_distribution
      *dist; /* instead of pmf, where its width is not known; or NULL */
  arena kept, brief;
} predictive;

/* Records the distribution at time t >= first. */
void predictive_record(predictive *out, int t, const count_distribution *dist);

/* The least count with at least this probability at or below it. */
int distribution_quantile(const count_distribution *dist, double prob);

/* The probabilities of the counts below and above an observation. */
void distribution_tails(const count_distribution *dist, observation y,
                        double *below, double *above);

/* As predictive_record(), where count lo + k has probability prob[k], for k <
 * count. */
void predictive_record_array(predictive *out, int t, const double *prob, int lo,
                             int count);

/* Sets the mean, variance and log probability at time t from such an array. */
void predictive_moments(predictive *out, int t, const double *prob, int lo,
                        int count);

#endif
