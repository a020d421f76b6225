#include "filter/feedback.h"

#include "distributions/negbin.h"

/* The long-run mean count at time t's arrivals. */
static double plain_mean(const age_chain *chain, int t) {
  double mean = arrivals_at(chain, t);
  for (int j = 0; j < chain->order; j++)
    mean /= 1 - chain->hazard[j];
  return mean;
}

/* U can grow geometrically through a long gap. It stops here, short of
 * overflow, where the next positive count is all but impossible anyway. */
#define MOST_GAP_VARIANCE 1e100

/* A hidden count's `own` distribution given its observation, and the `share` of
 * its `whole` variance that the observation leaves. The count's mean follows
 * the level by that share, from 0 if it is seen to 1 if it is missing. */
typedef struct {
  negbin_range own;
  negbin_function whole;
  double share;
} hidden_distribution;

static hidden_distribution hidden_distribution_at(const age_chain *chain,
                                                  feedback_sums x, int t,
                                                  observation y) {
  const double mean = plain_mean(chain, t) * feedback_level(chain, x);
  const double v = feedback_dispersion(chain, x);
  hidden_distribution dist = {negbin_within(y, mean, v),
                              negbin_within(unobserved(), mean, v).variance, 1};
  if (is_range(y))
    dist.share = dist.own.variance.value / dist.whole.value;
  return dist;
}

static feedback_sums discounted(const age_chain *chain, feedback_sums x, int t,
                                double count, double variance) {
  const double decay = chain->feedback_decay;
  return (feedback_sums){flush_tiny(decay * x.counts) + count,
                         flush_tiny(decay * x.means) + plain_mean(chain, t),
                         fmin(flush_tiny(decay * decay * x.variance) + variance,
                              MOST_GAP_VARIANCE)};
}

feedback_sums feedback_next(const age_chain *chain, feedback_sums x, int t,
                            observation y) {
  if (chain->feedback_sd == 0)
    return x;
  if (is_exact(y))
    return discounted(chain, x, t, y.lo, 0);
  const double g = chain->feedback_sd * chain->feedback_sd;
  const hidden_distribution dist = hidden_distribution_at(chain, x, t, y);
  const double gain = dist.share * g * plain_mean(chain, t) / (1 + g * x.means);
  return discounted(chain, x, t, dist.own.mean.value,
                    dist.own.variance.value +
                        2 * chain->feedback_decay * gain * x.variance);
}

feedback_sums feedback_before(const age_chain *chain, int t) {
  feedback_sums x = {0, 0, 0};
  for (int before = 0; before < t; before++)
    x = feedback_next(chain, x, before, chain->y[before]);
  return x;
}

void feedback_levels(const age_chain *chain, double *level, double *smoothed) {
  const double decay = chain->feedback_decay;
  feedback_sums *sums = (feedback_sums *)scratch(chain->n + 1.0, sizeof *sums),
                later = {0, 0, 0};
  for (int t = 0; t < chain->n; t++) {
    level[t] = feedback_level(chain, sums[t]);
    sums[t + 1] = feedback_next(chain, sums[t], t, chain->y[t]);
  }
  for (int t = chain->n - 1; t >= 0; t--) {
    const double plain = plain_mean(chain, t);
    const feedback_sums both = {sums[t + 1].counts + later.counts,
                                sums[t + 1].means + later.means, 0};
    smoothed[t] = feedback_level(chain, both);
    const double count = sums[t + 1].counts - decay * sums[t].counts;
    later.counts = decay * (later.counts + count);
    later.means = decay * (later.means + plain);
  }
}

void feedback_apply(const age_chain *chain, feedback_sums x, int t, double *eta,
                    double *dispersion) {
  eta[t] = (chain->eta ? chain->eta[t] : 0) + log(feedback_level(chain, x));
  dispersion[t] = feedback_dispersion(chain, x);
}

age_chain with_feedback(const age_chain *chain) {
  age_chain given = *chain;
  if (!chain->gamma && chain->feedback_sd == 0)
    return given;
  double *eta = scratch_doubles(2.0 * chain->n), *dispersion = eta + chain->n;
  feedback_sums x = {0, 0, 0};
  for (int t = 0; t < chain->n; t++) {
    feedback_apply(chain, x, t, eta, dispersion);
    x = feedback_next(chain, x, t, chain->y[t]);
  }
  given.eta = eta;
  given.dispersion = dispersion[0] > 0 ? dispersion : NULL;
  return given;
}

/* Reverse-mode differentiation of feedback_next(). Each `by_` is the derivative
 * of the log-likelihood by the named quantity, and `later` holds those by the
 * sums that meet the next time. Here 1 + v = (1 + own) (1 + q) (1 + q^2 U),
 * with q = g / (1 + g A). */
static void feedback_score(const age_chain *chain, filter_result *result) {
  const double g = chain->feedback_sd * chain->feedback_sd;
  const double own = chain->gamma_shock * chain->gamma_shock;
  const double decay = chain->feedback_decay;
  feedback_sums *sums = (feedback_sums *)scratch(chain->n, sizeof *sums),
                later = {0, 0, 0};
  for (int t = 1; t < chain->n; t++)
    sums[t] = feedback_next(chain, sums[t - 1], t - 1, chain->y[t - 1]);
  double by_g = 0, by_own = 0, by_decay = 0, by_means = 0;
  for (int t = chain->n - 1; t >= 0; t--) {
    const feedback_sums x = sums[t];
    const double a = 1 / (1 + g * x.counts), b = 1 / (1 + g * x.means),
                 q = g * a, plain = plain_mean(chain, t);
    double by_log_level = result->eta_score[t];
    double by_log_plain = later.means * plain;
    double by_v = result->dispersion_score ? result->dispersion_score[t] : 0;
    /* A hidden count adds this `gain` times 2 decay U to the next U. */
    double gain = 0, by_gain = 0, share = 0;
    if (!is_exact(chain->y[t])) {
      const hidden_distribution dist =
          hidden_distribution_at(chain, x, t, chain->y[t]);
      share = dist.share;
      gain = share * g * plain * b;
      by_gain = later.variance * 2 * decay * x.variance;
      const double by_ratio = is_range(chain->y[t])
                                  ? by_gain * g * plain * b / dist.whole.value
                                  : 0;
      const double by_within = later.variance + by_ratio;
      const double by_log_mean = later.counts * dist.own.mean.by_log_mean +
                                 by_within * dist.own.variance.by_log_mean -
                                 by_ratio * share * dist.whole.by_log_mean;
      by_v += later.counts * dist.own.mean.by_dispersion +
              by_within * dist.own.variance.by_dispersion -
              by_ratio * share * dist.whole.by_dispersion;
      by_log_level += by_log_mean;
      by_log_plain += by_log_mean + by_gain * gain;
    }
    const double widening = 1 + q * q * x.variance;
    const double by_q =
        by_v * (1 + own) * (widening + 2 * (1 + q) * q * x.variance);
    result->eta_score[t] += by_log_plain;
    by_means += by_log_plain;
    by_own += by_v * (1 + q) * widening;
    by_g += by_log_level * (x.counts - x.means) * a * b + by_q * a * a +
            by_gain * share * plain * b * b;
    by_decay += later.counts * x.counts + later.means * x.means +
                later.variance * 2 * (decay + gain) * x.variance;
    later.counts = decay * later.counts + q * (by_log_level - by_q * q);
    later.means = decay * later.means - g * b * (by_log_level + by_gain * gain);
    later.variance = x.variance < MOST_GAP_VARIANCE
                         ? decay * (decay + 2 * gain) * later.variance +
                               by_v * (1 + own) * (1 + q) * q * q
                         : 0;
  }
  for (int j = 0; j <= chain->order; j++)
    result->hazard_score[j] +=
        by_means * (j < chain->order ? chain->hazard[j] : 1);
  result->effects.shock = 2 * chain->gamma_shock * by_own;
  result->effects.feedback_sd = 2 * chain->feedback_sd * by_g;
  result->effects.feedback_decay = by_decay;
}

/* The level is linear in the counts, so their means follow the same steps. */
bool feedback_smooth(const age_chain *chain, filter_request request,
                     filter_result *result) {
  const age_chain given = with_feedback(chain);
  if (given.dispersion && result->hazard_score)
    result->dispersion_score = scratch_doubles(chain->n);
  if (!filter_smooth(&given, request, result))
    return false;
  if (result->hazard_score && (chain->gamma || chain->feedback_sd > 0))
    feedback_score(chain, result);
  return true;
}

void feedback_means(const age_chain *chain, int from, double *units,
                    double *mean) {
  const int p = chain->order;
  feedback_sums x = feedback_before(chain, from);
  for (int j = 0; from == 0 && j < p; j++)
    units[j] = j == 0 ? plain_mean(chain, 0)
                      : units[j - 1] * (1 - chain->hazard[j - 1]);
  for (int t = from; t < chain->n; t++) {
    double count = arrivals_at(chain, t) * feedback_level(chain, x);
    for (int j = p - 1; j >= 0; j--) {
      count += units[j] * chain->hazard[j];
      units[j + 1] = units[j] * (1 - chain->hazard[j]);
    }
    mean[t - from] = units[0] = count;
    x = discounted(chain, x, t, count, 0);
  }
}
