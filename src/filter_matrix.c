/* The matrix of a missing step at time 0 under a shock, for small chains.
 * Finding the stationary law takes that step dozens of times, and with the
 * matrix each costs a small part of a sum over the shock's nodes. */
#include "filter_index.h"

#define MOST_ENTRIES 3e6

/* Each state leads to one state for every choice of renewals in the young
 * classes and in the two that merge. */
static double count_entries(filter *f, const age_law *whole) {
  double entries = 0;
  for (int l = 0; l < whole->lines; l++) {
    double choices = (whole->line[l].total + 1.0) * whole->line[l].n;
    for (int j = 0; j < f->order - 1; j++)
      choices *= line_key(f, whole, l)[j] + 1;
    entries += choices;
  }
  return entries;
}

/* The base probabilities must not underflow, since the shock can make any of
 * them matter. They have the most room under the shift that centres the logits,
 * which goes to f->trial. */
static bool centre_hazards(filter *f) {
  double lo = INFINITY, hi = -INFINITY;
  for (int j = 0; j <= f->order; j++) {
    const double h = f->chain->hazard[j], logit = log(h / (1 - h));
    lo = isfinite(logit) ? fmin(lo, logit) : lo;
    hi = isfinite(logit) ? fmax(hi, logit) : hi;
  }
  shift_hazards(f->chain->hazard, f->order + 1, lo <= hi ? -(lo + hi) / 2 : 0,
                &f->trial);
  return lo > hi || f->size * log1p(exp((hi - lo) / 2)) < 600;
}

typedef struct {
  step_matrix *matrix;
  table *renewals; /* by class, centred and unpruned */
  double *merged;  /* law of the last two classes' renewals */
  double *weight;  /* of the shock, by count */
  size_t used;
} builder;

static const binomial_row *renewal_row(filter *f, builder *b, int j, int n) {
  table *tab = b->renewals + j;
  if (!tab->row[n].value)
    tab->row[n] = binomial_band(&f->kept, n, tab->prob, tab->rest, 1e-300);
  return tab->row + n;
}

static void merge_last_two(filter *f, builder *b) {
  const int p = f->order;
  const binomial_row *young = renewal_row(f, b, p - 1, f->state[p - 1]);
  const binomial_row *old = renewal_row(f, b, p, f->state[p]);
  memset(b->merged, 0, sizeof(double) * ((size_t)f->size + 1));
  for (int r = young->lo; r <= young->hi; r++)
    for (int s = old->lo; s <= old->hi; s++)
      b->merged[r + s] += young->value[r - young->lo] * old->value[s - old->lo];
}

/* Appends the entries from f->state, given that the classes before j have
 * `renewed` renewals with probability `prob` and left f->moved. */
static void append_entries(filter *f, builder *b, int j, int renewed,
                           double prob) {
  const int p = f->order;
  if (j < p - 1) {
    const binomial_row *row = renewal_row(f, b, j, f->state[j]);
    for (int r = row->lo; r <= row->hi; r++) {
      f->moved[j + 1] = f->state[j] - r;
      append_entries(f, b, j + 1, renewed + r, prob * row->value[r - row->lo]);
    }
    return;
  }
  for (int r = 0; r <= f->state[p - 1] + f->state[p]; r++) {
    const double entry = prob * b->merged[r] * b->weight[renewed + r];
    if (entry < f->tolerance * 1e-6)
      continue;
    f->moved[0] = renewed + r;
    b->matrix->column[b->used] =
        line_of(f, &f->whole, f->moved)->at + f->moved[p - 1];
    b->matrix->entry[b->used++] = entry;
  }
}

static void append_run(filter *f, builder *b, int l, int first, int count,
                       double *logs) {
  const age_law *whole = &f->whole;
  const double shock = f->chain->shock;
  const shock_grid grid = shock_grid_at(
      shift_at(f->chain, 0), shock, shock_spacing(shock, f->size, INFINITY));
  const state_run run = {f->excess, count, 1, 0};
  law_units(f, whole, l, first, f->excess);
  for (int y = 0; y <= f->size; y++)
    shock_weights(&f->nodes, &grid, &run, y, logs + (size_t)y * SHOCK_RUN,
                  NULL);
  for (int i = 0; i < count; i++) {
    const int cell = whole->line[l].at + first + i;
    law_state(f, whole, l, first + i, f->state);
    double centred = 0;
    for (int j = 0; j <= f->order; j++)
      centred += f->state[j] * f->trial.log_scale[j];
    /* Only an impossible count can have a larger weight than this. */
    for (int y = 0; y <= f->size; y++)
      b->weight[y] = exp(
          fmin(logs[y * SHOCK_RUN + i] + centred - f->trial.shift * y, 700));
    merge_last_two(f, b);
    b->matrix->from[cell] = (int)b->used;
    append_entries(f, b, 0, 0, 1);
    b->matrix->to[cell] = (int)b->used;
  }
  filter_work(f, 1000.0 * f->size * count);
}

const step_matrix *step_matrix_new(filter *f) {
  const age_law *whole = &f->whole;
  const double entries = count_entries(f, whole), counts = f->size + 1.0;
  if (f->logs || entries > MOST_ENTRIES || !centre_hazards(f))
    return NULL;
  builder b = {(step_matrix *)scratch(1, sizeof(step_matrix)),
               (table *)scratch(f->order + 1, sizeof(table)),
               scratch_doubles(counts), scratch_doubles(counts), 0};
  b.matrix->rows = whole->cells;
  b.matrix->from = scratch_ints(whole->cells);
  b.matrix->to = scratch_ints(whole->cells);
  b.matrix->column = arena_ints(&f->kept, (size_t)entries);
  b.matrix->entry = arena_doubles(&f->kept, (size_t)entries);
  for (int j = 0; j <= f->order; j++) {
    b.renewals[j].prob = f->trial.hazard[j];
    b.renewals[j].rest = f->trial.stay[j];
    b.renewals[j].row = (binomial_row *)scratch(counts, sizeof(binomial_row));
  }
  double *logs = scratch_doubles(counts * SHOCK_RUN);
  for (int l = 0; l < whole->lines; l++)
    for (int i = 0; i < whole->line[l].n; i += SHOCK_RUN)
      append_run(f, &b, l, i, min_int(SHOCK_RUN, whole->line[l].n - i), logs);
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
