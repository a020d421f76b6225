#include "predictive.h"

/* The mean, then the second to fourth central moments. */
static void central_moments(const double *prob, int count, double *moment) {
  moment[0] = moment[1] = moment[2] = moment[3] = 0;
  for (int k = 0; k < count; k++)
    moment[0] += k * prob[k];
  for (int k = 0; k < count; k++) {
    const double d = k - moment[0], square = d * d * prob[k];
    moment[1] += square;
    moment[2] += square * d;
    moment[3] += square * d * d;
  }
}

void predictive_moments(predictive *out, int t, const double *prob, int lo,
                        int count) {
  double moment[4];
  central_moments(prob, count, moment);
  out->mean[t] = lo + moment[0];
  out->variance[t] = moment[1];
  if (out->y[t] >= 0) {
    const int at = out->y[t] - lo;
    out->log_prob[t] = at >= 0 && at < count ? log(prob[at]) : -INFINITY;
  }
}

static void score(const double *prob, int count, int at, double *summary,
                  size_t rows) {
  /* Outside the band the distribution function is 0 or 1. */
  double rps = fmax(-(double)at, 0) + fmax((double)at - count, 0);
  double below = 0, above = 0, brier = 1, cdf = 0;
  for (int k = 0; k < count; k++) {
    cdf += prob[k];
    const double miss = cdf - (k >= at);
    rps += miss * miss;
    brier += prob[k] * (prob[k] - 2 * (k == at));
    below += k < at ? prob[k] : 0;
    above += k > at ? prob[k] : 0;
  }
  summary[SUMMARY_BELOW * rows] = below;
  summary[SUMMARY_ABOVE * rows] = above;
  summary[SUMMARY_RPS * rows] = rps;
  summary[SUMMARY_BRIER * rows] = brier;
}

/* The allowance keeps rounding from moving a quantile that falls exactly on a
 * jump, as in qbinom(). */
static int quantile(const double *prob, int count, double quantile_prob) {
  int k = 0;
  for (double cdf = prob[0];
       k < count - 1 && cdf < quantile_prob * (1 - 1e-13);)
    cdf += prob[++k];
  return k;
}

void predictive_record(predictive *out, int t, const double *prob, int lo,
                       int count) {
  const size_t rows = (size_t)(out->n - out->first);
  const size_t row = (size_t)(t - out->first);
  double *summary = out->summary + row, moment[4];
  central_moments(prob, count, moment);
  const double variance = moment[1];
  const bool varies = variance > 1e-100;
  summary[SUMMARY_SKEW * rows] = varies ? moment[2] / pow(variance, 1.5) : 0;
  summary[SUMMARY_KURTOSIS * rows] =
      varies ? moment[3] / (variance * variance) : 1;
  if (out->y[t] >= 0)
    score(prob, count, out->y[t] - lo, summary, rows);
  for (int i = 0; i < out->quantiles; i++)
    out->quantile[row + rows * (size_t)i] =
        lo + quantile(prob, count, out->quantile_prob[i]);
  for (int k = 0; k < count && lo + k < out->width; k++)
    out->pmf[row + rows * (size_t)(lo + k)] = prob[k];
}
