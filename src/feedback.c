#include "feedback.h"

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

feedback_sums feedback_next(const age_chain *chain, feedback_sums x, int t,
                            double count) {
  if (chain->feedback_sd == 0)
    return x;
  const double g = chain->feedback_sd * chain->feedback_sd;
  const double decay = chain->feedback_decay, plain = plain_mean(chain, t);
  double variance = flush_tiny(decay * decay * x.variance);
  if (count < 0) {
    count = plain * feedback_level(chain, x);
    variance += 2 * decay * g * plain / (1 + g * x.means) * x.variance + count +
                feedback_dispersion(chain, x) * count * count;
  }
  return (feedback_sums){flush_tiny(decay * x.counts) + count,
                         flush_tiny(decay * x.means) + plain,
                         fmin(variance, MOST_GAP_VARIANCE)};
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
    later.counts += chain->y[t] < 0 ? plain * level[t] : chain->y[t];
    later.counts *= decay;
    later.means = decay * (later.means + plain);
  }
}

age_chain with_feedback(const age_chain *chain) {
  age_chain given = *chain;
  if (!chain->gamma && chain->feedback_sd == 0)
    return given;
  double *shift = scratch_doubles(2.0 * chain->n),
         *dispersion = shift + chain->n;
  feedback_sums x = {0, 0, 0};
  for (int t = 0; t < chain->n; t++) {
    shift[t] =
        (chain->shift ? chain->shift[t] : 0) + log(feedback_level(chain, x));
    dispersion[t] = feedback_dispersion(chain, x);
    x = feedback_next(chain, x, t, chain->y[t]);
  }
  given.shift = shift;
  given.dispersion = dispersion[0] > 0 ? dispersion : NULL;
  return given;
}

/* Reverse-mode differentiation of feedback_next(). Each `by_` is the derivative
 * of the log-likelihood by the named quantity, and `later` holds those by the
 * sums that meet the next time. Here 1 + v = (1 + own) (1 + q) (1 + q^2 U),
 * with q = g / (1 + g A). */
void feedback_score(const age_chain *chain, filter_result *result) {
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
    double by_log_level = result->shift_score[t];
    double by_log_plain = later.means * plain;
    double by_v = result->dispersion_score ? result->dispersion_score[t] : 0;
    /* A missing count adds this `gain` times 2 decay U to the next U. */
    double gain = 0, by_gain = 0;
    if (chain->y[t] < 0) {
      const double mean = plain * feedback_level(chain, x);
      const double by_mean =
          later.counts +
          later.variance * (1 + 2 * feedback_dispersion(chain, x) * mean);
      gain = g * plain * b;
      by_gain = later.variance * 2 * decay * x.variance;
      by_log_level += by_mean * mean;
      by_log_plain += by_mean * mean + by_gain * gain;
      by_v += later.variance * mean * mean;
    }
    const double widening = 1 + q * q * x.variance;
    const double by_q =
        by_v * (1 + own) * (widening + 2 * (1 + q) * q * x.variance);
    result->shift_score[t] += by_log_plain;
    by_means += by_log_plain;
    by_own += by_v * (1 + q) * widening;
    by_g += by_log_level * (x.counts - x.means) * a * b + by_q * a * a +
            by_gain * plain * b * b;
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
    x = feedback_next(chain, x, t, count);
  }
}
