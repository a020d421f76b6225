/* Binomial thinning along each line of a distribution, and its transpose.
 * Nearly all of the filter's time at large sizes is spent here.
 *
 * The inner loops are unrolled by hand over separate sums: compilers turn
 * that into vector instructions at R's default optimisation level, which
 * they will not do for a loop of unknown length. */
#include "filter/index.h"
#include "filter/stages.h"

/* The trials of a line's cells, in rising order, and where their masses are. */
typedef struct {
  int first, count;
  int cell, stride;
} trials;

static inline trials trials_of(const line *in, bool flip) {
  const trials direct = {in->lo, in->n, in->at, 1};
  const trials flipped = {in->total - in->lo - in->n + 1, in->n,
                          in->at + in->n - 1, -1};
  return flip ? flipped : direct;
}

/* Narrows *lo ... *hi to the outcomes that can still end in y renewals. */
static void clip_to_count(const context *cx, table_set *set, int stage_table,
                          const int *key, int total, int y, int *lo, int *hi) {
  const int p = cx->order;
  if (stage_table == p - 1) {
    *hi = min_int(*hi, y);
    return;
  }
  int waiting = 0;
  for (int j = 1; j < min_int(stage_table, p - 1); j++)
    waiting += key[j];
  const binomial_row *youngest = table_row(cx, set->table, key[0]);
  const long long all_renew = (long long)total - y + key[0];
  if (all_renew - youngest->hi > *lo)
    *lo = (int)(all_renew - youngest->hi);
  if (all_renew - youngest->lo + waiting < *hi)
    *hi = (int)(all_renew - youngest->lo + waiting);
}

static inline void add_block(double *sum, double a, const double *v) {
  sum[0] += a * v[0];
  sum[1] += a * v[1];
  sum[2] += a * v[2];
  sum[3] += a * v[3];
  sum[4] += a * v[4];
  sum[5] += a * v[5];
  sum[6] += a * v[6];
  sum[7] += a * v[7];
}

/* Writes whole blocks, so up to ROW_PAD - 1 cells past the line's end. */
WIDE_LOOP static void spread(const binomial_row *row, const double *mass,
                             trials in, int lo, int hi, double *restrict out) {
  for (int k = lo; k <= hi; k += ROW_PAD, out += ROW_PAD) {
    double sum[ROW_PAD] = {0};
    /* Rows whose bands end before this block are finished with. */
    while (in.count > 0 && row->hi < k) {
      row++;
      in.count--;
      in.cell += in.stride;
    }
    for (int i = 0, cell = in.cell; i < in.count; i++, cell += in.stride) {
      if (row[i].lo >= k + ROW_PAD || row[i].hi < k)
        continue;
      const double a = mass[cell], *v = row[i].value + (k - row[i].lo);
      add_block(sum, a, v);
      add_block(sum + 8, a, v + 8);
    }
    memcpy(out, sum, sizeof sum);
  }
}

static void spread_logs(const binomial_row *row, const double *mass, trials in,
                        int lo, int hi, double *out, double *work) {
  for (int k = lo; k <= hi; k++)
    out[k - lo] = -INFINITY;
  for (int i = 0; i < in.count; i++) {
    const double a = mass[in.cell + i * in.stride];
    for (int k = max_int(lo, row[i].lo); k <= min_int(hi, row[i].hi); k++)
      out[k - lo] = log_add(out[k - lo], a + row[i].value[k - row[i].lo]);
    interrupt_check(work, 10.0 * (hi - lo));
  }
}

static inline double thin_work(const context *cx, const binomial_row *row,
                               int rows, int outcomes) {
  const int band = min_int(row[rows / 2].hi - row[rows / 2].lo + 1, outcomes);
  return 20 + rows * ((cx->accuracy.logs ? 20 : 0.3) * band + 0.1 * outcomes);
}

void thin_forward(const context *cx, arena *memory, table_set *set,
                  const age_distribution *in, observation y, stage *s) {
  table *tab = set->table + s->table;
  age_distribution out = {.lines = in->lines, .key = in->key};
  out.line = (line *)arena_take(memory, (size_t)in->lines, sizeof(line));
  for (int l = 0; l < in->lines; l++) {
    const trials from = trials_of(in->line + l, s->flip);
    int lo = cx->size, hi = -1;
    const binomial_row *row =
        from.count > 0 ? table_rows(cx, tab, from.first, from.count) : NULL;
    for (int i = 0; i < from.count; i++) {
      lo = min_int(lo, row[i].lo);
      hi = max_int(hi, row[i].hi);
    }
    if (is_exact(y) && from.count > 0)
      clip_to_count(cx, set, s->table, line_key(cx, in, l), in->line[l].total,
                    y.lo, &lo, &hi);
    const line made = {lo, hi < lo ? 0 : hi - lo + 1, in->line[l].total,
                       out.cells};
    out.line[l] = made;
    check_cells((double)out.cells + made.n);
    out.cells += made.n;
  }

  out.mass = arena_doubles(memory, (size_t)out.cells + ROW_PAD);
  for (int l = 0; l < in->lines; l++) {
    const line to = out.line[l];
    if (to.n == 0)
      continue;
    const trials from = trials_of(in->line + l, s->flip);
    const binomial_row *row = table_rows(cx, tab, from.first, from.count);
    filter_work(cx, thin_work(cx, row, from.count, to.n));
    if (cx->accuracy.logs)
      spread_logs(row, in->mass, from, to.lo, to.lo + to.n - 1,
                  out.mass + to.at, &cx->work->since_interrupt_check);
    else
      spread(row, in->mass, from, to.lo, to.lo + to.n - 1, out.mass + to.at);
  }
  distribution_trim(cx, &out);
  s->out = out;
}

static inline void add_products(double *sum, const double *a, const double *b) {
  sum[0] += a[0] * b[0];
  sum[1] += a[1] * b[1];
  sum[2] += a[2] * b[2];
  sum[3] += a[3] * b[3];
}

/* Reads up to ROW_PAD - 1 past n, where one of the two holds zeros. */
static inline double padded_dot(const double *a, const double *b, int n) {
  double s[8] = {0};
  for (int k = 0; k < n; k += 8, a += 8, b += 8) {
    add_products(s, a, b);
    add_products(s + 4, a + 4, b + 4);
  }
  return ((s[0] + s[4]) + (s[2] + s[6])) + ((s[1] + s[5]) + (s[3] + s[7]));
}

static double dot_logs(const double *a, const double *b, int n) {
  double sum = -INFINITY;
  for (int k = 0; k < n; k++)
    sum = log_add(sum, a[k] + b[k]);
  return sum;
}

WIDE_LOOP static void gather(const binomial_row *row, const double *beta,
                             trials from, line to, bool logs,
                             double *restrict beta_in) {
  for (int i = 0; i < from.count; i++, row++) {
    const int lo = max_int(to.lo, row->lo);
    const int n = min_int(to.lo + to.n - 1, row->hi) - lo + 1;
    if (n <= 0)
      continue;
    const double *a = row->value + (lo - row->lo), *b = beta + (lo - to.lo);
    beta_in[from.cell + i * from.stride] =
        logs ? dot_logs(a, b, n) : padded_dot(a, b, n);
  }
}

void thin_backward(const context *cx, table_set *set,
                   const age_distribution *in, const stage *s,
                   const double *beta_out, double *beta_in) {
  table *tab = set->table + s->table;
  for (int l = 0; l < in->lines; l++) {
    const line to = s->out.line[l];
    if (to.n == 0)
      continue;
    arena_reset(cx->memory.brief);
    double *beta = arena_doubles(cx->memory.brief, (size_t)to.n + ROW_PAD);
    memcpy(beta, beta_out + to.at, sizeof(double) * (size_t)to.n);
    memset(beta + to.n, 0, sizeof(double) * ROW_PAD);
    const trials from = trials_of(in->line + l, s->flip);
    const binomial_row *row = table_rows(cx, tab, from.first, from.count);
    filter_work(cx, thin_work(cx, row, from.count, to.n));
    gather(row, beta, from, to, cx->accuracy.logs, beta_in);
  }
}
