/* The ages at time 0, and their part of the score. */
#include "filter/start.h"
#include "distributions/negbin.h"
#include "filter/equilibrium.h"
#include "filter/stationary.h"

/* The shares before the step. */
static equilibrium start_shares(const context *cx, const renewal_step *s) {
  const equilibrium x = equilibrium_at(cx, 0, s->mean_eta);
  if (cx->chain->start)
    memcpy(x.share, cx->chain->start, sizeof(double) * ((size_t)cx->order + 1));
  return x;
}

/* The part of the stationary distribution that has the step's count. */
static void stationary_start(const context *cx, renewal_step *s) {
  const age_distribution whole = cx->caches->stationary->whole;
  s->out = distribution_copy(cx, cx->memory.tape, &whole);
  if (is_exact(s->y) && cx->order == 1) {
    s->log_prob = mass_log(cx, whole.mass[s->y.lo]);
    s->out = distribution_of_count(cx, cx->memory.tape, s->y.lo);
    return;
  }
  const size_t classes = (size_t)cx->order + 1;
  age_distribution *out = &s->out;
  out->lines = out->cells = 0;
  for (int l = 0; l < whole.lines; l++) {
    const int *key = line_key(cx, &whole, l);
    if (key[0] < s->y.lo || key[0] > s->y.hi)
      continue;
    line row = whole.line[l];
    memcpy(out->mass + out->cells, whole.mass + row.at,
           sizeof(double) * (size_t)row.n);
    memcpy(out->key + (size_t)out->lines * classes, key, sizeof(int) * classes);
    row.at = out->cells;
    out->cells += row.n;
    out->line[out->lines++] = row;
  }
  s->log_prob = mass_log(cx, distribution_normalise(cx, out));
  distribution_trim(cx, out);
}

/* A step that is no excess zero leaves an equilibrium as it was. */
void start_forward(const context *cx, renewal_step *s, bool zero) {
  if (starts_under_shock(cx)) {
    stationary_start(cx, s);
    return;
  }
  const int p = cx->order;
  double *share = start_shares(cx, s).share;
  if (zero) {
    share[p] += is_open(cx->chain) ? 0 : share[p - 1];
    for (int j = p - 1; j >= 0; j--)
      share[j] = j > 0 ? share[j - 1] : 0;
  }
  s->out =
      equilibrium_distribution(cx, cx->memory.tape, share, s->y, &s->log_prob);
}

static void stationary_start_backward(const context *cx, const renewal_step *s,
                                      const double *beta, step_score *score) {
  const double before = cx->error->dropped;
  distribution_note_dropped(cx, &s->out, beta);
  /* The stationary distribution was pruned before it was scaled to the first
   * count. */
  if (!cx->accuracy.logs)
    cx->error->dropped += (cx->error->dropped - before) * exp(-s->log_prob);
  if (!score)
    return;
  age_distribution given = s->out;
  given.mass = (double *)arena_copy(cx->memory.kept, beta, (size_t)given.cells,
                                    sizeof(double));
  const age_distribution *states = &cx->caches->stationary->whole;
  double *whole = masses_new(cx, cx->memory.kept, states->cells);
  distribution_scatter(cx, states, whole, &given,
                       mass_of_log(cx, -s->log_prob));
  const truncation_error error = *cx->error;
  stationary_backward(cx, whole, score);
  *cx->error = error;
}

/* With no total, the sum of the ages is negative binomial, and only it tells of
 * the gamma factor. Adds the dispersion's score, and returns the smoothed
 * factor. */
static double gamma_backward(const context *cx, const age_distribution *x,
                             const double *beta, double mean,
                             step_score *score) {
  const double v = dispersion_at(cx->chain, 0);
  double factor = 0;
  for (int l = 0; l < x->lines; l++) {
    const line row = x->line[l];
    for (int i = 0, c = row.at; i < row.n; i++, c++) {
      const double prob = mass_value(cx, mass_times(cx, x->mass[c], beta[c]));
      const double units = cx->size - row.total + row.lo + i;
      score->shock +=
          prob * (negbin_rising(units, v) + negbin_slope(units, mean, v));
      factor += prob * (1 + v * units) / (1 + v * mean);
    }
  }
  return factor;
}

void start_backward(const context *cx, const renewal_step *s, bool zero,
                    const double *beta, step_score *score) {
  if (starts_under_shock(cx)) {
    stationary_start_backward(cx, s, beta, score);
    return;
  }
  distribution_note_dropped(cx, &s->out, beta);
  if (!score)
    return;
  const int p = cx->order;
  const equilibrium start = start_shares(cx, s);
  const double *share = start.share;
  double *mean = class_doubles(cx), *residual = class_doubles(cx);
  const double prob = distribution_means(cx, &s->out, beta, mean);
  if (cx->chain->start) {
    memcpy(score->hazard, mean, sizeof(double) * ((size_t)p + 1));
    return;
  }
  const bool open = is_open(cx->chain);
  double present = 0;
  for (int j = 0; j < p - zero; j++)
    present += share[j];
  const double factor = cx->chain->dispersion
                            ? gamma_backward(cx, &s->out, beta, present, score)
                            : prob * (open ? 1 : cx->size);
  for (int j = 0; j < p; j++)
    residual[j] = mean[j + zero] - factor * share[j];
  /* After an excess zero, the class before the last has merged with it. */
  const double merged = share[p - 1] + share[p];
  if (zero)
    residual[p - 1] = open || merged == 0
                          ? 0
                          : share[p - 1] * (mean[p] / merged - prob * cx->size);
  score->common += equilibrium_score(cx, &start.at, residual, score->hazard);
}
