#include "simulate/simulate.h"

void age_simulator_prepare(age_simulator *sim) {
  const int classes = sim->order + 1;
  sim->sampler = (binomial_sampler *)scratch(classes, sizeof(binomial_sampler));
  for (int j = 0; j < classes; j++)
    sim->sampler[j].prob = sim->hazard[j];
  if (sim->order > 0 && !sim->eta) {
    sim->merging = (pair_sampler *)scratch(1, sizeof(pair_sampler));
    sim->merging->first = sim->sampler + sim->order - 1;
    sim->merging->second = sim->sampler + sim->order;
  }
  sim->now = shifted_new(classes);
  sim->units = scratch_ints(classes);
}

static inline int draw_class(age_simulator *sim, int j) {
  if (sim->eta)
    return draw_binomial(sim->units[j], sim->now.hazard[j]);
  /* At a high order most classes are empty, and a test is cheaper than a
   * draw; at a low one it is mispredicted too often to pay. */
  if (sim->order > 3 && sim->units[j] == 0)
    return 0;
  return draw_tabulated(sim->sampler + j, sim->units[j]);
}

static inline int step_ages(age_simulator *sim) {
  const int p = sim->order;
  int *units = sim->units, j = p - 1;
  const int oldest = sim->merging ? draw_pair(sim->merging, units[j], units[p])
                                  : draw_class(sim, p);
  int renewed = oldest;
  if (sim->merging) {
    units[p] += units[j];
    units[j--] = 0;
  }
  units[p] -= oldest;
  for (; j >= 0; j--) {
    const int drawn = draw_class(sim, j);
    renewed += drawn;
    units[j + 1] += units[j] - drawn;
    units[j] = 0;
  }
  return renewed;
}

void simulate_ages(age_simulator *sim, int size, int n, int *y) {
  int waiting = sim->start ? 0 : size, t = 0;
  memset(sim->units, 0, sizeof(int) * ((size_t)sim->order + 1));
  if (sim->start && n > 0) {
    draw_multinomial(size, sim->start, sim->order + 1, sim->units);
    /* At order 0 the one class holds every unit, renewed or not. */
    if (sim->order > 0)
      y[t++] = sim->units[0];
  }
  for (; t < n; t++) {
    if (sim->eta)
      hazards_given_eta(sim->hazard, sim->order + 1, sim->eta[t], &sim->now);
    y[t] = step_ages(sim);
    if (waiting > 0 && t < sim->delays) {
      const int started = draw_binomial(waiting, sim->delay[t]);
      waiting -= started;
      y[t] += started;
    }
    sim->units[0] += y[t];
    interrupt_check(&sim->work, 20.0 * (sim->order + 1));
  }
}
