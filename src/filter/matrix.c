/* The matrix of a missing step at time 0 under a shock, for small chains.
 * Finding the stationary distribution takes that step dozens of times, and with
 * the matrix each costs a small part of a sum over the shock's nodes. */
#include "filter/index.h"
#include "filter/stationary.h"

#define MOST_ENTRIES 3e6

/* Each state leads to one state for every choice of renewals in the young
 * classes and in the two that merge. */
static double count_entries(const context *cx, const age_distribution *whole) {
  double entries = 0;
  for (int l = 0; l < whole->lines; l++) {
    double choices = (whole->line[l].total + 1.0) * whole->line[l].n;
    for (int j = 0; j < cx->order - 1; j++)
      choices *= line_key(cx, whole, l)[j] + 1;
    entries += choices;
  }
  return entries;
}

/* The base probabilities must not underflow, since the shock can make any of
 * them matter. They have the most room under the linear predictor that centres
 * the logits, which goes to *at. */
static bool centre_hazards(const context *cx, shifted *at) {
  double lo = INFINITY, hi = -INFINITY;
  for (int j = 0; j <= cx->order; j++) {
    const double h = cx->chain->hazard[j], logit = log(h / (1 - h));
    lo = isfinite(logit) ? fmin(lo, logit) : lo;
    hi = isfinite(logit) ? fmax(hi, logit) : hi;
  }
  *at = hazards_under(cx, lo <= hi ? -(lo + hi) / 2 : 0);
  return lo > hi || cx->size * log1p(exp((hi - lo) / 2)) < 600;
}

typedef struct {
  step_matrix *matrix;
  table *renewals; /* by class, centred and unpruned */
  double *merged;  /* distribution of the last two classes' renewals */
  double *weight;  /* of the shock, by count */
  const age_distribution *whole;
  shifted centred;
  int *state, *moved; /* before and after the step */
  size_t used;
} builder;

static const binomial_row *renewal_row(const context *cx, builder *b, int j,
                                       int n) {
  table *tab = b->renewals + j;
  if (!tab->row[n].value)
    tab->row[n] =
        binomial_band(cx->memory.kept, n, tab->prob, tab->rest, 1e-300);
  return tab->row + n;
}

static void merge_last_two(const context *cx, builder *b) {
  const int p = cx->order;
  const binomial_row *young = renewal_row(cx, b, p - 1, b->state[p - 1]);
  const binomial_row *old = renewal_row(cx, b, p, b->state[p]);
  memset(b->merged, 0, sizeof(double) * ((size_t)cx->size + 1));
  for (int r = young->lo; r <= young->hi; r++)
    for (int s = old->lo; s <= old->hi; s++)
      b->merged[r + s] += young->value[r - young->lo] * old->value[s - old->lo];
}

/* Appends the entries from b->state, given that the classes before j have
 * `renewed` renewals with probability `prob` and left b->moved. */
static void append_entries(const context *cx, builder *b, int j, int renewed,
                           double prob) {
  const int p = cx->order;
  if (j < p - 1) {
    const binomial_row *row = renewal_row(cx, b, j, b->state[j]);
    for (int r = row->lo; r <= row->hi; r++) {
      b->moved[j + 1] = b->state[j] - r;
      append_entries(cx, b, j + 1, renewed + r, prob * row->value[r - row->lo]);
    }
    return;
  }
  for (int r = 0; r <= b->state[p - 1] + b->state[p]; r++) {
    const double entry = prob * b->merged[r] * b->weight[renewed + r];
    if (entry < cx->accuracy.tolerance * 1e-6)
      continue;
    b->moved[0] = renewed + r;
    b->matrix->column[b->used] =
        line_of(cx, b->whole, b->moved)->at + b->moved[p - 1];
    b->matrix->entry[b->used++] = entry;
  }
}

static void append_run(const context *cx, builder *b, int l, int first,
                       int count, double *logs) {
  const age_distribution *whole = b->whole;
  double *units = class_doubles(cx);
  const double shock = cx->chain->shock;
  const shock_grid grid = shock_grid_at(
      eta_at(cx->chain, 0), shock, shock_spacing(shock, cx->size, INFINITY));
  const state_run run = {units, count, 1, 0};
  distribution_units(cx, whole, l, first, units);
  for (int y = 0; y <= cx->size; y++)
    shock_weights(shock_nodes_of(cx), &grid, &run, y,
                  logs + (size_t)y * SHOCK_RUN, NULL);
  for (int i = 0; i < count; i++) {
    const int cell = whole->line[l].at + first + i;
    distribution_state(cx, whole, l, first + i, b->state);
    double centred = 0;
    for (int j = 0; j <= cx->order; j++)
      centred += b->state[j] * b->centred.log_scale[j];
    /* Only an impossible count can have a larger weight than this. */
    for (int y = 0; y <= cx->size; y++)
      b->weight[y] = exp(
          fmin(logs[y * SHOCK_RUN + i] + centred - b->centred.eta * y, 700));
    merge_last_two(cx, b);
    b->matrix->from[cell] = (int)b->used;
    append_entries(cx, b, 0, 0, 1);
    b->matrix->to[cell] = (int)b->used;
  }
  filter_work(cx, 200.0 * cx->size * count);
}

const step_matrix *step_matrix_new(const context *cx,
                                   const age_distribution *whole) {
  shifted centred;
  const double entries = count_entries(cx, whole), counts = cx->size + 1.0;
  if (cx->accuracy.logs || entries > MOST_ENTRIES ||
      !centre_hazards(cx, &centred))
    return NULL;
  builder b = {(step_matrix *)scratch(1, sizeof(step_matrix)),
               (table *)scratch(cx->order + 1, sizeof(table)),
               scratch_doubles(counts),
               scratch_doubles(counts),
               whole,
               centred,
               class_ints(cx),
               class_ints(cx),
               0};
  b.matrix->rows = whole->cells;
  b.matrix->from = scratch_ints(whole->cells);
  b.matrix->to = scratch_ints(whole->cells);
  b.matrix->column = arena_ints(cx->memory.kept, (size_t)entries);
  b.matrix->entry = arena_doubles(cx->memory.kept, (size_t)entries);
  for (int j = 0; j <= cx->order; j++) {
    b.renewals[j].prob = centred.hazard[j];
    b.renewals[j].rest = centred.stay[j];
    b.renewals[j].row = (binomial_row *)scratch(counts, sizeof(binomial_row));
  }
  double *logs = scratch_doubles(counts * SHOCK_RUN);
  for (int l = 0; l < whole->lines; l++)
    for (int i = 0; i < whole->line[l].n; i += SHOCK_RUN)
      append_run(cx, &b, l, i, min_int(SHOCK_RUN, whole->line[l].n - i), logs);
  return b.matrix;
}

void step_matrix_forward(const step_matrix *m, const double *mass,
                         double *out) {
  memset(out, 0, sizeof(double) * (size_t)m->rows);
  for (int row = 0; row < m->rows; row++)
    for (int e = m->from[row]; e < m->to[row]; e++)
      out[m->column[e]] += mass[row] * m->entry[e];
}

void step_matrix_backward(const step_matrix *m, const double *beta,
                          double *out) {
  for (int row = 0; row < m->rows; row++) {
    double sum = 0;
    for (int e = m->from[row]; e < m->to[row]; e++)
      sum += m->entry[e] * beta[m->column[e]];
    out[row] = sum;
  }
}
