/* Changes of layout: the same states, in lines along another slot. */
#include "filter/index.h"
#include "filter/stages.h"

typedef struct {
  int from, to;    /* the running slots before and after */
  bool closes;     /* the step ends, so the classes grow older */
  int y;           /* the count, if it is seen */
  table *youngest; /* thins class 0 to make that up; NULL if there is none */
  int *moved;      /* room for a state */
} move;

/* Where a state goes, or NULL if it cannot give the count. */
static inline const int *destination(const context *cx, const move *m,
                                     int *state, double *weight) {
  const int p = cx->order;
  if (!m->closes)
    return state;
  int youngest = state[0];
  m->moved[0] = state[p];
  if (m->youngest) {
    const binomial_row *row = table_row(cx, m->youngest, state[0]);
    youngest -= m->y - state[p];
    if (youngest < row->lo || youngest > row->hi)
      return NULL;
    *weight = row->value[youngest - row->lo];
    m->moved[0] = m->y;
  }
  m->moved[cx->chain->successor[0]] = youngest;
  for (int j = 1; j < p; j++)
    m->moved[cx->chain->successor[j]] = state[j];
  return m->moved;
}

static void scatter(const context *cx, const age_distribution *in, stage *s) {
  for (int l = 0; l < in->lines; l++) {
    for (int c = in->line[l].at; c < in->line[l].at + in->line[l].n; c++) {
      if (s->target[c] < 0)
        continue;
      double *cell = s->out.mass + s->target[c];
      *cell = mass_plus(cx, *cell,
                        s->weight ? mass_times(cx, in->mass[c], s->weight[c])
                                  : in->mass[c]);
    }
  }
}

static void rearrange(const context *cx, arena *memory,
                      const age_distribution *in, const move *m, stage *s) {
  const int p = cx->order;
  const size_t cells = (size_t)in->cells, classes = (size_t)p + 1;
  arena_reset(cx->memory.brief);
  int *units = arena_ints(cx->memory.brief, cells), *before = class_ints(cx);
  age_distribution out = layout_new(cx, cx->memory.brief, in->cells);

  for (int l = 0; l < in->lines; l++) {
    const line row = in->line[l];
    if (row.n == 0)
      continue;
    memcpy(before, line_key(cx, in, l), sizeof(int) * classes);
    for (int i = 0, c = row.at; i < row.n; i++, c++) {
      before[m->from] = row.lo + i;
      before[p] = row.total - row.lo - i;
      double weight = 0;
      const int *state = in->mass[c] > mass_zero(cx)
                             ? destination(cx, m, before, &weight)
                             : NULL;
      units[c] = state ? state[m->to] : 0;
      s->target[c] = state ? layout_add(cx, &out, state, m->to, units[c],
                                        units[c], units[c] + state[p])
                           : -1;
      if (s->weight)
        s->weight[c] = weight;
    }
    filter_work(cx, (row.n + 1.0) * (10 + p));
  }

  s->out = layout_finish(cx, memory, &out);
  for (int l = 0; l < in->lines; l++) {
    for (int c = in->line[l].at; c < in->line[l].at + in->line[l].n; c++) {
      if (s->target[c] >= 0) {
        const line *to = out.line + s->target[c];
        s->target[c] = to->at + units[c] - to->lo;
      }
    }
  }
}

/* At order 2 one line closes into one line, reversed. Thinning has clipped it
 * to the band of class 0, whose row is then the weights in order. */
static void reverse_line(const context *cx, arena *memory,
                         const age_distribution *in, const move *m, stage *s) {
  const line row = in->line[0];
  const binomial_row *youngest = table_row(cx, m->youngest, in->key[0]);
  const int total = cx->size - m->y;
  const line made = {total - row.lo - row.n + 1, row.n, total, 0};
  const age_distribution out = {.lines = 1,
                                .cells = row.n,
                                .line =
                                    (line *)arena_take(memory, 1, sizeof(line)),
                                .key = arena_ints(memory, 3),
                                .mass = arena_doubles(memory, (size_t)row.n)};
  out.line[0] = made;
  out.key[0] = m->y;
  out.key[1] = out.key[2] = 0;
  s->out = out;
  s->target = NULL;
  s->weight = arena_doubles(memory, (size_t)row.n);
  const bool logs = cx->accuracy.logs;
  for (int i = 0; i < row.n; i++) {
    const double weight = youngest->value[made.lo - youngest->lo + i];
    const double mass = in->mass[row.at + row.n - 1 - i];
    s->weight[i] = weight;
    out.mass[i] = logs ? mass + weight : mass * weight;
  }
}

static void apply(const context *cx, arena *memory, const age_distribution *in,
                  const move *m, stage *s) {
  s->table = -1;
  if (m->youngest && cx->order == 2 && in->lines == 1 && in->line->n > 0 &&
      cx->chain->successor[0] == 1) {
    reverse_line(cx, memory, in, m, s);
    return;
  }
  s->target = arena_ints(memory, (size_t)in->cells);
  s->weight = m->youngest ? arena_doubles(memory, (size_t)in->cells) : NULL;
  rearrange(cx, memory, in, m, s);
  scatter(cx, in, s);
}

void regroup(const context *cx, arena *memory, const age_distribution *in,
             int from, int to, stage *s) {
  const move m = {from, to, false, 0, NULL, NULL};
  apply(cx, memory, in, &m, s);
}

void regroup_close(const context *cx, arena *memory, table_set *set,
                   const age_distribution *in, int from, observation y,
                   stage *s) {
  const move m = {
      from,          cx->order - 1, true, y.lo, is_exact(y) ? set->table : NULL,
      class_ints(cx)};
  apply(cx, memory, in, &m, s);
}

void regroup_backward(const context *cx, const age_distribution *in,
                      const stage *s, const double *beta_out, double *beta_in) {
  const double *weight = s->weight;
  const int *target = s->target;
  const bool logs = cx->accuracy.logs;
  for (int l = 0; l < in->lines; l++) {
    const int first = in->line[l].at, last = first + in->line[l].n - 1;
    for (int i = 0; !target && i <= last - first; i++)
      beta_in[last - i] =
          logs ? beta_out[i] + weight[i] : beta_out[i] * weight[i];
    for (int c = first; target && c <= last; c++) {
      if (target[c] >= 0)
        beta_in[c] = weight ? mass_times(cx, beta_out[target[c]], weight[c])
                            : beta_out[target[c]];
    }
  }
}
