/* A step at order 0 or 1, where the count is the whole of the ages. A linear
 * predictor only reweights the source's cells, as in filter/observed.c, so all
 * the nodes of a grid share its probabilities. */
#include "filter/markov.h"
#include "distributions/negbin.h"
#include "filter/curve.h"
#include "filter/equilibrium.h"

/* Scaled probabilities serve other tilts while these change them by less than
 * exp() of this. */
#define MOST_RETILT 200

/* Sets each cell's `prob` in proportion to exp(log_joint + slope young), and
 * returns the logarithm of their sum. */
static double tilt_cells(markov_source *s, double slope) {
  struct markov_cell *cell = s->cell;
  const double first = cell->young;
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
    factor = change == 0 || cell[c].young - cell[c - 1].young == s->stride
                 ? factor * ratio
                 : exp(change * (cell[c].young - first));
    sum += cell[c].prob = cell[c].scaled * factor;
  }
  const double scale = sum > 0 ? 1 / sum : 0;
  for (int c = 0; c < s->n; c++)
    cell[c].prob *= scale;
  return s->top + slope * first + log(sum);
}

static double plain_log_prob(const context *cx, markov_source *s, double eta,
                             markov_score *score) {
  const int p = cx->order;
  const shifted *at = latest_hazards(cx, eta);
  const double slope = at->log_scale[p] - at->log_scale[0];
  double log_prob = s->cell->log_joint + slope * s->cell->young, renewed = 0;
  s->cell->prob = 1;
  if (s->n > 1)
    log_prob = tilt_cells(s, slope);
  for (int c = 0; c < s->n; c++) {
    renewed += s->cell[c].prob * s->cell[c].renewed;
    score->shock += s->cell[c].prob * s->cell[c].rising;
    score->young += s->cell[c].prob * s->cell[c].young;
    score->edge += s->cell[c].edge ? s->cell[c].prob : 0;
  }
  score->young_residual = renewed - score->young * at->hazard[0];
  filter_work(cx, 40 + 5.0 * s->n);
  const double others = s->y - renewed, mean = s->arrivals * at->odds,
               v = s->dispersion;
  if (v == 0) {
    score->old_residual =
        others - (cx->size - score->young) * at->hazard[p] - mean;
    return log_prob + eta * s->y - cx->size * at->log_scale[p] -
           s->arrivals * (at->odds - 1);
  }
  /* Negative binomial arrivals meet a linear predictor only at order 0. */
  score->old_residual = negbin_residual(others, mean, v);
  score->shock += cx->wants.score ? negbin_slope(others, mean, v) : 0;
  const double change = v * (mean - s->arrivals) / (1 + v * s->arrivals);
  return log_prob + eta * s->y -
         (s->y + 1 / v) * (change > -0.5
                               ? log1p(change)
                               : log((1 + v * mean) / (1 + v * s->arrivals)));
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
static double shocked_log_prob(const context *cx, markov_source *s, double eta,
                               markov_score *score) {
  const int p = cx->order, width = expected_width(p + 1);
  const int half = s->n / 2;
  const double middle = s->cell[half].young;
  const double usual[2] = {middle, cx->size - middle};
  const shock_grid grid = shock_grid_for(cx, s->y, s->y, usual + 1 - p, eta);
  double logs[SHOCK_RUN], expected[SHOCK_RUN * 4], top = -DBL_MAX, sum = 0;
  for (int first = 0; first < s->n;) {
    struct markov_cell *cell = s->cell + first;
    const double units[2] = {cell->young, cx->size - cell->young};
    state_run run = {units + 1 - p, 1, s->stride, s->arrivals};
    while (s->stride <= MOST_RUN_STRIDE &&
           run.count < min_int(SHOCK_RUN, s->n - first) &&
           cell[run.count].young - cell[run.count - 1].young == s->stride)
      run.count++;
    shock_weights(shock_nodes_of(cx), &grid, &run, s->y, logs, expected);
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
                                    (cx->size - cell->young) * e[p] - e[p + 2],
                                e[p + 1],
                                0,
                                0,
                                cell->young,
                                cell->edge};
      markov_score_add(score, &own, term);
      sum += term;
    }
    first += run.count;
    filter_work(cx, 300 + 60 * run.count);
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

double with_excess_zero(double log_renews, double log_zero,
                        markov_score *score) {
  score->prob = 1;
  if (log_zero == -INFINITY)
    return log_renews;
  const double total = log_add(log_renews, log_zero);
  score_scale(score, exp(log_renews - total));
  score->zero = exp(log_zero - total);
  return total;
}

double markov_log_prob(const context *cx, markov_source *source, double eta,
                       markov_score *score) {
  memset(score, 0, sizeof *score);
  const double log_prob = source->n == 0 ? -INFINITY
                          : cx->chain->shock > 0
                              ? shocked_log_prob(cx, source, eta, score)
                              : plain_log_prob(cx, source, eta, score);
  const bool zero = source->y == 0 && cx->chain->zeros > 0;
  return with_excess_zero(log_prob + source->log_renews,
                          zero ? source->log_zeros : -INFINITY, score);
}

void markov_score_record(const context *cx, const markov_score *part,
                         double weight, bool resize, step_score *score) {
  cx->error->edges += weight * part->edge;
  if (!score)
    return;
  const double zeros = cx->chain->zeros;
  score->hazard[0] += weight * part->young_residual;
  score->hazard[cx->order] += weight * part->old_residual;
  score->common += weight * (part->young_residual + part->old_residual);
  score->shock += weight * part->shock;
  if (zeros > 0)
    score->zeros += weight * (part->zero / zeros - part->prob / (1 - zeros));
  const int joined = resize ? cx->size - size_at(cx->chain, cx->t - 1) : 0;
  if (joined > 0) {
    const equilibrium *from = newcomers(cx);
    const double young =
        weight * (part->young - part->prob * joined * from->share[0]);
    equilibrium_score(cx, &from->at, &young, score->hazard);
  }
}
