#include "simulate/chain_paths.h"

#include "distributions/negbin.h"
#include "simulate/draw.h"

#include <R_ext/Random.h>
#include <Rmath.h>

chain_simulator chain_simulator_new(const age_chain *chain, int from) {
  const chain_simulator sim = {chain,
                               shifted_new(chain->order + 1),
                               scratch_doubles(chain->order + 1),
                               0,
                               from,
                               1,
                               feedback_before(chain, from),
                               -INFINITY};
  return sim;
}

static int checked_count(double count) {
  if (!(count <= MOST_OPEN_COUNT))
    stop_count(count);
  return (int)count;
}

static int draw_poisson(double mean) {
  checked_count(mean);
  return checked_count(rpois(mean));
}

/* Adds `count` units with independent ages, or with no total a Poisson number
 * of each age, whose mean is multiplied by `factor`. */
static void add_equilibrium(chain_simulator *sim, int t, double eta,
                            double factor, int count, int *units) {
  const age_chain *chain = sim->chain;
  chain_equilibrium(chain, t, eta, &sim->now, sim->share);
  if (!is_open(chain))
    draw_multinomial(count, sim->share, chain->order + 1, units);
  for (int j = 0; is_open(chain) && j < chain->order; j++)
    units[j] = draw_poisson(factor * sim->share[j]);
}

/* Keeps `after` of the `before` units, chosen uniformly. */
static void keep_sample(int *units, int order, int before, int after) {
  for (int j = 0; j < order; j++) {
    before -= units[j];
    units[j] =
        units[j] > 0 && after > 0 ? (int)rhyper(units[j], before, after) : 0;
    after -= units[j];
  }
  units[order] = after;
}

/* The arrivals' mean is multiplied by a level, and by a gamma variable. */
typedef struct {
  double level, dispersion, gamma;
} arrival_factors;

static int renew(chain_simulator *sim, int t, double eta, arrival_factors by,
                 int *units) {
  const age_chain *chain = sim->chain;
  const int p = chain->order;
  const bool zero = chain->zeros > 0 && unif_rand() < chain->zeros;
  if (sim->now.eta != eta)
    hazards_given_eta(chain->hazard, p + 1, eta, &sim->now);
  double count = 0;
  for (int j = p - is_open(chain); j >= 0; j--) {
    const int renewed = zero ? 0 : draw_binomial(units[j], sim->now.hazard[j]);
    const int left = units[j] - renewed;
    count += renewed;
    units[j] = 0;
    if (!is_open(chain) || j + 1 < p)
      units[min_int(j + 1, p)] += left;
  }
  if (is_open(chain)) {
    const double mean =
        zero ? 0 : arrivals_at(chain, t) * sim->now.odds * by.level;
    if (t + 1 == chain->n && is_exact(chain->y[t]) && chain->y[t].lo >= count)
      sim->log_last = log_add(sim->log_last, negbin_log(chain->y[t].lo - count,
                                                        mean, by.dispersion));
    count = checked_count(count + (zero ? 0 : draw_poisson(mean * by.gamma)));
  }
  units[0] += p > 0 || !is_open(chain) ? (int)count : 0;
  return (int)count;
}

void simulate_chain(chain_simulator *sim, chain_state *state, int *y) {
  const age_chain *chain = sim->chain;
  feedback_sums sums = sim->start;
  for (int t = sim->from; t < chain->n; t++) {
    const double link = t > 0 ? state->link : 0;
    const double inflation = t > sim->from ? sim->inflation : 1;
    if (chain->latent_sd > 0)
      state->latent = link * state->latent +
                      sqrt(inflation * (1 - link * link)) * norm_rand();
    state->link = chain->latent_ar;
    const double eta = eta_at(chain, t) + chain->latent_sd * state->latent +
                       (chain->shock > 0 ? chain->shock * norm_rand() : 0);
    const double v = inflation * feedback_dispersion(chain, sums);
    const arrival_factors by = {feedback_level(chain, sums), v,
                                v > 0 ? rgamma(1 / v, v) : 1};
    const int size = size_at(chain, t),
              before = t > 0 ? size_at(chain, t - 1) : 0;
    if (t == 0)
      memset(state->units, 0, sizeof(int) * ((size_t)chain->order + 1));
    if (size > before)
      add_equilibrium(sim, t, t > 0 ? eta_at(chain, t) : eta, by.gamma,
                      size - before, state->units);
    else if (size < before)
      keep_sample(state->units, chain->order, before, size);
    const int count = y[t - sim->from] = renew(sim, t, eta, by, state->units);
    sums = feedback_next(chain, sums, t, exactly(count));
    interrupt_check(&sim->work, 60.0 * (chain->order + 2));
  }
}
