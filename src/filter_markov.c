/* A step at order 0 or 1, where the count is the whole of the ages. A shift
 * only reweights the source's cells, as in filter_observed.c, so all the nodes
 * of a grid share its probabilities. */
#include "filter_parts.h"

/* Scaled probabilities serve other tilts while these change them by less than
 * exp() of this. */
#define MOST_RETILT 200

/* Sets each cell's `prob` in proportion to exp(log_joint + slope young), and
 * returns the logarithm of their sum. */
static double tilt_cells(markov_source *s, double slope) {
  struct markov_cell *cell = s->cell;
  const int first = cell->young;
  if (!(fabs(slope - s->slope) * s->span < MOST_RETILT)) {
    s->slope = slope;
    s->top = -DBL_MAX;
    for (int c = 0; c < s->n; c++) {
      cell[c].scaled = cell[c].log_joint + slope * (cell[c].young - first);
      s->top = fmax(s->top, cell[c].scaled);
    }
    for (int c = 0; c < s->n; c++)
      cell[c].scaled =
          flush_tiny(exp(cell[c].scaled - s->top) * 1e-150) * 1e150;
  }
  const double change = slope - s->slope, ratio = exp(change * s->stride);
  double factor = 1, sum = cell->prob = cell->scaled;
  for (int c = 1; c < s->n; c++) {
    factor = cell[c].young - cell[c - 1].young == s->stride
                 ? factor * ratio
                 : exp(change * (cell[c].young - first));
    sum += cell[c].prob = cell[c].scaled * factor;
  }
  const double scale = sum > 0 ? 1 / sum : 0;
  for (int c = 0; c < s->n; c++)
    cell[c].prob *= scale;
  return s->top + slope * first + log(sum);
}

static double plain_log_prob(filter *f, markov_source *s, double shift,
                             markov_score *score) {
  const int p = f->order;
  const shifted *at = &f->now;
  if (at->shift != shift || f->chain->phases > 1)
    shift_hazards(hazard_at(f->chain, s->t), p + 1, shift, &f->now);
  const double slope = at->log_scale[p] - at->log_scale[0];
  double log_prob = s->cell->log_joint + slope * s->cell->young, renewed = 0;
  s->cell->prob = 1;
  if (s->n > 1)
    log_prob = tilt_cells(s, slope);
  for (int c = 0; c < s->n; c++) {
    renewed += s->cell[c].prob * s->cell[c].renewed;
    score->young += s->cell[c].prob * s->cell[c].young;
    score->edge += s->cell[c].edge ? s->cell[c].prob : 0;
  }
  score->young_excess = renewed - score->young * at->hazard[0];
  score->old_excess = s->y - renewed -
                      (f->size - score->young) * at->hazard[p] -
                      s->arrivals * at->odds;
  filter_work(f, 40 + 5.0 * s->n);
  return log_prob + shift * s->y - f->size * at->log_scale[p] -
         s->arrivals * (at->odds - 1);
}

static void score_scale(markov_score *score, double factor) {
  const markov_score old = *score;
  memset(score, 0, sizeof *score);
  markov_score_add(score, &old, factor);
}

/* Cells further apart put the shock at different values, and gain nothing by
 * sharing its nodes. */
#define MOST_RUN_STRIDE 4

/* The sums run relative to the largest term so far. */
static double shocked_log_prob(filter *f, markov_source *s, double shift,
                               markov_score *score) {
  const int p = f->order, width = expected_width(p + 1);
  const int half = s->n / 2;
  const double middle = s->cell[half].young;
  const double usual[2] = {middle, f->size - middle};
  const shock_grid grid = shock_grid_for(f, s->t, s->y, usual + 1 - p, shift);
  double logs[SHOCK_RUN], expected[SHOCK_RUN * 4], top = -DBL_MAX, sum = 0;
  for (int first = 0; first < s->n;) {
    struct markov_cell *cell = s->cell + first;
    const int units[2] = {cell->young, f->size - cell->young};
    state_run run = {units + 1 - p, 1, s->stride, s->arrivals};
    while (s->stride <= MOST_RUN_STRIDE &&
           run.count < min_int(SHOCK_RUN, s->n - first) &&
           cell[run.count].young - cell[run.count - 1].young == s->stride)
      run.count++;
    shock_weights(&f->nodes, &grid, &run, s->y, logs, expected);
    for (int i = 0; i < run.count; i++, cell++) {
      cell->scaled = cell->log_joint + logs[i];
      if (cell->scaled > top) {
        const double shrink = sum > 0 ? exp(top - cell->scaled) : 0;
        score_scale(score, shrink);
        sum *= shrink;
        top = cell->scaled;
      }
      const double *e = expected + (size_t)i * (size_t)width;
      const double term = cell->scaled == top ? 1 : exp(cell->scaled - top);
      const markov_score own = {cell->renewed - cell->young * e[0],
                                s->y - cell->renewed -
                                    (f->size - cell->young) * e[p] - e[p + 2],
                                e[p + 1],
                                0,
                                0,
                                cell->young,
                                cell->edge};
      markov_score_add(score, &own, term);
      sum += term;
    }
    first += run.count;
    filter_work(f, 300 + 60 * run.count);
  }
  s->cell->prob = 1;
  if (s->n == 1 || !(sum > 0))
    return sum > 0 ? top : -INFINITY;
  top += log(sum);
  score_scale(score, 1 / sum);
  for (int c = 0; c < s->n; c++)
    s->cell[c].prob = exp(s->cell[c].scaled - top);
  return top;
}

double markov_log_prob(filter *f, markov_source *source, double shift,
                       markov_score *score) {
  memset(score, 0, sizeof *score);
  const double zeros = f->chain->zeros;
  double log_prob = source->n == 0 ? -INFINITY
                    : f->chain->shock > 0
                        ? shocked_log_prob(f, source, shift, score)
                        : plain_log_prob(f, source, shift, score);
  score->prob = 1;
  if (zeros == 0)
    return log_prob;
  log_prob += f->log_renews;
  if (source->y > 0)
    return log_prob;
  const double total = log_add(log_prob, f->log_zeros);
  score_scale(score, exp(log_prob - total));
  score->idle = exp(f->log_zeros - total);
  return total;
}

void markov_score_record(filter *f, int t, const markov_score *sum, bool resize,
                         double young, step_score *score) {
  f->truncation += sum->edge;
  if (!score)
    return;
  const double zeros = f->chain->zeros;
  score->hazard[0] += sum->young_excess;
  score->hazard[f->order] += sum->old_excess;
  score->common += sum->young_excess + sum->old_excess;
  score->shock += sum->shock;
  if (zeros > 0)
    score->zeros += sum->idle / zeros - sum->prob / (1 - zeros);
  const int joined = resize ? f->size - size_at(f->chain, t - 1) : 0;
  if (joined > 0) {
    double share[2];
    chain_equilibrium(f->chain, t, shift_at(f->chain, t), &f->trial, share);
    const double gained = sum->young - young - sum->prob * joined * share[0];
    const double excess[2] = {gained, -gained};
    equilibrium_score(f, &f->trial, excess, score->hazard);
  }
}

age_law markov_certain(const filter *f, arena *pool, int y) {
  const age_law x = law_of_counts(f, pool, y, 1, 1);
  x.mass[0] = f->logs ? 0 : 1;
  return x;
}

static bool is_to_resize(const filter *f, const age_step *s) {
  return changes_total(f, s->renew.t) && !s->resized;
}

static markov_source source_of(filter *f, const age_step *s) {
  arena_reset(&f->node);
  return markov_source_new(f, &f->node, &s->renew.in, s->renew.t,
                           is_to_resize(f, s), s->renew.y, s->renew.mean_shift);
}

/* The counts, in multiples of the stride, that the source can plausibly give.
 * With excess zeros they run from 0, and *first is the next that matters. */
static age_law plausible_counts(filter *f, const markov_source *source,
                                double shift, int *first) {
  const double reach = sqrt(2 * f->depth) * f->chain->shock;
  double lo = INFINITY, hi = 0, limit = is_open(f->chain) ? 0 : f->size;
  for (int c = 0; c < source->n; c++) {
    const double units[2] = {source->cell[c].young,
                             f->size - source->cell[c].young};
    if (is_open(f->chain))
      limit = fmax(limit, hidden_count_limit(f, source->t, units, shift,
                                             f->chain->shock));
    for (int side = -1; side <= 1; side += 2) {
      double variance;
      const double mean = chain_mean_count(f->chain, source->t, units,
                                           shift + side * reach, &variance);

      lo = fmin(lo, mean - count_reach(variance, f->depth));
      hi = fmax(hi, mean + count_reach(variance, f->depth));
    }
  }
  hi = fmin(hi, limit + (is_open(f->chain) ? count_reach(limit, f->depth) : 0));
  if (!(hi <= MOST_OPEN_COUNT) && is_open(f->chain))
    stop_work();
  *first = (int)ceil(fmax(fmin(lo, hi - f->stride), 0) / f->stride);
  const int from = f->chain->zeros > 0 ? 0 : *first;
  const int cells = (int)(hi / f->stride) - from + 1;
  filter_work(f, 10.0 * cells * source->n);
  *first -= from;
  return law_of_counts(f, &f->tape, from * f->stride, f->stride, cells);
}

/* The source is not kept, since the backward pass can find it again. */
void markov_forward(filter *f, age_step *s) {
  markov_source source = source_of(f, s);
  markov_score score;
  const double shift = s->renew.mean_shift;
  if (s->renew.y >= 0) {
    markov_set_count(f, &source, s->renew.y);
    s->log_prob = markov_log_prob(f, &source, shift, &score);
    s->out = markov_certain(f, &f->tape, s->renew.y);
    return;
  }
  int first;
  s->out = plausible_counts(f, &source, shift, &first);
  for (int i = 0; i < s->out.cells; i++) {
    const int y = s->out.line->lo + i * f->stride;
    s->out.mass[i] = mass_zero(f);
    if (i < first && y > 0)
      continue;
    markov_set_count(f, &source, y);
    s->out.mass[i] = mass_of_log(f, markov_log_prob(f, &source, shift, &score) +
                                        (y > 0 ? log(f->stride) : 0));
  }
}

void markov_backward(filter *f, const age_step *s, const double *beta_out,
                     double *beta_in, step_score *score) {
  const age_law *in = &s->renew.in, *out = &s->out;
  markov_source source = source_of(f, s);
  double *prob =
      (double *)arena_zeros(&f->node, (size_t)in->cells, sizeof(double));
  markov_score sum = {0}, own;
  for (int i = 0; i < out->cells; i++) {
    const double weight =
        mass_value(f, mass_times(f, out->mass[i], beta_out[i]));
    if (!(weight > 0))
      continue;
    markov_set_count(f, &source, out->line->lo + i * out->stride);
    markov_log_prob(f, &source, s->renew.mean_shift, &own);
    markov_score_add(&sum, &own, weight);
    for (int c = 0; c < source.n && own.prob > 0; c++)
      prob[source.cell[c].origin] += weight * own.prob * source.cell[c].prob;
    if (i + 1 == out->cells && s->renew.y < 0 && is_open(f->chain))
      f->truncation += weight;
  }
  const line row = in->line[0];
  double young = 0;
  for (int i = 0, c = row.at; i < row.n; i++, c++) {
    young += prob[c] * (row.lo + i * in->stride);
    const double renews = !(prob[c] > 0) ? mass_zero(f)
                          : f->logs      ? log(prob[c]) - in->mass[c]
                                         : prob[c] / in->mass[c];
    beta_in[c] =
        mass_plus(f, beta_in[c],
                  mass_plus(f, renews, f->logs ? log(sum.idle) : sum.idle));
  }
  markov_score_record(f, s->renew.t, &sum, is_to_resize(f, s), young, score);
}
