#include "filter/level_counts.h"

#include "distributions/negbin.h"

#include <Rmath.h>

/* With r the mean count or the odds, log P(y) is a constant plus y log r less
 * (y + 1 / v) log(1 + v r). That last term is r for a Poisson count, and
 * size log(1 + r) for a binomial one. */
struct level_counts {
  const age_chain *chain;
  double *rate; /* r at a level of 0 */
  double *constant;
  double dispersion, rising;
  double log_renews; /* of the chance of no excess zero */
};

/* Above this count, the terms of that sum cancel to worse than 1e-9. */
#define MOST_DIRECT_COUNT 100000

static double normaliser(const level_counts *x, int t, double rate) {
  const double v = x->dispersion;
  return !is_open(x->chain) ? size_at(x->chain, t) * log1p(rate)
         : v > 0            ? (x->chain->y[t].lo + 1 / v) * log1p(v * rate)
                            : rate;
}

level_counts *level_counts_new(const age_chain *chain) {
  const double h = chain->hazard[0];
  bool direct = chain->order == 0 && chain->latent_sd + chain->shock == 0 &&
                h < 1 && chain->most_count <= MOST_DIRECT_COUNT;
  for (int t = 0; direct && t < chain->n; t++)
    direct = !is_range(chain->y[t]);
  if (!direct)
    return NULL;
  level_counts *x = (level_counts *)scratch(1, sizeof *x);
  const double v = chain->gamma_shock * chain->gamma_shock;
  *x = (level_counts){
      chain, scratch_doubles(chain->n), scratch_doubles(chain->n), v,
      0,     log1p(-chain->zeros)};
  for (int t = 0; t < chain->n; t++) {
    const int y = chain->y[t].lo;
    const double rate = x->rate[t] = is_open(chain)
                                         ? arrivals_at(chain, t)
                                         : h / (1 - h) * exp(eta_at(chain, t));
    if (y == 0 || is_missing(chain->y[t]))
      continue;
    x->constant[t] = y * log(rate) +
                     (is_open(chain) ? negbin_log(y, 1, v) + normaliser(x, t, 1)
                                     : lchoose(size_at(chain, t), y));
    x->rising += v > 0 ? negbin_rising(y, v) : 0;
  }
  return x;
}

/* log P(the count at time t, and no excess zero). `rate` includes the level. */
static double renewed_log_prob(const level_counts *x, int t, double level,
                               double rate) {
  return x->constant[t] + x->log_renews + x->chain->y[t].lo * level -
         normaliser(x, t, rate);
}

void level_counts_pass(const level_counts *x, double level,
                       filter_result *result) {
  const age_chain *chain = x->chain;
  const double factor = exp(level), v = x->dispersion, zeros = chain->zeros;
  double by_dispersion = x->rising, by_level = 0;
  result->loglik = 0;
  for (int t = 0; t < chain->n; t++) {
    result->eta_score[t] = 0;
    if (is_missing(chain->y[t]))
      continue;
    const double y = chain->y[t].lo, rate = x->rate[t] * factor;
    double log_prob = renewed_log_prob(x, t, level, rate);
    /* The probability that the count is no excess zero. */
    double real = 1;
    if (y == 0 && zeros > 0) {
      const double both = log_add(log_prob, log(zeros));
      real = exp(log_prob - both);
      log_prob = both;
      result->effects.zeros += exp(-both);
    }
    result->loglik += log_prob;
    result->effects.zeros -= real / (1 - zeros);
    result->eta_score[t] =
        real * (is_open(chain) ? negbin_residual(y, rate, v)
                               : y - size_at(chain, t) * rate / (1 + rate));
    by_level += result->eta_score[t];
    if (v > 0 && result->hazard_score)
      by_dispersion += real * negbin_slope(y, rate, v);
  }
  if (result->hazard_score)
    result->hazard_score[0] = by_level;
  result->effects.shock = 2 * chain->gamma_shock * by_dispersion;
  result->verified = true;
  result->work = 20.0 * chain->n;
}

void level_counts_predict(const level_counts *x, double level,
                          predictive *out) {
  const age_chain *chain = x->chain;
  const double factor = exp(level), zeros = chain->zeros;
  for (int t = 0; t < out->n; t++) {
    const double y = chain->y[t].lo, rate = x->rate[t] * factor;
    const double mean =
        is_open(chain) ? rate : size_at(chain, t) * rate / (1 + rate);
    const double ratio =
        is_open(chain) ? 1 + x->dispersion * rate : 1 / (1 + rate);
    const double log_prob = renewed_log_prob(x, t, level, rate);
    out->mean[t] = (1 - zeros) * mean;
    out->variance[t] = out->mean[t] * (ratio + zeros * mean);
    if (!is_missing(chain->y[t]))
      out->log_prob[t] =
          y == 0 && zeros > 0 ? log_add(log_prob, log(zeros)) : log_prob;
  }
}
