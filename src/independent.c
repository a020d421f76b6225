/* Order 0: independent binomial counts, mixed over the shock if there is one.
 */
#include "binomial.h"
#include "filter.h"
#include "shock.h"

#include <Rmath.h>

typedef struct {
  const age_chain *chain;
  double spacing, work;
  node_cache nodes;
  shifted now;
  arena pool;
  double *prob; /* the latest mixture */
  double prob_shift;
} counts;

static counts counts_new(const age_chain *chain) {
  counts c = {0};
  c.chain = chain;
  c.spacing = shock_spacing(chain->shock, chain->size);
  c.nodes = node_cache_new(chain->hazard, 1);
  c.now = shifted_new(1);
  c.prob_shift = NAN;
  return c;
}

/* The log probability of count t. `expected` receives the posterior mean of
 * its hazard and the score for the shock. */
static double observe(counts *c, int t, double *expected) {
  const age_chain *chain = c->chain;
  const int y = chain->y[t];
  interrupt_check(&c->work, 500);
  if (chain->shock == 0) {
    shift_hazards(chain->hazard, 1, shift_at(c->chain, t), &c->now);
    expected[0] = c->now.hazard[0];
    expected[1] = 0;
    return dbinom_raw(y, chain->size, c->now.hazard[0], c->now.stay[0], 1);
  }
  const shock_grid grid =
      shock_grid_at(shift_at(c->chain, t), chain->shock, c->spacing);
  double log_weight;
  shock_weights(&c->nodes, &grid, &chain->size, 1, y, &log_weight, expected);
  return log_weight + dbinom(y, chain->size, chain->hazard[0], 1);
}

static binomial_row distribution(counts *c, int t) {
  const int size = c->chain->size;
  const shock_grid grid =
      shock_grid_at(shift_at(c->chain, t), c->chain->shock, c->spacing);
  const int reach = shock_reach(&grid, 9.5);
  const binomial_row mixture = {c->prob, 0, size};
  if (reach > 0 && c->prob_shift == grid.mean)
    return mixture;
  if (reach > 0)
    memset(c->prob, 0, sizeof(double) * ((size_t)size + 1));
  for (int away = -reach; away <= reach; away++) {
    const double q = grid.centre + away;
    const double weight = exp(node_log_weight(&grid, q));
    const shifted *at = node_hazards(&c->nodes, &grid, q);
    arena_reset(&c->pool);
    const binomial_row row =
        binomial_band(&c->pool, size, at->hazard[0], at->stay[0],
                      size > 1000 ? 1e-25 : 1e-300);
    interrupt_check(&c->work, 5.0 * (row.hi - row.lo) + 50);
    if (reach == 0)
      return row;
    for (int k = row.lo; k <= row.hi; k++)
      c->prob[k] += weight * row.value[k - row.lo];
  }
  c->prob_shift = grid.mean;
  return mixture;
}

void independent_smooth(const age_chain *chain, filter_result *result) {
  counts c = counts_new(chain);
  size_t missing = 0, done = 0;
  for (int t = 0; t < chain->n; t++)
    missing += chain->y[t] < 0;
  if (result->ages && missing > 0 && chain->shock > 0)
    c.prob = scratch_doubles(chain->size + 1.0);
  long double loglik = 0;
  for (int t = 0; t < chain->n; t++) {
    double expected[2] = {0, 0}, excess = 0;
    if (chain->y[t] >= 0) {
      loglik += observe(&c, t, expected);
      excess = chain->y[t] - chain->size * expected[0];
    } else if (result->ages) {
      const binomial_row row = distribution(&c, t);
      for (int k = row.lo; k <= row.hi; k++)
        result->missing[done + missing * (size_t)k] = row.value[k - row.lo];
      done++;
    }
    if (result->ages)
      result->ages[t] = chain->size;
    if (result->hazard_score) {
      result->hazard_score[0] += result->shift_score[t] = excess;
      result->shock_score += expected[1];
    }
  }
  result->loglik = (double)loglik;
  result->verified = true;
}

static void record_moments(counts *c, int t, double spacing, predictive *out) {
  const double shock = c->chain->shock, size = c->chain->size;
  const shock_grid grid = shock_grid_at(shift_at(c->chain, t), shock, spacing);
  const int reach = shock_reach(&grid, 8.5);
  const double centre = node_hazards(&c->nodes, &grid, grid.centre)->hazard[0];
  double mean = 0, square = 0, spread = 0;
  for (int away = -reach; away <= reach; away++) {
    const double q = grid.centre + away;
    const double weight = exp(node_log_weight(&grid, q));
    const shifted *at = node_hazards(&c->nodes, &grid, q);
    const double excess = at->hazard[0] - centre;
    mean += weight * excess;
    square += weight * excess * excess;
    spread += weight * at->hazard[0] * at->stay[0];
  }
  out->mean[t] = size * (centre + mean);
  out->variance[t] = size * (spread + size * fmax(square - mean * mean, 0));
}

void independent_predict(const age_chain *chain, predictive *out) {
  counts c = counts_new(chain);
  if (chain->shock > 0 && out->first < chain->n)
    c.prob = scratch_doubles(chain->size + 1.0);
  const double spacing = moment_spacing(chain->shock);
  for (int t = 0; t < chain->n; t++) {
    double expected[2];
    record_moments(&c, t, spacing, out);
    if (chain->y[t] >= 0)
      out->log_prob[t] = observe(&c, t, expected);
    if (t >= out->first) {
      const binomial_row row = distribution(&c, t);
      predictive_record(out, t, row.value, row.lo, row.hi - row.lo + 1);
    }
  }
}
