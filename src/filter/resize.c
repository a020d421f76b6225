/* A change of total. Units that leave are chosen uniformly, which is to thin
 * each class binomially given the new total. Units that join have independent
 * ages, which is to add a Poisson number to each class given the new total. */
#include "filter/resize.h"
#include "filter/equilibrium.h"
#include "filter/index.h"
#include "filter/tables.h"

#include <Rmath.h>

typedef enum { COUNT_LINES, LAY_OUT, FORWARD, BACKWARD } resize_task;

typedef struct {
  resize_task task;
  table *table;
  const age_distribution *in;
  age_distribution *out;
  const double *beta_out;
  double *beta_in;
  int *moved;   /* the younger classes after the change */
  int l;        /* the line of `in` in hand */
  double least; /* smaller weights leave that line nothing that matters */
  double lines; /* an upper bound, from COUNT_LINES */
} resizing;

static table *resize_tables(const context *cx) {
  tables_limit(cx);
  step_cache *cache = step_cache_of(cx);
  if (cache->resize)
    return cache->resize;
  const double before = size_at(cx->chain, cx->t - 1),
               change = cx->size - before;
  table *tab = cache->resize = (table *)arena_zeros(
      &cache->memory, (size_t)cx->order + 1, sizeof(table));
  for (int j = 0; j <= cx->order; j++) {
    tab[j].kind = change > 0 ? TABLE_JOIN : TABLE_THIN;
    tab[j].prob =
        change > 0 ? change * newcomers(cx)->share[j] : cx->size / before;
    tab[j].rest = change > 0 ? 0 : -change / before;
  }
  return tab;
}

/* These two loops are unrolled as in filter/thin.c. `b` runs backward. */
WIDE_LOOP static void add_products(double *restrict to, double mass,
                                   const double *a, const double *b, int n) {
  int k = 0;
  for (; k + 4 <= n; k += 4)
    for (int i = 0; i < 4; i++)
      to[k + i] += mass * a[k + i] * b[-k - i];
  for (; k < n; k++)
    to[k] += mass * a[k] * b[-k];
}

WIDE_LOOP static double sum_products(const double *beta, const double *a,
                                     const double *b, int n) {
  double sum[4] = {0};
  int k = 0;
  for (; k + 4 <= n; k += 4)
    for (int i = 0; i < 4; i++)
      sum[i] += beta[k + i] * a[k + i] * b[-k - i];
  for (; k < n; k++)
    sum[0] += beta[k] * a[k] * b[-k];
  return (sum[0] + sum[2]) + (sum[1] + sum[3]);
}

/* One cell's part, where the last two classes share `total` units. */
static inline void resize_cell(const context *cx, resizing *r, int c,
                               const binomial_row *running,
                               const binomial_row *last, int lo, int hi,
                               int total, int cell, double weight) {
  const double *a = running->value + (lo - running->lo);
  const double *b = last->value + (total - lo - last->lo);
  const int n = hi - lo + 1;
  if (r->task == FORWARD) {
    double *restrict to = r->out->mass + cell;
    const double mass = mass_times(cx, weight, r->in->mass[c]);
    for (int k = 0; cx->accuracy.logs && k < n; k++)
      to[k] = log_add(to[k], mass + a[k] + b[-k]);
    if (!cx->accuracy.logs)
      add_products(to, mass, a, b, n);
    return;
  }
  const double *beta = r->beta_out + cell;
  double sum = cx->accuracy.logs ? -INFINITY : sum_products(beta, a, b, n);
  for (int k = 0; cx->accuracy.logs && k < n; k++)
    sum = log_add(sum, beta[k] + a[k] + b[-k]);
  r->beta_in[c] = mass_plus(cx, r->beta_in[c], mass_times(cx, weight, sum));
}

/* The line in hand, given that the younger classes become r->moved. */
static void resize_line(const context *cx, resizing *r, int total,
                        double weight) {
  const int p = cx->order;
  const line row = r->in->line[r->l];
  const binomial_row *running = table_rows(cx, r->table + p - 1, row.lo, row.n);
  const binomial_row *last =
      table_rows(cx, r->table + p, row.total - row.lo - row.n + 1, row.n) +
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
      to = to ? to : line_of(cx, r->out, r->moved);
      resize_cell(cx, r, row.at + i, running, last - i, lo, hi, total,
                  to->at + lo - to->lo, weight);
      filter_work(cx, (cx->accuracy.logs ? 20.0 : 0.7) * (hi - lo));
    }
  }
  if (r->task == LAY_OUT && least <= most)
    layout_add(cx, r->out, r->moved, p - 1, least, most, total);
  filter_work(cx, 30 + 3.0 * row.n);
}

/* Each way in which classes j ... order - 2 can change. */
static void resize_classes(const context *cx, resizing *r, int j, int total,
                           double weight) {
  if (j == cx->order - 1) {
    r->lines++;
    if (r->task != COUNT_LINES)
      resize_line(cx, r, total, weight);
    return;
  }
  const binomial_row row =
      *table_row(cx, r->table + j, line_key(cx, r->in, r->l)[j]);
  filter_work(cx, 5.0 * (row.hi - row.lo));
  for (int k = row.lo; k <= min_int(row.hi, total); k++) {
    const double part = mass_times(cx, weight, row.value[k - row.lo]);
    r->moved[j] = k;
    if (part > r->least)
      resize_classes(cx, r, j + 1, total - k, part);
  }
}

static void resize_distribution(const context *cx, resizing *r,
                                resize_task task) {
  const double before = size_at(cx->chain, cx->t - 1),
               change = cx->size - before;
  const double log_total = change > 0
                               ? dpois(change, change, 1)
                               : dbinom_raw(cx->size, before, cx->size / before,
                                            -change / before, 1);
  r->task = task;
  r->moved = class_ints(cx);
  r->table = resize_tables(cx);
  for (r->l = 0; r->l < r->in->lines; r->l++) {
    const line row = r->in->line[r->l];
    double mass = 0;
    for (int i = 0; !cx->accuracy.logs && i < row.n; i++)
      mass += r->in->mass[row.at + i];
    r->least = cx->accuracy.logs
                   ? -INFINITY
                   : cx->accuracy.tolerance / (mass + cx->accuracy.tolerance);
    if (row.n > 0)
      resize_classes(cx, r, 0, cx->size, mass_of_log(cx, -log_total));
  }
}

age_distribution resize_forward(const context *cx, const age_distribution *in) {
  resizing r = {.in = in};
  resize_distribution(cx, &r, COUNT_LINES);
  arena_reset(cx->memory.brief);
  age_distribution layout = layout_new(cx, cx->memory.brief, r.lines);
  r.out = &layout;
  resize_distribution(cx, &r, LAY_OUT);
  age_distribution out = layout_finish(cx, cx->memory.tape, &layout);
  distribution_add_index(cx, cx->memory.tape, &out);
  r.out = &out;
  resize_distribution(cx, &r, FORWARD);
  return distribution_trimmed(cx, cx->memory.tape, &out, 0);
}

static void resize_backward(const context *cx, const age_distribution *in,
                            const age_distribution *out, const double *beta_out,
                            double *beta_in, step_score *score) {
  age_distribution whole = distribution_untrimmed(out);
  double *beta = masses_new(cx, cx->memory.backward, in->cells);
  resizing r = {.in = in, .out = &whole, .beta_out = beta_out, .beta_in = beta};
  distribution_note_dropped(cx, out, beta_out);
  resize_distribution(cx, &r, BACKWARD);
  for (int c = 0; c < in->cells; c++)
    beta_in[c] = mass_plus(cx, beta_in[c], beta[c]);
  const int p = cx->order, joined = cx->size - size_at(cx->chain, cx->t - 1);
  if (!score || joined < 0)
    return;
  double *before = class_doubles(cx), *residual = class_doubles(cx);
  const double prob = distribution_means(cx, out, beta_out, residual);
  distribution_means(cx, in, beta, before);
  for (int j = 0; j < p; j++)
    residual[j] -= before[j] + prob * joined * newcomers(cx)->share[j];
  equilibrium_score(cx, &newcomers(cx)->at, residual, score->hazard);
}

void resized_step_backward(const context *cx, const age_step *s,
                           step_transpose *rest, double *beta_out,
                           double *beta_in, step_score *score) {
  double *beta = s->resized
                     ? masses_new(cx, cx->memory.backward, s->renew.in.cells)
                     : beta_in;
  rest(cx, s, beta_out, beta, score);
  if (s->resized)
    resize_backward(cx, &s->in, &s->renew.in, beta, beta_in, score);
}
