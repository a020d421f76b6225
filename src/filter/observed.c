/* A step of the filter whose count is observed, at order 2 or more.
 *
 * Shifting every logit hazard by s multiplies the probability of a step from
 * state n to count y by exp(s y) / prod_j (1 - h_j + h_j exp(s))^n_j. So any
 * linear predictor's tables will do, once the incoming states are reweighted.
 * Covariates and the shock only change the weights, and the tables are those of
 * a linear predictor, from a coarse grid, under which y is an ordinary count.
 */
#include "filter/curve.h"
#include "filter/stages.h"

/* Adds sign times the logarithm of that factor to each cell of s->in. */
static void add_eta_logs(const context *cx, const renewal_step *s,
                         const shifted *at, double sign, double *logs) {
  const int p = cx->order;
  const age_distribution *x = &s->in;
  const double *scale = at->log_scale, slope = scale[p] - scale[p - 1];
  const double shared =
      at->eta * s->y.lo - arrivals_at(cx->chain, cx->t) * (at->odds - 1);
  for (int l = 0; l < x->lines; l++) {
    const line row = x->line[l];
    const int *key = line_key(cx, x, l);
    double first = shared - row.total * scale[p] + row.lo * slope;
    for (int j = 0; j < p - 1; j++)
      first -= key[j] * scale[j];
    for (int i = 0; i < row.n; i++)
      logs[row.at + i] += sign * (first + i * slope);
  }
}

/* The log weights that turn the unshifted step into the model's. */
static double *model_logs(const context *cx, renewal_step *s) {
  const age_distribution *in = &s->in;
  const size_t width = (size_t)expected_width(cx->order + 1);
  double *logs =
      (double *)arena_zeros(cx->memory.tape, (size_t)in->cells, sizeof(double));
  if (cx->chain->shock == 0) {
    if (s->mean_eta != 0)
      add_eta_logs(cx, s, latest_hazards(cx, s->mean_eta), 1, logs);
    return logs;
  }
  double *units = class_doubles(cx);
  distribution_means(cx, in, NULL, units);
  const shock_grid grid =
      shock_grid_for(cx, s->y.lo, s->y.lo, units, s->mean_eta);
  state_run run = {units, 0, 1, arrivals_at(cx->chain, cx->t)};
  if (cx->wants.score)
    s->expected = arena_doubles(cx->memory.tape, (size_t)in->cells * width);
  for (int l = 0; l < in->lines; l++) {
    for (int i = 0; i < in->line[l].n; i += SHOCK_RUN) {
      const int cell = in->line[l].at + i;
      distribution_units(cx, in, l, i, units);
      run.count = min_int(SHOCK_RUN, in->line[l].n - i);
      shock_weights(shock_nodes_of(cx), &grid, &run, s->y.lo, logs + cell,
                    cx->wants.score ? s->expected + (size_t)cell * width
                                    : NULL);
      filter_work(cx, 500 + 100 * run.count);
    }
  }
  return logs;
}

/* Turns log weights into weights under which s->in sums to one, and returns
 * the logarithm of what they were divided by. */
static double settle_weights(const context *cx, const age_distribution *in,
                             double *logs) {
  /* A cell of no mass must not set the scale. */
  for (int l = 0; l < in->lines; l++)
    for (int c = in->line[l].at; c < in->line[l].at + in->line[l].n; c++)
      logs[c] = in->mass[c] > mass_zero(cx) ? logs[c] : -INFINITY;
  const double top = distribution_from_logs(cx, in, logs);
  double total = mass_zero(cx);
  for (int l = 0; l < in->lines; l++)
    for (int c = in->line[l].at; c < in->line[l].at + in->line[l].n; c++)
      total = mass_plus(cx, total, mass_times(cx, in->mass[c], logs[c]));
  if (!(total > (cx->accuracy.logs ? -INFINITY : 1e-300)))
    return -INFINITY;
  for (int l = 0; l < in->lines; l++)
    masses_scale(cx, logs + in->line[l].at, in->line[l].n,
                 mass_inverse(cx, total));
  return top + mass_log(cx, total);
}

/* A count is ordinary within this many standard deviations, squared. */
#define ORDINARY_SQUARE 12

/* 0 if y is an ordinary count from the weighted states under these hazards;
 * otherwise the direction in which the linear predictor should move. */
static int eta_direction(const context *cx, const renewal_step *s,
                         const shifted *at) {
  double *units = class_doubles(cx);
  distribution_means(cx, &s->in, s->weight, units);
  double mean = arrivals_at(cx->chain, cx->t) * at->odds, variance = mean;
  for (int j = 0; j <= cx->order; j++) {
    mean += units[j] * at->hazard[j];
    variance += units[j] * at->hazard[j] * at->stay[j];
  }
  const double residual = s->y.lo - mean;
  if (fabs(residual) < 0.5 || residual * residual < ORDINARY_SQUARE * variance)
    return 0;
  return residual > 0 ? 1 : -1;
}

/* Sets s->weight and s->log_prob for the tables of s->eta. */
static int try_eta(const context *cx, renewal_step *s, const double *logs) {
  const shifted at = hazards_under(cx, s->eta);
  memcpy(s->weight, logs, sizeof(double) * (size_t)s->in.cells);
  add_eta_logs(cx, s, &at, -1, s->weight);
  s->log_prob = settle_weights(cx, &s->in, s->weight);
  filter_work(cx, 100 + 15.0 * s->in.cells);
  return eta_direction(cx, s, &at);
}

/* Neighbouring linear predictors are at most four standard deviations of the
 * count apart. Where the total is no guide to that, counts share a grid by
 * powers of four.
 */
static double eta_spacing(const context *cx, int y) {
  double variance = cx->size / 4.0;
  if (cx->chain->sizes || is_open(cx->chain))
    for (variance = 4; variance < fmin(y, cx->size - y);)
      variance *= 4;
  return fmin(2, 4 / sqrt(variance));
}

/* The mean count rises with the linear predictor, so gallop and then bisect.
 * The search has no memory: a step recomputed for the backward pass must come
 * out the same. Logarithms need no help against underflow, and keep one set of
 * tables. Negative binomial arrivals have no such identity, and long tails. */
static void choose_eta(const context *cx, renewal_step *s) {
  if (cx->chain->shock == 0 && s->mean_eta == 0 &&
      (cx->accuracy.logs || cx->chain->dispersion ||
       eta_direction(cx, s, latest_hazards(cx, 0)) == 0))
    return;
  const double *logs = model_logs(cx, s);
  const double spacing = eta_spacing(cx, s->y.lo);
  const int limit = (int)(600 / spacing);
  int k = (int)nearbyint(fmax(-30, fmin(30, s->mean_eta)) / spacing);
  s->weight = arena_doubles(cx->memory.tape, (size_t)s->in.cells);
  for (int lo = -limit, hi = limit, stride = 1;;) {
    s->eta = cx->accuracy.logs || k == 0 ? 0 : k * spacing;
    const int direction = try_eta(cx, s, logs);
    if (direction > 0)
      lo = k + 1;
    else
      hi = k - 1;
    if (direction == 0 || lo > hi || cx->accuracy.logs)
      return;
    k = direction > 0 ? min_int(k + stride, lo + (hi - lo) / 2)
                      : max_int(k - stride, lo + (hi - lo) / 2);
    stride = min_int(2 * stride, limit);
  }
}

static age_distribution weighted_input(const context *cx, arena *memory,
                                       const renewal_step *s) {
  age_distribution x = s->in;
  if (s->weight) {
    x.mass = arena_doubles(memory, (size_t)x.cells);
    for (int l = 0; l < x.lines; l++)
      for (int c = x.line[l].at; c < x.line[l].at + x.line[l].n; c++)
        x.mass[c] = mass_times(cx, s->in.mass[c], s->weight[c]);
  }
  return x;
}

void observed_forward(const context *cx, renewal_step *s) {
  choose_eta(cx, s);
  if (s->log_prob == -INFINITY)
    return;
  const age_distribution in = weighted_input(cx, cx->memory.tape, s);
  stages_forward(cx, cx->memory.tape, &in, s);
  distribution_trim(cx, &s->out);
  s->scaled = true;
  s->total = distribution_normalise(cx, &s->out);
  s->log_prob += mass_log(cx, s->total);
}

/* Under a normal shock, each state expects renewals of its own. */
static void shocked_score(const context *cx, const renewal_step *s,
                          const age_distribution *weighted, const double *beta,
                          stage_sums *sums, step_score *score) {
  const int p = cx->order;
  const size_t width = (size_t)expected_width(p + 1);
  double *residual = sums->renewed, *units = sums->units;
  for (int l = 0; l < s->in.lines; l++) {
    for (int i = 0, c = s->in.line[l].at; i < s->in.line[l].n; i++, c++) {
      const double prob =
          mass_value(cx, mass_times(cx, weighted->mass[c], beta[c]));
      const double *expected = s->expected + (size_t)c * width;
      distribution_units(cx, &s->in, l, i, units);
      for (int j = 0; j <= p; j++)
        residual[j] -= prob * units[j] * expected[j];
      score->shock += prob * expected[p + 1];
      residual[p] -= prob * expected[p + 2];
    }
  }
  for (int j = 0; j <= p; j++) {
    score->hazard[j] += residual[j];
    score->common += residual[j];
  }
}

void observed_backward(const context *cx, const renewal_step *s,
                       double *beta_out, double *beta_in, step_score *score) {
  const age_distribution *in = &s->in;
  const age_distribution weighted = weighted_input(cx, cx->memory.backward, s);
  stage_sums sums;
  const double *beta = stages_backward(cx, cx->memory.backward, &weighted, s,
                                       beta_out, score ? &sums : NULL);
  for (int l = 0; l < in->lines; l++)
    for (int c = in->line[l].at; c < in->line[l].at + in->line[l].n; c++)
      beta_in[c] = mass_plus(cx, beta_in[c],
                             s->weight ? mass_times(cx, beta[c], s->weight[c])
                                       : beta[c]);
  if (score && s->expected)
    shocked_score(cx, s, &weighted, beta, &sums, score);
  else if (score)
    stages_score(cx, &sums, latest_hazards(cx, s->mean_eta),
                 is_open(cx->chain) ? distribution_total(cx, &weighted, beta)
                                    : 0,
                 score);
}
