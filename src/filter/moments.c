/* The mean and variance of the next count, which need no distribution. */
#include "filter/passes.h"
#include "filter/stationary.h"

/* Shifts further out than this many standard deviations hold 1e-17. */
#define MOMENT_REACH 8.5

/* The moments of a mixture, about a centre near its mean. */
typedef struct {
  double centre, total, first, second;
} mixture;

static inline void mixture_add(mixture *m, double weight, double mean,
                               double variance) {
  const double d = mean - m->centre;
  m->total += weight;
  m->first += weight * d;
  m->second += weight * (d * d + variance);
}

/* The count's mean is linear along each line. Sets *between to the variance of
 * that mean over the states, and *within to the mean of its variance. */
static double renewal_moments(const context *cx, const age_distribution *x,
                              const double *units, const shifted *at,
                              double *between, double *within) {
  const int p = cx->order;
  const double *h = at->hazard, *stay = at->stay;
  const double slope = h[p - 1] - h[p];
  double centre = 0, square = 0, total = 0;
  *within = 0;
  for (int j = 0; j <= p; j++) {
    centre += units[j] * h[j];
    *within += units[j] * h[j] * stay[j];
  }
  for (int l = 0; l < x->lines && x->cells > 1; l++) {
    if (x->line[l].n == 0)
      continue;
    const line row = x->line[l];
    double mean = row.total * h[p] + row.lo * slope - centre;
    for (int j = 0; j < p - 1; j++)
      mean += line_key(cx, x, l)[j] * h[j];
    for (int i = 0; i < row.n; i++) {
      const double mass = mass_value(cx, x->mass[row.at + i]);
      const double own =
          mean + (node_count(x->counts, row.lo + i) - row.lo) * slope;
      total += mass;
      square += mass * own * own;
    }
  }
  *between = total > 0 ? square / total : 0;
  return centre;
}

/* Given the hazards `at`. The class means of `x` are `units`. */
static double count_moments(const context *cx, const age_distribution *x,
                            const double *units, const shifted *at,
                            double arrivals, double *variance) {
  const double arriving = arrivals * at->odds;
  const double noise =
      arriving * (1 + dispersion_at(cx->chain, cx->t) * arriving);
  if (!x || cx->order == 0) {
    *variance = cx->size * at->hazard[0] * at->stay[0] + noise;
    return cx->size * at->hazard[0] + arriving;
  }
  double between, within;
  const double mean = renewal_moments(cx, x, units, at, &between, &within);
  const double before = size_at(cx->chain, cx->t - 1),
               change = cx->size - before;
  if (change < 0) {
    /* A sample without replacement, from units whose hazards differ. */
    const double kept = cx->size / before;
    const double spread = mean - within - (between + mean * mean) / before;
    *variance =
        kept * (within + kept * between) +
        (cx->size > 0 ? kept * -change / (before - 1) * fmax(spread, 0) : 0);
    return kept * mean;
  }
  double newcomer = 0;
  for (int j = 0; change > 0 && j <= cx->order; j++)
    newcomer += newcomers(cx)->share[j] * at->hazard[j];
  *variance = between + within + change * newcomer * (1 - newcomer) + noise;
  return mean + change * newcomer + arriving;
}

/* With no total, the square of the mean count grows with the linear predictor,
 * and carries the weight further out. */
static double reach_for(const context *cx, double sd, double gain) {
  return MOMENT_REACH + (is_open(cx->chain) ? 2 * gain * sd : 0);
}

static void add_start(const context *cx, mixture *m) {
  const age_chain *chain = cx->chain;
  const double gain = cx->order + 1, sd = hypot(chain->latent_sd, chain->shock);
  const shock_grid grid =
      shock_grid_at(eta_at(chain, 0), sd, moment_spacing(sd * gain) / gain);
  const int reach = shock_reach(&grid, reach_for(cx, sd, gain));
  for (int away = 0; away <= 2 * reach; away++) {
    const double q = grid.centre + (away % 2 ? -(away + 1) : away) / 2.0;
    const double *share = chain->start
                              ? chain->start
                              : equilibrium_at(cx, 0, node_eta(&grid, q)).share;
    double mean = share[0], older = 0;
    for (int j = 1; j <= cx->order; j++)
      older += share[j];
    mean *= is_open(chain) ? 1 : cx->size;
    m->centre = away == 0 ? mean : m->centre;
    mixture_add(
        m, exp(node_log_weight(&grid, q)), mean,
        mean * (is_open(chain) ? 1 + dispersion_at(chain, 0) * mean : older));
  }
}

static void add_stationary(const context *cx, mixture *m) {
  const age_distribution whole = cx->caches->stationary->whole;
  double *units = class_doubles(cx);
  double *prob = scratch_doubles(cx->size + 1.0);
  distribution_add_counts(cx, &whole, NULL, 1, 0, prob);
  distribution_means(cx, &whole, NULL, units);
  m->centre = units[0];
  for (int k = 0; k <= cx->size; k++)
    mixture_add(m, prob[k], k, 0);
}

static void add_step(const context *cx, const filtering *in, mixture *m) {
  const age_chain *chain = cx->chain;
  const double sd =
      hypot(chain->latent_sd * sqrt(1 - in->link * in->link), chain->shock);
  const double spacing = moment_spacing(sd),
               arrivals = arrivals_at(chain, cx->t);
  double *units = class_doubles(cx);
  /* The middle node goes first, to set the centre. */
  for (int turn = 0; turn < in->nodes; turn++) {
    const int g = (turn + in->nodes / 2) % in->nodes;
    const age_distribution *x = cx->order > 0 ? node_ages(in, g) : NULL;
    const double latent = chain->latent_sd * in->link * node_value(in, g);
    const shock_grid grid =
        shock_grid_at(eta_at(chain, cx->t) + latent, sd, spacing);
    const int reach = shock_reach(&grid, reach_for(cx, sd, 1));
    /* On a grid of counts, only the sum over the nodes has a mass of one. */
    const double mass = x ? distribution_means(cx, x, NULL, units) : 1;
    if (!(mass > 0))
      continue;
    for (int j = 0; x && j <= cx->order; j++)
      units[j] /= mass;
    for (int away = 0; away <= 2 * reach; away++) {
      const double q = grid.centre + (away % 2 ? -(away + 1) : away) / 2.0;
      const double log_weight = in->log_weight[g] + node_log_weight(&grid, q);
      if (log_weight < -40 && turn > 0 && !is_open(chain))
        break;
      double variance;
      const shifted *at = sd > 0 ? node_hazards(shock_nodes_of(cx), &grid, q)
                                 : latest_hazards(cx, grid.mean);
      const double mean = count_moments(cx, x, units, at, arrivals, &variance);
      m->centre = m->total > 0 ? m->centre : mean;
      mixture_add(m, mass * exp(log_weight), mean, variance);
    }
    filter_work(cx, (2.0 * reach + 1) * (20 + (x ? 2.0 * x->cells : 0)));
  }
}

void next_moments(const context *run, const filtering *in, int t, double *mean,
                  double *variance) {
  mixture m = {0, 0, 0, 0};
  const context here = context_at(run, t), *cx = &here;
  if (t > 0 || cx->order == 0)
    add_step(cx, in, &m);
  else if (starts_under_shock(cx))
    add_stationary(cx, &m);
  else
    add_start(cx, &m);
  *mean = m.centre + m.first;
  *variance = fmax(m.second - m.first * m.first, 0);
}
