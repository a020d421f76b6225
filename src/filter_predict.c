/* One-step distributions from the exact filter. A forecast is the one-step
 * distribution after a run of missing counts. */
#include "filter_parts.h"

/* Adds the first two moments about `centre` of the next count, given the
 * law `x` and these hazards. The mean is linear along each line. */
static void add_moments(const filter *f, const age_law *x, const shifted *at,
                        double weight, double centre, double *moment) {
  const int p = f->order;
  const double *h = at->hazard, *stay = at->stay;
  const double slope = h[p - 1] - h[p];
  const double spread_slope = h[p - 1] * stay[p - 1] - h[p] * stay[p];
  for (int l = 0; l < x->lines; l++) {
    if (x->line[l].n == 0)
      continue;
    double mean = -centre, spread = 0;
    law_state(f, x, l, 0, f->state);
    for (int j = 0; j <= p; j++) {
      mean += f->state[j] * h[j];
      spread += f->state[j] * h[j] * stay[j];
    }
    for (int i = 0; i < x->line[l].n; i++) {
      const double prob = weight * mass_value(f, x->mass[x->line[l].at + i]);
      const double m = mean + i * slope;
      moment[0] += prob * m;
      moment[1] += prob * (m * m + spread + i * spread_slope);
    }
  }
}

static void record_moments(filter *f, const age_law *x, int t, double spacing,
                           predictive *out) {
  const double shock = f->chain->shock;
  const shock_grid grid = shock_grid_at(shift_at(f->chain, t), shock, spacing);
  const int reach = shock_reach(&grid, 8.5);
  double centre = 0, moment[2] = {0, 0};
  shift_hazards(hazard_at(f->chain, t), f->order + 1, grid.mean, &f->trial);
  law_means(f, x, NULL, f->mean_in);
  for (int j = 0; j <= f->order; j++)
    centre += f->mean_in[j] * f->trial.hazard[j];
  for (int away = -reach; away <= reach; away++) {
    const double q = grid.centre + away;
    add_moments(f, x, shock > 0 ? node_hazards(&f->nodes, &grid, q) : &f->trial,
                exp(node_log_weight(&grid, q)), centre, moment);
  }
  out->mean[t] = centre + moment[0];
  out->variance[t] = fmax(moment[1] - moment[0] * moment[0], 0);
}

static void record_counts(filter *f, const age_law *x, int t, predictive *out) {
  double *prob = f->buffer, total = 0;
  memset(prob, 0, sizeof(double) * ((size_t)f->size + 1));
  law_add_counts(f, x, NULL, prob, 1);
  for (int k = 0; k <= f->size; k++)
    total += prob[k];
  for (int k = 0; k <= f->size; k++)
    prob[k] /= total;
  if (t == 0)
    predictive_moments(out, 0, prob, 0, f->size + 1);
  if (t >= out->first)
    predictive_record(out, t, prob, 0, f->size + 1);
}

static void record_start(filter *f, predictive *out) {
  if (f->chain->shock > 0) {
    age_law whole = *law_whole(f);
    whole.mass = f->stationary;
    record_counts(f, &whole, 0, out);
    return;
  }
  start_ages(f, f->mean_in);
  double rest = 0;
  for (int j = 1; j <= f->order; j++)
    rest += f->mean_in[j];
  const binomial_row row =
      binomial_band(&f->tape, f->size, f->mean_in[0], rest, 1e-300);
  predictive_moments(out, 0, row.value, row.lo, row.hi - row.lo + 1);
  if (out->first == 0)
    predictive_record(out, 0, row.value, row.lo, row.hi - row.lo + 1);
}

bool filter_predict(const age_chain *chain, predictive *out) {
  filter *f = filter_new(chain);
  int known = chain->n;
  while (known > 1 && chain->y[known - 1] < 0)
    known--;
  filter_result settled = {0};
  const int precision = filter_settle(f, known, FILTER_VERIFIED, &settled);
  if (precision < 0)
    return false;
  /* At small sizes it costs little to keep even the farthest tails. */
  filter_set_precision(f, max_int(precision, chain->size <= 30 ? 3 : 0));

  age_law current;
  double log_prob;
  if (!start_law(f, &current, &log_prob))
    return false;
  record_start(f, out);
  const double spacing = moment_spacing(chain->shock);
  arena pools[2] = {{0}, {0}};
  for (int t = 0;;) {
    if (chain->y[t] >= 0)
      out->log_prob[t] = log_prob;
    if (++t == chain->n || log_prob == -INFINITY)
      return true;
    arena_reset(pools + t % 2);
    current = law_copy(f, pools + t % 2, &current);
    arena_reset(&f->tape);
    record_moments(f, &current, t, spacing, out);
    const step *s = step_forward(f, &current, t);
    if (t >= out->first) {
      step open = *s;
      if (chain->y[t] >= 0)
        missing_forward(f, &f->tape, &open);
      record_counts(f, &open.out, t, out);
    }
    current = s->out;
    log_prob = s->log_prob;
  }
}
