/* A step of the filter whose count is observed.
 *
 * Shifting every logit hazard by s multiplies the probability of a step from
 * state n to count y by exp(s y) / prod_j (1 - h_j + h_j exp(s))^n_j. So any
 * shift's tables will do, once the incoming states are reweighted. Covariates
 * and the shock only change the weights, and the tables are those of a shift,
 * from a coarse grid, under which y is an ordinary count. */
#include "filter_parts.h"

#define TRANSITION_SLOTS 1024

/* Adds sign * log(exp(s y) / prod_j ...) to each cell of `x`. */
static void add_shift_logs(const filter *f, const age_law *x, const shifted *at,
                           int y, double sign, double *logs) {
  const int p = f->order;
  const double *scale = at->log_scale, slope = scale[p] - scale[p - 1];
  for (int l = 0; l < x->lines; l++) {
    const line row = x->line[l];
    const int *key = line_key(f, x, l);
    double first = at->shift * y - row.total * scale[p] + row.lo * slope;
    for (int j = 0; j < p - 1; j++)
      first -= key[j] * scale[j];
    for (int i = 0; i < row.n; i++)
      logs[row.at + i] += sign * (first + i * slope);
  }
}

/* The log weights that turn the unshifted step into the model's. */
static double *model_logs(filter *f, step *s, int y) {
  const age_law *in = &s->in;
  const size_t width = (size_t)f->order + 2;
  double *logs = arena_doubles(&f->tape, (size_t)in->cells);
  memset(logs, 0, sizeof(double) * (size_t)in->cells);
  if (f->chain->shock == 0) {
    if (f->now.shift != 0)
      add_shift_logs(f, in, &f->now, y, 1, logs);
    return logs;
  }
  const shock_grid grid = grid_at(f, s->t);
  if (f->score)
    s->expected = arena_doubles(&f->tape, (size_t)in->cells * width);
  for (int l = 0; l < in->lines; l++) {
    for (int i = 0; i < in->line[l].n; i += SHOCK_RUN) {
      const int cell = in->line[l].at + i;
      law_state(f, in, l, i, f->state);
      shock_weights(&f->nodes, &grid, f->state,
                    min_int(SHOCK_RUN, in->line[l].n - i), y, logs + cell,
                    f->score ? s->expected + (size_t)cell * width : NULL);
      interrupt_check(&f->work, 2000);
    }
  }
  return logs;
}

/* Turns log weights into weights under which s->in sums to one, and returns
 * the logarithm of what they were divided by. */
static double settle_weights(const filter *f, const age_law *in, double *logs) {
  /* A cell of no mass must not set the scale. */
  for (int l = 0; l < in->lines; l++)
    for (int c = in->line[l].at; c < in->line[l].at + in->line[l].n; c++)
      logs[c] = in->mass[c] > mass_zero(f) ? logs[c] : -INFINITY;
  const double top = law_from_logs(f, in, logs);
  double total = mass_zero(f);
  for (int l = 0; l < in->lines; l++)
    for (int c = in->line[l].at; c < in->line[l].at + in->line[l].n; c++)
      total = mass_plus(f, total, mass_times(f, in->mass[c], logs[c]));
  if (!(total > (f->logs ? -INFINITY : 1e-300)))
    return -INFINITY;
  for (int l = 0; l < in->lines; l++)
    masses_scale(f, logs + in->line[l].at, in->line[l].n,
                 mass_inverse(f, total));
  return top + mass_log(f, total);
}

/* 0 if y is an ordinary count under these hazards and the class means in
 * f->mean_in; otherwise the direction in which the shift should move. */
static int surprise(const filter *f, const shifted *at, int y) {
  double mean = 0, variance = 0;
  for (int j = 0; j <= f->order; j++) {
    mean += f->mean_in[j] * at->hazard[j];
    variance += f->mean_in[j] * at->hazard[j] * at->stay[j];
  }
  const double excess = y - mean;
  if (fabs(excess) < 0.5 || excess * excess < 12 * variance)
    return 0;
  return excess > 0 ? 1 : -1;
}

/* Sets s->weight and s->log_prob for the tables of s->shift. */
static int try_shift(filter *f, step *s, const double *logs, int y) {
  shift_hazards(hazard_at(f->chain, s->t), f->order + 1, s->shift, &f->trial);
  memcpy(s->weight, logs, sizeof(double) * (size_t)s->in.cells);
  add_shift_logs(f, &s->in, &f->trial, y, -1, s->weight);
  s->log_prob = settle_weights(f, &s->in, s->weight);
  law_means(f, &s->in, s->weight, f->mean_in);
  return surprise(f, &f->trial, y);
}

/* The mean count rises with the shift, so gallop and then bisect. The search
 * has no memory: a step recomputed for the backward pass must come out the
 * same. Logarithms need no help against underflow, and keep one set of
 * tables. */
static void choose_shift(filter *f, step *s, int y) {
  if (f->chain->shock == 0 && f->now.shift == 0) {
    law_means(f, &s->in, NULL, f->mean_in);
    if (f->logs || surprise(f, &f->now, y) == 0)
      return;
  }
  const double *logs = model_logs(f, s, y);
  const double spacing = fmin(2, 8 / sqrt(f->size));
  const int limit = (int)(600 / spacing);
  int k = (int)nearbyint(fmax(-30, fmin(30, f->now.shift)) / spacing);
  s->weight = arena_doubles(&f->tape, (size_t)s->in.cells);
  for (int lo = -limit, hi = limit, stride = 1;;) {
    s->shift = f->logs || k == 0 ? 0 : k * spacing;
    const int direction = try_shift(f, s, logs, y);
    if (direction > 0)
      lo = k + 1;
    else
      hi = k - 1;
    if (direction == 0 || lo > hi || f->logs)
      return;
    k = direction > 0 ? min_int(k + stride, lo + (hi - lo) / 2)
                      : max_int(k - stride, lo + (hi - lo) / 2);
    stride = min_int(2 * stride, limit);
  }
}

static age_law weighted_input(const filter *f, arena *pool, const step *s) {
  age_law x = s->in;
  if (s->weight) {
    x.mass = arena_doubles(pool, (size_t)x.cells);
    for (int l = 0; l < x.lines; l++)
      for (int c = x.line[l].at; c < x.line[l].at + x.line[l].n; c++)
        x.mass[c] = mass_times(f, s->in.mass[c], s->weight[c]);
  }
  return x;
}

static const transition *transition_from(filter *f, int t, int n0, int y) {
  if (!f->transitions) {
    f->transitions =
        (transition *)scratch(TRANSITION_SLOTS, sizeof(transition));
    for (int i = 0; i < TRANSITION_SLOTS; i++)
      f->transitions[i].n0 = -1;
  }
  transition *slot =
      f->transitions + ((unsigned)n0 * 33U + (unsigned)y) % TRANSITION_SLOTS;
  const int phase = t % f->chain->phases;
  if (slot->n0 != n0 || slot->y != y || slot->phase != phase) {
    const double *h = hazard_at(f->chain, t);
    slot->n0 = n0;
    slot->y = y;
    slot->phase = phase;
    slot->log_prob =
        binomial_sum_log(y, n0, h[0], f->size - n0, h[1], &slot->renewed);
    interrupt_check(&f->work, 300 + 10 * sqrt(f->size));
  }
  return slot;
}

/* At order 1 the count is the whole state, so each incoming state's weight is
 * its transition probability, and there are no stages. */
static void markov_forward(filter *f, step *s, int y) {
  const line row = s->in.line[0];
  s->weight = model_logs(f, s, y);
  s->renewed = arena_doubles(&f->tape, (size_t)s->in.cells);
  for (int i = 0; i < row.n; i++) {
    const transition *move = transition_from(f, s->t, row.lo + i, y);
    s->weight[row.at + i] += move->log_prob;
    s->renewed[row.at + i] = move->renewed;
  }
  const double certain = f->logs ? 0 : 1;
  if (row.n == 1) {
    s->log_prob = s->weight[row.at];
    s->weight[row.at] = certain;
  } else {
    s->log_prob = settle_weights(f, &s->in, s->weight);
  }
  const line only = {y, 1, f->size, 0};
  const age_law out = {1, 1, (line *)arena_take(&f->tape, 1, sizeof(line)),
                       s->in.key, arena_doubles(&f->tape, 1)};
  out.line[0] = only;
  out.mass[0] = certain;
  s->out = out;
}

/* f->now, the hazards at time t without the shock. */
static void set_hazards(filter *f, int t) {
  const double shift = shift_at(f->chain, t);
  if (f->now.shift != shift || f->chain->phases > 1)
    shift_hazards(hazard_at(f->chain, t), f->order + 1, shift, &f->now);
}

/* Given s->t and s->in, fills in the rest of the step. */
void observed_forward(filter *f, step *s) {
  const int y = f->chain->y[s->t];
  if (f->chain->shock == 0 || f->order > 1)
    set_hazards(f, s->t);
  if (f->order == 1) {
    markov_forward(f, s, y);
    return;
  }
  choose_shift(f, s, y);
  if (s->log_prob == -INFINITY)
    return;
  const age_law in = weighted_input(f, &f->tape, s);
  stages_forward(f, &f->tape, &in, y, s);
  law_trim(f, &s->out);
  s->scaled = true;
  s->total = law_normalise(f, &s->out);
  s->log_prob += mass_log(f, s->total);
}

static void markov_backward(filter *f, const step *s, const double *beta_in,
                            double *renewed) {
  const line row = s->in.line[0];
  renewed[0] = 0;
  for (int c = row.at; c < row.at + row.n; c++)
    renewed[0] +=
        s->renewed[c] * mass_value(f, mass_times(f, s->in.mass[c], beta_in[c]));
  renewed[1] = f->chain->y[s->t] - renewed[0];
  law_means(f, &s->in, beta_in, f->mean_in);
}

/* Takes from the renewals in score->hazard the number that was expected. */
static void subtract_expected(filter *f, const step *s, const double *beta_in,
                              step_score *score) {
  const int p = f->order;
  if (!s->expected) {
    set_hazards(f, s->t);
    for (int j = 0; j <= p; j++)
      score->hazard[j] -= f->mean_in[j] * f->now.hazard[j];
    return;
  }
  for (int l = 0; l < s->in.lines; l++) {
    for (int i = 0, c = s->in.line[l].at; i < s->in.line[l].n; i++, c++) {
      const double prob =
          mass_value(f, mass_times(f, s->in.mass[c], beta_in[c]));
      const double *expected = s->expected + (size_t)c * (size_t)(p + 2);
      law_state(f, &s->in, l, i, f->state);
      for (int j = 0; j <= p; j++)
        score->hazard[j] -= prob * f->state[j] * expected[j];
      score->shock += prob * expected[p + 1];
    }
  }
}

/* Overwrites `beta_out`. `score` is NULL, or zero on entry. */
void observed_backward(filter *f, const step *s, double *beta_out,
                       double *beta_in, step_score *score) {
  const age_law *in = &s->in;
  const double *beta = NULL;
  if (f->order > 1) {
    const age_law weighted = weighted_input(f, &f->backward, s);
    beta = stages_backward(f, &f->backward, &weighted, s, beta_out,
                           score ? score->hazard : NULL);
  }
  if (beta && !s->weight)
    memcpy(beta_in, beta, sizeof(double) * (size_t)in->cells);
  for (int l = 0; l < in->lines && s->weight; l++)
    for (int c = in->line[l].at; c < in->line[l].at + in->line[l].n; c++)
      beta_in[c] = mass_times(f, beta ? beta[c] : beta_out[0], s->weight[c]);
  if (score && f->order == 1)
    markov_backward(f, s, beta_in, score->hazard);
  if (score)
    subtract_expected(f, s, beta_in, score);
}
