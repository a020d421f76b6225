/* A change of total. Units that leave are chosen uniformly, which is to thin
 * each class binomially given the new total. Units that join have independent
 * ages, which is to add a Poisson number to each class given the new total. */
#include "filter_index.h"

#include <Rmath.h>

typedef enum { COUNT_LINES, LAY_OUT, FORWARD, BACKWARD } resize_task;

typedef struct {
  resize_task task;
  table *table;
  const age_law *in;
  age_law *out;
  const double *beta_out;
  double *beta_in;
  int l;        /* the line of `in` in hand */
  double least; /* smaller weights leave that line nothing that matters */
  double lines; /* an upper bound, from COUNT_LINES */
} resizing;

static table *resize_tables(filter *f, int t) {
  tables_limit(f);
  if (f->resize && f->resize_time == t)
    return f->resize;
  const double before = size_at(f->chain, t - 1), change = f->size - before;
  f->resize_time = t;
  f->resize =
      (table *)arena_zeros(&f->tables, (size_t)f->order + 1, sizeof(table));
  chain_equilibrium(f->chain, t, shift_at(f->chain, t), &f->trial, f->mean_out);
  for (int j = 0; j <= f->order; j++) {
    f->resize[j].kind = change > 0 ? TABLE_JOIN : TABLE_THIN;
    f->resize[j].prob = change > 0 ? change * f->mean_out[j] : f->size / before;
    f->resize[j].rest = change > 0 ? 0 : -change / before;
  }
  return f->resize;
}

/* One cell's part, where the last two classes share `total` units. */
static inline void resize_cell(const filter *f, resizing *r, int c,
                               const binomial_row *running,
                               const binomial_row *last, int lo, int hi,
                               int total, int cell, double weight) {
  const double *a = running->value + (lo - running->lo);
  const double *b = last->value + (total - lo - last->lo);
  const int n = hi - lo + 1;
  if (r->task == FORWARD) {
    double *restrict to = r->out->mass + cell;
    const double mass = mass_times(f, weight, r->in->mass[c]);
    for (int k = 0; f->logs && k < n; k++)
      to[k] = log_add(to[k], mass + a[k] + b[-k]);
    for (int k = 0; !f->logs && k < n; k++)
      to[k] += mass * a[k] * b[-k];
    return;
  }
  const double *beta = r->beta_out + cell;
  double sum = mass_zero(f);
  for (int k = 0; f->logs && k < n; k++)
    sum = log_add(sum, beta[k] + a[k] + b[-k]);
  for (int k = 0; !f->logs && k < n; k++)
    sum += beta[k] * a[k] * b[-k];
  r->beta_in[c] = mass_plus(f, r->beta_in[c], mass_times(f, weight, sum));
}

/* The line in hand, given that the younger classes become f->moved. */
static void resize_line(filter *f, resizing *r, int total, double weight) {
  const int p = f->order;
  const line row = r->in->line[r->l];
  const binomial_row *running = table_rows(f, r->table + p - 1, row.lo, row.n);
  const binomial_row *last =
      table_rows(f, r->table + p, row.total - row.lo - row.n + 1, row.n) +
      row.n - 1;
  const line *to = NULL;
  int least = total + 1, most = -1;
  for (int i = 0; i < row.n; i++, running++) {
    const int lo = max_int(running->lo, total - last[-i].hi);
    const int hi = min_int(running->hi, total - last[-i].lo);
    if (lo > hi)
      continue;
    least = min_int(least, lo);
    most = max_int(most, hi);
    if (r->task >= FORWARD) {
      to = to ? to : line_of(f, r->out, f->moved);
      resize_cell(f, r, row.at + i, running, last - i, lo, hi, total,
                  to->at + lo - to->lo, weight);
      filter_work(f, (f->logs ? 20.0 : 0.7) * (hi - lo));
    }
  }
  if (r->task == LAY_OUT && least <= most)
    layout_add(f, r->out, f->moved, p - 1, least, most, total);
  filter_work(f, 30 + 3.0 * row.n);
}

/* Each way in which classes j ... order - 2 can change. */
static void resize_classes(filter *f, resizing *r, int j, int total,
                           double weight) {
  if (j == f->order - 1) {
    r->lines++;
    if (r->task != COUNT_LINES)
      resize_line(f, r, total, weight);
    return;
  }
  const binomial_row row =
      *table_row(f, r->table + j, line_key(f, r->in, r->l)[j]);
  filter_work(f, 5.0 * (row.hi - row.lo));
  for (int k = row.lo; k <= min_int(row.hi, total); k++) {
    const double part = mass_times(f, weight, row.value[k - row.lo]);
    f->moved[j] = k;
    if (part > r->least)
      resize_classes(f, r, j + 1, total - k, part);
  }
}

static void resize_law(filter *f, resizing *r, int t, resize_task task) {
  const double before = size_at(f->chain, t - 1), change = f->size - before;
  const double log_total =
      change > 0
          ? dpois(change, change, 1)
          : dbinom_raw(f->size, before, f->size / before, -change / before, 1);
  r->task = task;
  r->table = resize_tables(f, t);
  for (r->l = 0; r->l < r->in->lines; r->l++) {
    const line row = r->in->line[r->l];
    double mass = 0;
    for (int i = 0; !f->logs && i < row.n; i++)
      mass += r->in->mass[row.at + i];
    r->least = f->logs ? -INFINITY : f->tolerance / (mass + f->tolerance);
    if (row.n > 0)
      resize_classes(f, r, 0, f->size, mass_of_log(f, -log_total));
  }
}

age_law resize_forward(filter *f, const age_law *in, int t) {
  resizing r = {.in = in};
  resize_law(f, &r, t, COUNT_LINES);
  arena_reset(&f->brief);
  age_law layout = layout_new(f, &f->brief, r.lines);
  r.out = &layout;
  resize_law(f, &r, t, LAY_OUT);
  age_law out = layout_finish(f, &f->tape, &layout);
  law_add_index(f, &f->tape, &out);
  r.out = &out;
  resize_law(f, &r, t, FORWARD);
  return law_trimmed(f, &f->tape, &out, 0);
}

void resize_backward(filter *f, const age_law *in, const age_law *out, int t,
                     const double *beta_out, double *beta_in,
                     step_score *score) {
  age_law whole = law_untrimmed(out);
  double *beta = masses_new(f, &f->backward, in->cells);
  resizing r = {.in = in, .out = &whole, .beta_out = beta_out, .beta_in = beta};
  law_add_sensitivity(f, out, beta_out);
  resize_law(f, &r, t, BACKWARD);
  for (int c = 0; c < in->cells; c++)
    beta_in[c] = mass_plus(f, beta_in[c], beta[c]);
  const int p = f->order, joined = f->size - size_at(f->chain, t - 1);
  if (!score || joined < 0)
    return;
  const double prob = law_means(f, out, beta_out, f->mean_out);
  law_means(f, in, beta, f->mean_in);
  chain_equilibrium(f->chain, t, shift_at(f->chain, t), &f->trial, f->units);
  f->excess[p] = 0;
  for (int j = 0; j < p; j++) {
    f->excess[j] = f->mean_out[j] - f->mean_in[j] - prob * joined * f->units[j];
    f->excess[p] -= f->excess[j];
  }
  equilibrium_score(f, &f->trial, f->excess, score->hazard);
}
