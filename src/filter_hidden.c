/* A step of order 1 from or to a count that is missing, as a sum over counts.
 */
#include "filter_parts.h"

/* However light a cell, it is followed to this depth. */
#define LEAST_DEPTH 5.0

static bool is_to_resize(const filter *f, const age_step *s) {
  return changes_total(f, s->renew.t) && !s->resized;
}

static void set_band(filter *f, banded_source *x, int c, double shift,
                     double depth) {
  const double young = x->whole.cell[c].young, old = f->size - young;
  const double reach = sqrt(2 * depth) * f->chain->shock;
  const shifted *at = &f->now;
  x->lo[c] = INFINITY;
  x->hi[c] = 0;
  for (int side = -1; side <= (reach > 0); side += 2) {
    if (at->shift != shift + side * reach)
      shift_hazards(f->chain->hazard, 2, shift + side * reach, &f->now);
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
static banded_source source_of(filter *f, const age_step *s) {
  const renewal_step *renew = &s->renew;
  arena_reset(&f->node);
  banded_source x = {.least = INFINITY};
  x.whole = x.near =
      markov_source_new(f, &f->node, &renew->in, renew->t, is_to_resize(f, s),
                        renew->y, renew->mean_shift);
  const size_t cells = (size_t)x.whole.n;
  if (renew->y >= 0)
    return x;
  x.near.cell =
      (struct markov_cell *)arena_take(&f->node, cells, sizeof *x.near.cell);
  x.lo = arena_doubles(&f->node, cells);
  x.hi = arena_doubles(&f->node, cells);
  const double depth = f->depth - log1p(renew->in.looseness);
  for (int c = 0; c < x.whole.n; c++) {
    const double light = f->logs ? 0 : fmin(x.whole.cell[c].log_mass, 0);
    set_band(f, &x, c, renew->mean_shift, fmax(depth + light, LEAST_DEPTH));
  }
  filter_work(f, (f->chain->shock > 0 ? 150.0 : 30.0) * x.whole.n);
  return x;
}

/* The log probability of a count. Logarithms drop nothing. */
static double count_log_prob(filter *f, banded_source *x, double y,
                             double shift, markov_score *score) {
  if (x->lo) {
    x->near.n = 0;
    for (int c = 0; c < x->whole.n; c++)
      if (f->logs || (y >= x->lo[c] && y <= x->hi[c]))
        x->near.cell[x->near.n++] = x->whole.cell[c];
    filter_work(f, 10.0 + x->whole.n + 20.0 * x->near.n);
  }
  markov_set_count(f, &x->near, y);
  return markov_log_prob(f, &x->near, shift, score);
}

/* With excess zeros the counts run from 0. */
static age_law plausible_counts(filter *f, const banded_source *x,
                                double shift) {
  double hi = x->most;
  if (is_open(f->chain) && f->chain->shock > 0 && x->whole.n > 0) {
    const double young = x->whole.cell[x->whole.n - 1].young;
    const double units[2] = {young, f->size - young};
    const double limit =
        hidden_count_limit(f, x->whole.t, units, shift, f->chain->shock);
    hi = fmin(hi, limit + count_reach(limit, f->depth));
  }
  if (is_open(f->chain) && !(hi <= MOST_OPEN_COUNT))
    stop_work();
  const double lo = f->chain->zeros > 0 ? 0 : x->least;
  filter_work(f, f->counts ? 50 : fmax(hi - lo, 0));
  return law_between(f, &f->tape, lo, hi);
}

/* The source is not kept, since the backward pass can find it again. */
void markov_forward(filter *f, age_step *s) {
  banded_source source = source_of(f, s);
  markov_score score;
  const double shift = s->renew.mean_shift;
  if (s->renew.y >= 0) {
    s->log_prob = count_log_prob(f, &source, s->renew.y, shift, &score);
    s->out = markov_certain(f, &f->tape, s->renew.y);
    return;
  }
  s->out = plausible_counts(f, &source, shift);
  if (is_within_gap(f, s)) {
    gap_forward(f, &source, s);
    return;
  }
  const int first = node_below(f->counts, fmin(source.least, source.most));
  for (int i = 0, k = s->out.line->lo; i < s->out.cells; i++, k++) {
    const double log_prob =
        k > 0 && k < first
            ? -INFINITY
            : count_log_prob(f, &source, node_count(f->counts, k), shift,
                             &score);
    s->out.mass[i] = mass_of_log(f, log_prob + log(node_width(f->counts, k)));
  }
}

static void counts_backward(filter *f, banded_source *x, const age_step *s,
                            const double *beta_out, double *prob,
                            markov_score *sum) {
  const age_law *out = &s->out;
  const markov_source *near = &x->near;
  for (int i = 0; i < out->cells; i++) {
    const double weight =
        mass_value(f, mass_times(f, out->mass[i], beta_out[i]));
    if (!(weight > 0))
      continue;
    markov_score own;
    count_log_prob(f, x, node_count(out->counts, out->line->lo + i),
                   s->renew.mean_shift, &own);
    markov_score_add(sum, &own, weight);
    for (int c = 0; c < near->n && own.prob > 0; c++)
      prob[near->cell[c].origin] += weight * own.prob * near->cell[c].prob;
  }
}

void markov_backward(filter *f, const age_step *s, const double *beta_out,
                     double *beta_in, step_score *score) {
  const age_law *in = &s->renew.in, *out = &s->out;
  banded_source source = source_of(f, s);
  double *prob =
      (double *)arena_zeros(&f->node, (size_t)in->cells, sizeof(double));
  markov_score sum = {0};
  if (is_within_gap(f, s))
    gap_backward(f, &source, s, beta_out, prob, &sum);
  else
    counts_backward(f, &source, s, beta_out, prob, &sum);
  const int top = out->cells - 1;
  if (top >= 0 && s->renew.y < 0 && is_open(f->chain))
    f->truncation +=
        mass_value(f, mass_times(f, out->mass[top], beta_out[top]));
  const line row = only_line(in);
  double young = 0;
  for (int i = 0, c = row.at; i < row.n; i++, c++) {
    young += prob[c] * node_count(in->counts, row.lo + i);
    const double renews = !(prob[c] > 0) ? mass_zero(f)
                          : f->logs      ? log(prob[c]) - in->mass[c]
                                         : prob[c] / in->mass[c];
    beta_in[c] =
        mass_plus(f, beta_in[c],
                  mass_plus(f, renews, f->logs ? log(sum.idle) : sum.idle));
  }
  markov_score_record(f, s->renew.t, &sum, is_to_resize(f, s), young, score);
}
