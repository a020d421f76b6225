/* Changes of layout: the same states, in lines along another slot. */
#include "filter_rank.h"

typedef struct {
  int from, to;    /* the running slots before and after */
  bool closes;     /* the step ends, so the classes grow older */
  int y;           /* the count, or negative */
  table *youngest; /* thins class 0 to make up the count */
} move;

/* Where a state goes, or NULL if it cannot give the count. */
static inline const int *destination(filter *f, const move *m, int *state,
                                     double *weight) {
  const int p = f->order;
  if (!m->closes)
    return state;
  int youngest = state[0];
  f->moved[0] = state[p];
  if (m->y >= 0) {
    const binomial_row *row = table_row(f, m->youngest, state[0]);
    youngest -= m->y - state[p];
    if (youngest < row->lo || youngest > row->hi)
      return NULL;
    *weight = row->value[youngest - row->lo];
    f->moved[0] = m->y;
  }
  f->moved[f->chain->successor[0]] = youngest;
  for (int j = 1; j < p; j++)
    f->moved[f->chain->successor[j]] = state[j];
  return f->moved;
}

/* The line of `out` for a state, opened or widened to hold it. While lines
 * are being found, `n` holds their highest running count and `at` their rank.
 */
static inline int place(filter *f, age_law *out, const int *state,
                        int running) {
  const int p = f->order, rank = key_rank(f, state, running);
  const int units = state[running];
  if (!f->line_of_rank[rank]) {
    int *key = out->key + (size_t)out->lines * (size_t)(p + 1);
    for (int j = 0; j < p; j++)
      key[j] = state[j];
    key[running] = key[p] = 0;
    const line opened = {units, units, units + state[p], rank};
    out->line[out->lines] = opened;
    f->line_of_rank[rank] = ++out->lines;
  }
  const int l = f->line_of_rank[rank] - 1;
  out->line[l].lo = min_int(out->line[l].lo, units);
  out->line[l].n = max_int(out->line[l].n, units);
  return l;
}

static void scatter(const filter *f, arena *pool, const age_law *in, stage *s) {
  s->out.mass = masses_new(f, pool, s->out.cells);
  for (int l = 0; l < in->lines; l++) {
    for (int c = in->line[l].at; c < in->line[l].at + in->line[l].n; c++) {
      if (s->target[c] < 0)
        continue;
      double *cell = s->out.mass + s->target[c];
      *cell = mass_plus(f, *cell,
                        s->weight ? mass_times(f, in->mass[c], s->weight[c])
                                  : in->mass[c]);
    }
  }
}

static void rearrange(filter *f, arena *pool, const age_law *in, const move *m,
                      stage *s) {
  const int p = f->order;
  const size_t cells = (size_t)in->cells, classes = (size_t)p + 1;
  const size_t most = (size_t)min_int(in->cells, f->keys);
  arena_reset(&f->brief);
  int *units = arena_ints(&f->brief, cells);
  age_law out = {0, 0, (line *)arena_take(&f->brief, most, sizeof(line)),
                 arena_ints(&f->brief, most * classes), NULL};

  for (int l = 0; l < in->lines; l++) {
    const line row = in->line[l];
    if (row.n == 0)
      continue;
    memcpy(f->state, line_key(f, in, l), sizeof(int) * classes);
    for (int i = 0, c = row.at; i < row.n; i++, c++) {
      f->state[m->from] = row.lo + i;
      f->state[p] = row.total - row.lo - i;
      double weight = 0;
      const int *state = in->mass[c] > mass_zero(f)
                             ? destination(f, m, f->state, &weight)
                             : NULL;
      s->target[c] = state ? place(f, &out, state, m->to) : -1;
      units[c] = state ? state[m->to] : 0;
      if (s->weight)
        s->weight[c] = weight;
    }
    interrupt_check(&f->work, (row.n + 1.0) * (5 + p));
  }

  for (int l = 0; l < out.lines; l++) {
    f->line_of_rank[out.line[l].at] = 0;
    out.line[l].n -= out.line[l].lo - 1;
    out.line[l].at = out.cells;
    out.cells += out.line[l].n;
  }
  for (int l = 0; l < in->lines; l++) {
    for (int c = in->line[l].at; c < in->line[l].at + in->line[l].n; c++) {
      if (s->target[c] >= 0) {
        const line *to = out.line + s->target[c];
        s->target[c] = to->at + units[c] - to->lo;
      }
    }
  }
  const size_t lines = (size_t)out.lines;
  s->out = out;
  s->out.line = (line *)memcpy(arena_take(pool, lines, sizeof(line)), out.line,
                               lines * sizeof(line));
  s->out.key = (int *)memcpy(arena_ints(pool, lines * classes), out.key,
                             lines * classes * sizeof(int));
}

/* At order 2 one line closes into one line, reversed. Thinning has clipped it
 * to the band of class 0, whose row is then the weights in order. */
static void reverse_line(filter *f, arena *pool, const age_law *in,
                         const move *m, stage *s) {
  const line row = in->line[0];
  const binomial_row *youngest = table_row(f, m->youngest, in->key[0]);
  const int total = f->size - m->y;
  const line made = {total - row.lo - row.n + 1, row.n, total, 0};
  const age_law out = {1, row.n, (line *)arena_take(pool, 1, sizeof(line)),
                       arena_ints(pool, 3), arena_doubles(pool, (size_t)row.n)};
  out.line[0] = made;
  out.key[0] = m->y;
  out.key[1] = out.key[2] = 0;
  s->out = out;
  s->target = NULL;
  s->weight = arena_doubles(pool, (size_t)row.n);
  const bool logs = f->logs;
  for (int i = 0; i < row.n; i++) {
    const double weight = youngest->value[made.lo - youngest->lo + i];
    const double mass = in->mass[row.at + row.n - 1 - i];
    s->weight[i] = weight;
    out.mass[i] = logs ? mass + weight : mass * weight;
  }
}

static void apply(filter *f, arena *pool, const age_law *in, const move *m,
                  stage *s) {
  s->table = -1;
  if (m->y >= 0 && f->order == 2 && in->lines == 1 &&
      f->chain->successor[0] == 1) {
    reverse_line(f, pool, in, m, s);
    return;
  }
  s->target = arena_ints(pool, (size_t)in->cells);
  s->weight = m->y >= 0 ? arena_doubles(pool, (size_t)in->cells) : NULL;
  rearrange(f, pool, in, m, s);
  scatter(f, pool, in, s);
}

void regroup(filter *f, arena *pool, const age_law *in, int from, int to,
             stage *s) {
  const move m = {from, to, false, -1, NULL};
  apply(f, pool, in, &m, s);
}

/* Ends a step. If y >= 0, class 0 is still to be thinned, and must supply the
 * renewals that the count lacks. */
void regroup_close(filter *f, arena *pool, table_set *set, const age_law *in,
                   int from, int y, stage *s) {
  const move m = {from, f->order - 1, true, y, set->table};
  apply(f, pool, in, &m, s);
}

void regroup_backward(const filter *f, const age_law *in, const stage *s,
                      const double *beta_out, double *beta_in) {
  const double *weight = s->weight;
  const int *target = s->target;
  const bool logs = f->logs;
  for (int l = 0; l < in->lines; l++) {
    const int first = in->line[l].at, last = first + in->line[l].n - 1;
    for (int i = 0; !target && i <= last - first; i++)
      beta_in[last - i] =
          logs ? beta_out[i] + weight[i] : beta_out[i] * weight[i];
    for (int c = first; target && c <= last; c++) {
      if (target[c] >= 0)
        beta_in[c] = weight ? mass_times(f, beta_out[target[c]], weight[c])
                            : beta_out[target[c]];
    }
  }
}
