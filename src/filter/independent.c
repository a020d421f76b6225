/* At order 0 the probability of a range is a difference of distribution
 * functions, so its cost does not grow with its width. */
#include "filter/independent.h"
#include "distributions/negbin.h"
#include "filter/curve.h"

#include <Rmath.h>

/* The count given its linear predictor: Poisson with this mean if that is
 * positive, and otherwise binomial. */
typedef struct {
  double mean, size, prob, rest;
} plain_count;

/* log P(Y >= k), or with `below` log P(Y < k). */
static double log_tail(const plain_count *x, double k, bool below) {
  if (k <= 0 || k > x->size)
    return (k <= 0) == below ? -INFINITY : 0;
  if (x->mean > 0)
    return pgamma(x->mean, k, 1, !below, true);
  /* The smaller of the two probabilities has the more digits. */
  return x->prob < 0.5 ? pbeta(x->prob, k, x->size - k + 1, !below, true)
                       : pbeta(x->rest, x->size - k + 1, k, below, true);
}

/* The logarithm of the derivative of P(Y >= k) by the linear predictor. */
static double log_flow(const plain_count *x, double k) {
  if (k <= 0 || k > x->size)
    return -INFINITY;
  return x->mean > 0 ? log(k) + dpois_raw(k, x->mean, true)
                     : log(k * x->rest) +
                           dbinom_raw(k, x->size, x->prob, x->rest, true);
}

/* log P(y), and in *slope its derivative by the linear predictor. Both ends are
 * measured from the tail that the range lies in, so that no digits cancel. */
static double range_log_prob(const context *cx, observation y,
                             const shifted *at, double *slope) {
  const bool open = is_open(cx->chain);
  const plain_count x = {arrivals_at(cx->chain, cx->t) * at->odds,
                         open ? NO_UPPER_BOUND : cx->size, at->hazard[0],
                         at->stay[0]};
  const double past = y.hi + 1.0;
  const bool below = y.lo < (open ? x.mean : x.size * x.prob);
  const double all = log_tail(&x, below ? past : y.lo, below);
  const double cut = log_tail(&x, below ? y.lo : past, below);
  filter_work(cx, 600);
  *slope = 0;
  if (!(all > cut))
    return -INFINITY;
  const double log_prob = all + log(-expm1(cut - all));
  *slope =
      exp(log_flow(&x, y.lo) - log_prob) - exp(log_flow(&x, past) - log_prob);
  return log_prob;
}

/* The same under a normal shock, by the trapezoid rule outward from the mode.
 * The integrand is log-concave, so each side ends once it has fallen far. */
static double shocked_log_prob(const context *cx, observation y, double eta,
                               markov_score *score) {
  const double units = cx->size, shock = cx->chain->shock;
  const count_curve curve = {cx, cx->t, &units};
  double count, top = -DBL_MAX, sum = 0, slopes = 0, by_shock = 0;
  const double mode = likely_eta(&curve, likely_count(&curve, y, eta), eta,
                                 shock * shock, &count);
  const shock_grid grid = shock_grid_for(cx, y.lo, last_edge(y), &units, eta);
  const double first = nearbyint((mode - grid.origin) / grid.step);
  node_cache *nodes = shock_nodes_of(cx);
  for (int side = -1; side <= 1; side += 2) {
    double term = 1;
    for (int away = side > 0; term > nodes->negligible; away++) {
      const double q = first + side * away;
      double slope;
      const double log_term =
          node_log_weight(&grid, q) +
          range_log_prob(cx, y, node_hazards(nodes, &grid, q), &slope);
      const double shrink = log_term > top ? exp(top - log_term) : 1;
      top = fmax(top, log_term);
      term = exp(log_term - top);
      sum = sum * shrink + term;
      slopes = slopes * shrink + term * slope;
      by_shock = by_shock * shrink + term * slope * node_score(&grid, q);
    }
  }
  if (!(sum > 0))
    return -INFINITY;
  score->old_residual = slopes / sum;
  score->shock = by_shock / sum;
  return top + log(sum);
}

static double gamma_log_prob(const context *cx, observation y, double eta,
                             markov_score *score) {
  const negbin_range x =
      negbin_within(y, arrivals_at(cx->chain, cx->t) * odds_of(eta),
                    dispersion_at(cx->chain, cx->t));
  filter_work(cx, 200 + 15 * x.terms);
  score->old_residual = x.log_prob.by_log_mean;
  score->shock = x.log_prob.by_dispersion;
  return x.log_prob.value;
}

double independent_log_prob(const context *cx, observation y, double eta,
                            markov_score *score) {
  *score = (markov_score){0};
  if (is_missing(y))
    return 0;
  const double log_prob =
      cx->chain->dispersion  ? gamma_log_prob(cx, y, eta, score)
      : cx->chain->shock > 0 ? shocked_log_prob(cx, y, eta, score)
                             : range_log_prob(cx, y, latest_hazards(cx, eta),
                                              &score->old_residual);
  const double zeros = cx->chain->zeros;
  return with_excess_zero(log_prob + log1p(-zeros),
                          y.lo == 0 ? log(zeros) : -INFINITY, score);
}
