/* A step of order 1 from or to a count that is missing, as a sum over counts.
 */
#include "filter/curve.h"
#include "filter/gap.h"
#include "filter/resize.h"

/* However light a cell, it is followed to this depth. */
#define LEAST_DEPTH 5.0

static bool is_to_resize(const context *cx, const age_step *s) {
  return changes_total(cx) && !s->resized;
}

static void set_band(const context *cx, banded_source *x, int c, double eta,
                     double depth) {
  const double young = x->whole.cell[c].young, old = cx->size - young;
  const double reach = sqrt(2 * depth) * cx->chain->shock;
  x->lo[c] = INFINITY;
  x->hi[c] = 0;
  for (int side = -1; side <= (reach > 0); side += 2) {
    const shifted *at = latest_hazards(cx, eta + side * reach);
    const double first = young * at->hazard[0], second = old * at->hazard[1];
    const double arrivals = x->whole.arrivals * at->odds;
    const double noise = count_reach(
        first * at->stay[0] + second * at->stay[1] + arrivals, depth);
    x->lo[c] = fmin(x->lo[c], first + second + arrivals - noise);
    x->hi[c] = fmax(x->hi[c], first + second + arrivals + noise);
  }
  x->least = fmin(x->least, x->lo[c]);
  x->most = fmax(x->most, x->hi[c]);
}

/* A light cell gets a narrow band, which drops no more than trimming would. */
static banded_source source_of(const context *cx, const age_step *s) {
  const renewal_step *renew = &s->renew;
  arena_reset(cx->memory.node);
  banded_source x = {.least = INFINITY};
  x.whole = x.near =
      markov_source_new(cx, cx->memory.node, &renew->in, is_to_resize(cx, s),
                        renew->y, renew->mean_eta);
  const size_t cells = (size_t)x.whole.n;
  if (is_exact(renew->y))
    return x;
  x.near.cell = (struct markov_cell *)arena_take(cx->memory.node, cells,
                                                 sizeof *x.near.cell);
  x.lo = arena_doubles(cx->memory.node, cells);
  x.hi = arena_doubles(cx->memory.node, cells);
  const double depth = cx->accuracy.depth - log1p(renew->in.leeway);
  for (int c = 0; c < x.whole.n; c++) {
    const double light =
        cx->accuracy.logs ? 0 : fmin(x.whole.cell[c].log_mass, 0);
    set_band(cx, &x, c, renew->mean_eta, fmax(depth + light, LEAST_DEPTH));
  }
  filter_work(cx, (cx->chain->shock > 0 ? 150.0 : 30.0) * x.whole.n);
  return x;
}

/* The log probability of a count. Logarithms drop nothing. */
static double count_log_prob(const context *cx, banded_source *x, double y,
                             double eta, markov_score *score) {
  if (x->lo) {
    x->near.n = 0;
    for (int c = 0; c < x->whole.n; c++)
      if (cx->accuracy.logs || (y >= x->lo[c] && y <= x->hi[c]))
        x->near.cell[x->near.n++] = x->whole.cell[c];
    filter_work(cx, 10.0 + x->whole.n + 20.0 * x->near.n);
  }
  markov_set_count(cx, &x->near, y);
  return markov_log_prob(cx, &x->near, eta, score);
}

/* With excess zeros the counts run from 0. */
static age_distribution plausible_counts(const context *cx,
                                         const banded_source *x, double eta) {
  double hi = x->most;
  if (is_open(cx->chain) && cx->chain->shock > 0 && x->whole.n > 0) {
    const double young = x->whole.cell[x->whole.n - 1].young;
    const double units[2] = {young, cx->size - young};
    const double limit = hidden_count_limit(cx, units, eta, cx->chain->shock);
    hi = fmin(hi, limit + count_reach(limit, cx->accuracy.depth));
  }
  if (is_open(cx->chain) && !(hi <= MOST_OPEN_COUNT))
    stop_work();
  const double lo = cx->chain->zeros > 0 ? 0 : x->least;
  filter_work(cx, cx->counts ? 50 : fmax(hi - lo, 0));
  return distribution_between(cx, cx->memory.tape, lo, hi);
}

/* The source is not kept, since the backward pass can find it again. */
static void markov_forward(const context *cx, age_step *s) {
  banded_source source = source_of(cx, s);
  markov_score score;
  const double eta = s->renew.mean_eta;
  if (is_exact(s->renew.y)) {
    s->log_prob = count_log_prob(cx, &source, s->renew.y.lo, eta, &score);
    s->out = distribution_of_count(cx, cx->memory.tape, s->renew.y.lo);
    return;
  }
  s->out = plausible_counts(cx, &source, eta);
  if (is_within_gap(cx, s)) {
    gap_forward(cx, &source, s);
    return;
  }
  const int first = node_below(cx->counts, fmin(source.least, source.most));
  for (int i = 0, k = s->out.line->lo; i < s->out.cells; i++, k++) {
    const double log_prob =
        k > 0 && k < first
            ? -INFINITY
            : count_log_prob(cx, &source, node_count(cx->counts, k), eta,
                             &score);
    s->out.mass[i] = mass_of_log(cx, log_prob + log(node_width(cx->counts, k)));
  }
}

static void counts_backward(const context *cx, banded_source *x,
                            const age_step *s, const double *beta_out,
                            double *prob, markov_score *sum) {
  const age_distribution *out = &s->out;
  const markov_source *near = &x->near;
  for (int i = 0; i < out->cells; i++) {
    const double weight =
        mass_value(cx, mass_times(cx, out->mass[i], beta_out[i]));
    if (!(weight > 0))
      continue;
    markov_score own;
    count_log_prob(cx, x, node_count(out->counts, out->line->lo + i),
                   s->renew.mean_eta, &own);
    markov_score_add(sum, &own, weight);
    for (int c = 0; c < near->n && own.prob > 0; c++)
      prob[near->cell[c].origin] += weight * own.prob * near->cell[c].prob;
  }
}

static void markov_backward(const context *cx, const age_step *s,
                            double *beta_out, double *beta_in,
                            step_score *score) {
  const age_distribution *in = &s->renew.in, *out = &s->out;
  banded_source source = source_of(cx, s);
  double *prob =
      (double *)arena_zeros(cx->memory.node, (size_t)in->cells, sizeof(double));
  markov_score sum = {0};
  if (is_within_gap(cx, s))
    gap_backward(cx, &source, s, beta_out, prob, &sum);
  else
    counts_backward(cx, &source, s, beta_out, prob, &sum);
  const int top = out->cells - 1;
  if (top >= 0 && is_missing(s->renew.y) && is_open(cx->chain))
    cx->error->edges +=
        mass_value(cx, mass_times(cx, out->mass[top], beta_out[top]));
  const line row = only_line(in);
  for (int i = 0, c = row.at; i < row.n; i++, c++) {
    sum.young -= prob[c] * node_count(in->counts, row.lo + i);
    const double renews = !(prob[c] > 0)      ? mass_zero(cx)
                          : cx->accuracy.logs ? log(prob[c]) - in->mass[c]
                                              : prob[c] / in->mass[c];
    beta_in[c] = mass_plus(
        cx, beta_in[c],
        mass_plus(cx, renews, cx->accuracy.logs ? log(sum.zero) : sum.zero));
  }
  markov_score_record(cx, &sum, 1, is_to_resize(cx, s), score);
}

/* From one count, or a few far apart, the source changes the total itself. */
static double hidden_forward(const context *cx, age_plan *plan,
                             const age_distribution *in, double eta,
                             age_record *record) {
  age_step *s = record->step = age_step_new(cx, in, plan->y, eta);
  s->resized = changes_total(cx) && in->cells != 1 && !in->counts;
  if (s->resized)
    s->renew.in = resize_forward(cx, in);
  markov_forward(cx, s);
  return s->log_prob;
}

static void hidden_backward(const context *cx, const age_record *record,
                            double *beta_out, double *beta_in,
                            step_score *score) {
  resized_step_backward(cx, record->step, markov_backward, beta_out, beta_in,
                        score);
}

const age_method hidden_count = {hidden_forward, hidden_backward};
