#include "simulate/chain_paths.h"

#include "distributions/negbin.h"
#include "filter/feedback.h"
#include "filter/level.h"
#include "simulate/draw.h"

#include <R_ext/Random.h>
#include <Rmath.h>

typedef struct {
  const age_chain *chain;
  shifted now;
  double *share;
  int *moved;
  double work;
  int from;
  double inflation, log_last;
  feedback_sums start; /* those that meet time `from` */
} chain_simulator;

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
  if (sim->now.eta != eta || chain->phases > 1)
    hazards_given_eta(hazard_at(chain, t), p + 1, eta, &sim->now);
  double count = 0;
  for (int j = p - is_open(chain); j >= 0; j--) {
    const int renewed = zero ? 0 : draw_binomial(units[j], sim->now.hazard[j]);
    const int left = units[j] - renewed;
    count += renewed;
    units[j] = 0;
    if (!is_open(chain) || j + 1 < p)
      units[min_int(j + 1, p)] += left;
  }
  if (chain->start) {
    memcpy(sim->moved, units + 1, sizeof(int) * (size_t)p);
    for (int j = 0; j < p; j++)
      units[chain->successor[j]] = sim->moved[j];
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

/* One path from the state after time from - 1, or at time 0 from the start. */
static void simulate_chain(chain_simulator *sim, chain_state *state, int *y) {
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
    if (t == 0 && chain->start) {
      draw_multinomial(size, chain->start, chain->order + 1, state->units);
      y[0] = state->units[0];
      continue;
    }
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

/* Levels are drawn from nodes this many times closer than the past's likelihood
 * needs, and closer again if the paths are longer than the past. Their sums
 * then have no visible lumps. */
#define LEVEL_REFINEMENT 3

bool simulate_paths(const age_chain *chain, path_request request, int *y,
                    double *log_last) {
  const int from = request.from, count = request.paths;
  const size_t steps = (size_t)(chain->n - from),
               classes = (size_t)chain->order + 1;
  const bool random = chain->level_sd > 0;
  fixed_level at = fixed_level_new(chain);
  chain_simulator sim = {.chain = &at.chain,
                         .now = shifted_new(chain->order + 1),
                         .share = scratch_doubles((double)classes),
                         .moved = scratch_ints((double)classes),
                         .from = from,
                         .inflation = request.inflation,
                         .log_last = -INFINITY,
                         .start = feedback_before(chain, from)};
  chain_state *states = (chain_state *)scratch(count, sizeof(chain_state));
  int *units = scratch_ints((double)count * (double)classes);
  for (int i = 0; i < count; i++)
    states[i].units = units + (size_t)i * classes;

  /* Each path takes a node of the level's posterior. With no level there is
   * one. */
  level_posterior levels = {.nodes = 1};
  int *node = scratch_ints(count);
  if (random && from > 0) {
    const age_chain past = chain_part(chain, 0, from);
    filter_result result = {0};
    levels.refinement =
        LEVEL_REFINEMENT * fmin(sqrt((double)chain->n / from), 10);
    level_smooth(&past, (filter_request){.budget = request.budget}, &result,
                 &levels);
    if (!(result.loglik > -INFINITY))
      return false;
    for (int i = 0; i < count; i++)
      for (double u = unif_rand();
           node[i] + 1 < levels.nodes && (u -= levels.weight[node[i]]) > 0;)
        node[i]++;
  }
  for (int k = 0; k < levels.nodes; k++) {
    int paths = 0;
    for (int i = 0; i < count; i++)
      paths += node[i] == k;
    if (random && from > 0)
      fix_level(&at, levels.z[k]);
    const age_chain given = with_feedback(&at.chain);
    if (from > 0 && paths > 0 &&
        !filter_draw(&given, from, request.budget, paths, states))
      return false;
    for (int i = 0; i < count; i++) {
      if (random && from == 0)
        fix_level(&at, norm_rand());
      if (node[i] == k)
        simulate_chain(&sim, states + (random ? --paths : i),
                       y + (size_t)i * steps);
    }
  }
  *log_last = sim.log_last;
  return true;
}
