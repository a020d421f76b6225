/* A step of the filter whose count is observed, at order 2 or more.
 *
 * Shifting every logit hazard by s multiplies the probability of a step from
 * state n to count y by exp(s y) / prod_j (1 - h_j + h_j exp(s))^n_j. So any
 * shift's tables will do, once the incoming states are reweighted. Covariates
 * and the shock only change the weights, and the tables are those of a shift,
 * from a coarse grid, under which y is an ordinary count. */
#include "filter_parts.h"

/* Adds sign times the logarithm of that factor to each cell of s->in. */
static void add_shift_logs(const filter *f, const renewal_step *s,
                           const shifted *at, double sign, double *logs) {
  const int p = f->order;
  const age_law *x = &s->in;
  const double *scale = at->log_scale, slope = scale[p] - scale[p - 1];
  const double shared =
      at->shift * s->y - arrivals_at(f->chain, s->t) * (at->odds - 1);
  for (int l = 0; l < x->lines; l++) {
    const line row = x->line[l];
    const int *key = line_key(f, x, l);
    double first = shared - row.total * scale[p] + row.lo * slope;
    for (int j = 0; j < p - 1; j++)
      first -= key[j] * scale[j];
    for (int i = 0; i < row.n; i++)
      logs[row.at + i] += sign * (first + i * slope);
  }
}

/* The log weights that turn the unshifted step into the model's. */
static double *model_logs(filter *f, renewal_step *s) {
  const age_law *in = &s->in;
  const size_t width = (size_t)expected_width(f->order + 1);
  double *logs =
      (double *)arena_zeros(&f->tape, (size_t)in->cells, sizeof(double));
  if (f->chain->shock == 0) {
    if (f->now.shift != 0)
      add_shift_logs(f, s, &f->now, 1, logs);
    return logs;
  }
  law_means(f, in, NULL, f->mean_in);
  const shock_grid grid =
      shock_grid_for(f, s->t, s->y, f->mean_in, s->mean_shift);
  state_run run = {f->units, 0, 1, arrivals_at(f->chain, s->t)};
  if (f->score)
    s->expected = arena_doubles(&f->tape, (size_t)in->cells * width);
  for (int l = 0; l < in->lines; l++) {
    for (int i = 0; i < in->line[l].n; i += SHOCK_RUN) {
      const int cell = in->line[l].at + i;
      law_units(f, in, l, i, f->units);
      run.count = min_int(SHOCK_RUN, in->line[l].n - i);
      shock_weights(&f->nodes, &grid, &run, s->y, logs + cell,
                    f->score ? s->expected + (size_t)cell * width : NULL);
      filter_work(f, 500 + 100 * run.count);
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
static int surprise(const filter *f, const renewal_step *s, const shifted *at) {
  double mean = arrivals_at(f->chain, s->t) * at->odds, variance = mean;
  for (int j = 0; j <= f->order; j++) {
    mean += f->mean_in[j] * at->hazard[j];
    variance += f->mean_in[j] * at->hazard[j] * at->stay[j];
  }
  const double excess = s->y - mean;
  if (fabs(excess) < 0.5 || excess * excess < 12 * variance)
    return 0;
  return excess > 0 ? 1 : -1;
}

/* Sets s->weight and s->log_prob for the tables of s->shift. */
static int try_shift(filter *f, renewal_step *s, const double *logs) {
  shift_hazards(hazard_at(f->chain, s->t), f->order + 1, s->shift, &f->trial);
  memcpy(s->weight, logs, sizeof(double) * (size_t)s->in.cells);
  add_shift_logs(f, s, &f->trial, -1, s->weight);
  s->log_prob = settle_weights(f, &s->in, s->weight);
  law_means(f, &s->in, s->weight, f->mean_in);
  filter_work(f, 100 + 15.0 * s->in.cells);
  return surprise(f, s, &f->trial);
}

/* Neighbouring shifts are at most four standard deviations of the count apart.
 * Where the total is no guide to that, counts share a grid by powers of four.
 */
static double shift_spacing(const filter *f, int y) {
  double variance = f->size / 4.0;
  if (f->chain->sizes || is_open(f->chain))
    for (variance = 4; variance < fmin(y, f->size - y);)
      variance *= 4;
  return fmin(2, 4 / sqrt(variance));
}

/* The mean count rises with the shift, so gallop and then bisect. The search
 * has no memory: a step recomputed for the backward pass must come out the
 * same. Logarithms need no help against underflow, and keep one set of
 * tables. */
static void choose_shift(filter *f, renewal_step *s) {
  if (f->chain->shock == 0 && f->now.shift == 0) {
    law_means(f, &s->in, NULL, f->mean_in);
    if (f->logs || surprise(f, s, &f->now) == 0)
      return;
  }
  const double *logs = model_logs(f, s);
  const double spacing = shift_spacing(f, s->y);
  const int limit = (int)(600 / spacing);
  int k = (int)nearbyint(fmax(-30, fmin(30, f->now.shift)) / spacing);
  s->weight = arena_doubles(&f->tape, (size_t)s->in.cells);
  for (int lo = -limit, hi = limit, stride = 1;;) {
    s->shift = f->logs || k == 0 ? 0 : k * spacing;
    const int direction = try_shift(f, s, logs);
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

static age_law weighted_input(const filter *f, arena *pool,
                              const renewal_step *s) {
  age_law x = s->in;
  if (s->weight) {
    x.mass = arena_doubles(pool, (size_t)x.cells);
    for (int l = 0; l < x.lines; l++)
      for (int c = x.line[l].at; c < x.line[l].at + x.line[l].n; c++)
        x.mass[c] = mass_times(f, s->in.mass[c], s->weight[c]);
  }
  return x;
}

/* f->now, the hazards of the step without the shock. */
static void set_hazards(filter *f, const renewal_step *s) {
  if (f->now.shift != s->mean_shift || f->chain->phases > 1)
    shift_hazards(hazard_at(f->chain, s->t), f->order + 1, s->mean_shift,
                  &f->now);
}

void observed_forward(filter *f, renewal_step *s) {
  set_hazards(f, s);
  choose_shift(f, s);
  if (s->log_prob == -INFINITY)
    return;
  const age_law in = weighted_input(f, &f->tape, s);
  stages_forward(f, &f->tape, &in, s);
  law_trim(f, &s->out);
  s->scaled = true;
  s->total = law_normalise(f, &s->out);
  s->log_prob += mass_log(f, s->total);
}

/* Takes from the renewals in f->excess the number that was expected, and
 * returns the shock's score. */
static double subtract_expected(filter *f, const renewal_step *s,
                                const age_law *weighted, const double *beta) {
  const int p = f->order;
  double shock = 0;
  if (!s->expected) {
    set_hazards(f, s);
    if (is_open(f->chain))
      f->excess[p] -= law_means(f, weighted, beta, f->mean_in) *
                      arrivals_at(f->chain, s->t) * f->now.odds;
    for (int j = 0; j <= p; j++)
      f->excess[j] -= f->mean_in[j] * f->now.hazard[j];
    return shock;
  }
  const size_t width = (size_t)expected_width(p + 1);
  for (int l = 0; l < s->in.lines; l++) {
    for (int i = 0, c = s->in.line[l].at; i < s->in.line[l].n; i++, c++) {
      const double prob =
          mass_value(f, mass_times(f, weighted->mass[c], beta[c]));
      const double *expected = s->expected + (size_t)c * width;
      law_state(f, &s->in, l, i, f->state);
      for (int j = 0; j <= p; j++)
        f->excess[j] -= prob * f->state[j] * expected[j];
      shock += prob * expected[p + 1];
      f->excess[p] -= prob * expected[p + 2];
    }
  }
  return shock;
}

void observed_backward(filter *f, const renewal_step *s, double *beta_out,
                       double *beta_in, step_score *score) {
  const age_law *in = &s->in;
  const age_law weighted = weighted_input(f, &f->backward, s);
  const double *beta = stages_backward(f, &f->backward, &weighted, s, beta_out,
                                       score ? f->excess : NULL);
  for (int l = 0; l < in->lines; l++)
    for (int c = in->line[l].at; c < in->line[l].at + in->line[l].n; c++)
      beta_in[c] =
          mass_plus(f, beta_in[c],
                    s->weight ? mass_times(f, beta[c], s->weight[c]) : beta[c]);
  if (!score)
    return;
  score->shock += subtract_expected(f, s, &weighted, beta);
  for (int j = 0; j <= f->order; j++) {
    score->hazard[j] += f->excess[j];
    score->common += f->excess[j];
  }
}
