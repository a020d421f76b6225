/* Making, scaling and summing the filter's distributions over states. */
#include "filter_rank.h"

#include <Rmath.h>

void laws_prepare(filter *f) {
  /* ranks[k][m] = C(m + k, k + 1), by Pascal's rule. */
  const size_t stride = (size_t)f->size + 2;
  f->ranks = scratch_ints((double)stride * (f->order - 1));
  for (size_t k = 0; k + 1 < (size_t)f->order; k++) {
    int *row = f->ranks + k * stride;
    for (size_t m = 1; m < stride; m++)
      row[m] = row[m - 1] + (k ? f->ranks[(k - 1) * stride + m] : 1);
  }
  f->keys = f->order > 1 ? f->ranks[stride * (size_t)(f->order - 1) - 1] : 1;
  f->line_of_rank = scratch_ints(f->keys);
}

double *masses_new(const filter *f, arena *pool, int cells) {
  double *mass = arena_doubles(pool, (size_t)cells);
  if (f->logs) {
    for (int i = 0; i < cells; i++)
      mass[i] = -INFINITY;
  } else {
    memset(mass, 0, sizeof(double) * (size_t)cells);
  }
  return mass;
}

static void *duplicate(arena *pool, const void *from, size_t count,
                       size_t size) {
  return memcpy(arena_take(pool, count, size), from, count * size);
}

age_law law_copy(const filter *f, arena *pool, const age_law *x) {
  const size_t lines = (size_t)x->lines, classes = (size_t)f->order + 1;
  age_law copy = *x;
  copy.line = (line *)duplicate(pool, x->line, lines, sizeof(line));
  copy.key = (int *)duplicate(pool, x->key, lines * classes, sizeof(int));
  copy.mass = x->mass ? (double *)duplicate(pool, x->mass, (size_t)x->cells,
                                            sizeof(double))
                      : masses_new(f, pool, x->cells);
  return copy;
}

/* Steps slots from ... to - 1 through all counts with a sum of at most
 * `units`; *sum tracks that sum. Returns false after the last. */
static bool next_key(int *key, int from, int to, int units, int *sum) {
  for (int j = to - 1; j >= from; j--) {
    if (*sum < units) {
      key[j]++;
      ++*sum;
      return true;
    }
    *sum -= key[j];
    key[j] = 0;
  }
  return false;
}

/* Every state with `first` units in class 0, or every state at all if `first`
 * is negative. The masses are left NULL. */
age_law law_of_states(filter *f, arena *pool, int first) {
  const int p = f->order, from = first >= 0 && p > 1;
  const int units = f->size - (from ? first : 0), slots = p - 1 - from;
  const size_t classes = (size_t)p + 1;
  age_law x = {(int)choose(units + slots, slots), 0, NULL, NULL, NULL};
  if (first < 0 && choose(units + p, p) > MOST_STATES)
    stop_memory(choose(units + p, p) * sizeof(double));
  x.line = (line *)arena_take(pool, (size_t)x.lines, sizeof(line));
  x.key = arena_ints(pool, (size_t)x.lines * classes);

  int *key = (int *)memset(f->state, 0, sizeof(int) * classes), sum = 0;
  key[0] = from ? first : 0;
  for (int l = 0; l < x.lines; l++) {
    const line full = {0, units - sum + 1, units - sum, x.cells};
    const line single = {first, 1, units, 0};
    x.line[l] = p == 1 && first >= 0 ? single : full;
    x.cells += x.line[l].n;
    memcpy(x.key + (size_t)l * classes, key, sizeof(int) * classes);
    next_key(key, from, p - 1, units, &sum);
  }
  return x;
}

/* Every state, with the lines in order of rank. */
const age_law *law_whole(filter *f) {
  if (!f->whole.lines) {
    arena pool = {0};
    const age_law listed = law_of_states(f, &pool, -1);
    const size_t classes = (size_t)f->order + 1;
    f->whole = listed;
    f->whole.line = (line *)scratch(listed.lines, sizeof(line));
    f->whole.key = scratch_ints((double)listed.lines * (double)classes);
    for (int l = 0; l < listed.lines; l++) {
      const int *key = line_key(f, &listed, l);
      const int rank = key_rank(f, key, f->order - 1);
      f->whole.line[rank] = listed.line[l];
      memcpy(f->whole.key + (size_t)rank * classes, key, sizeof(int) * classes);
    }
  }
  return &f->whole;
}

/* The cell of the whole law that has this key and no running units. */
int whole_offset(filter *f, const int *key) {
  return f->whole.line[key_rank(f, key, f->order - 1)].at;
}

/* The class counts of cell i of line l, in a law between steps. */
void law_state(const filter *f, const age_law *x, int l, int i, int *state) {
  const int *key = line_key(f, x, l);
  for (int j = 0; j < f->order - 1; j++)
    state[j] = key[j];
  state[f->order - 1] = x->line[l].lo + i;
  state[f->order] = x->line[l].total - x->line[l].lo - i;
}

/* One negligible cell stays at each end of a line, so that the backward pass
 * can see whether later counts lean on what lies beyond. */
void law_trim(const filter *f, age_law *x) {
  const double least = f->logs ? -DBL_MAX : f->tolerance, none = mass_zero(f);
  for (int l = 0; l < x->lines; l++) {
    line *row = x->line + l;
    const double *mass = x->mass + row->at;
    int lo = 0, hi = row->n - 1;
    while (lo <= hi && mass[lo] < least)
      lo++;
    while (hi > lo && mass[hi] < least)
      hi--;
    if (lo > hi) {
      row->n = 0;
      continue;
    }
    lo -= lo > 0 && mass[lo - 1] > none;
    hi += hi < row->n - 1 && mass[hi + 1] > none;
    row->lo += lo;
    row->at += lo;
    row->n = hi - lo + 1;
  }
}

void masses_scale(const filter *f, double *mass, int cells, double factor) {
  for (int i = 0; f->logs && i < cells; i++)
    mass[i] += factor;
  for (int i = 0; !f->logs && i < cells; i++)
    mass[i] *= factor;
}

/* Scales the masses to sum to one, and returns their sum before that. */
double law_normalise(const filter *f, age_law *x) {
  double total = mass_zero(f);
  for (int l = 0; l < x->lines; l++) {
    const double *mass = x->mass + x->line[l].at;
    const int n = x->line[l].n;
    for (int i = 0; f->logs && i < n; i++)
      total = log_add(total, mass[i]);
    for (int i = 0; !f->logs && i < n; i++)
      total += mass[i];
  }
  for (int l = 0; l < x->lines && total > mass_zero(f); l++)
    masses_scale(f, x->mass + x->line[l].at, x->line[l].n,
                 mass_inverse(f, total));
  return total;
}

/* Turns a logarithm for each cell into a mass, the largest being one, and
 * returns the logarithm that was taken out. */
double law_from_logs(const filter *f, const age_law *x, double *values) {
  double top = -DBL_MAX;
  for (int l = 0; l < x->lines; l++)
    for (int i = 0; i < x->line[l].n; i++)
      top = values[x->line[l].at + i] > top ? values[x->line[l].at + i] : top;
  for (int l = 0; l < x->lines; l++)
    for (int c = x->line[l].at; c < x->line[l].at + x->line[l].n; c++)
      values[c] = mass_of_log(f, values[c] - top);
  return top;
}

static inline double posterior(const filter *f, const age_law *x,
                               const double *beta, int cell) {
  return mass_value(f, beta ? mass_times(f, x->mass[cell], beta[cell])
                            : x->mass[cell]);
}

/* The sum of mass times beta along a line, and its moment about the start. */
static inline void line_sums(const filter *f, const age_law *x,
                             const double *beta, line row, double *sum,
                             double *moment) {
  /* Summing the running sums, from the far end, gives the moment. The loop on
   * logarithms is apart because its call would slow the other. */
  const double *mass = x->mass;
  double total = 0, weighted = 0;
  for (int c = row.at + row.n - 1; f->logs && c >= row.at; c--) {
    weighted += total;
    total += posterior(f, x, beta, c);
  }
  for (int c = row.at + row.n - 1; !f->logs && c >= row.at; c--) {
    weighted += total;
    total += beta ? mass[c] * beta[c] : mass[c];
  }
  *sum = total;
  *moment = weighted;
}

/* Each slot's count summed against mass times beta (one if NULL), where the
 * running slot is order - 1. */
void law_means(const filter *f, const age_law *x, const double *beta,
               double *mean) {
  const int p = f->order;
  double running = 0, last = 0;
  for (int l = 0; l < x->lines; l++) {
    const line row = x->line[l];
    const int *key = line_key(f, x, l);
    double sum, moment;
    line_sums(f, x, beta, row, &sum, &moment);
    for (int j = 0; j < p - 1; j++)
      mean[j] = (l ? mean[j] : 0) + sum * key[j];
    running += sum * row.lo + moment;
    last += sum * (row.total - row.lo) - moment;
  }
  for (int j = 0; j < p - 1 && x->lines == 0; j++)
    mean[j] = 0;
  mean[p - 1] = running;
  mean[p] = last;
}

/* Adds the distribution of the count, class 0, to prob[count * stride]. */
void law_add_counts(const filter *f, const age_law *x, const double *beta,
                    double *prob, size_t stride) {
  for (int l = 0; l < x->lines; l++) {
    for (int i = 0; i < x->line[l].n; i++) {
      const int count = f->order > 1 ? line_key(f, x, l)[0] : x->line[l].lo + i;
      prob[(size_t)count * stride] += posterior(f, x, beta, x->line[l].at + i);
    }
  }
}

/* Mass dropped beside a line would have met about the line's largest beta. */
void law_add_sensitivity(filter *f, const age_law *x, const double *beta) {
  for (int l = 0; l < x->lines && !f->logs; l++) {
    const double *b = beta + x->line[l].at;
    double top = 0;
    for (int i = 0; i < x->line[l].n; i++)
      top = b[i] > top ? b[i] : top;
    f->sensitivity += top;
  }
}
