/* Making, scaling and summing the filter's distributions over states. */
#include "filter/distributions.h"

double *masses_new(const context *cx, arena *memory, int cells) {
  double *mass = arena_doubles(memory, (size_t)cells);
  if (cx->accuracy.logs) {
    for (int i = 0; i < cells; i++)
      mass[i] = -INFINITY;
  } else {
    memset(mass, 0, sizeof(double) * (size_t)cells);
  }
  return mass;
}

age_distribution distribution_copy(const context *cx, arena *memory,
                                   const age_distribution *x) {
  const size_t lines = (size_t)x->lines, classes = (size_t)cx->order + 1;
  age_distribution copy = *x;
  copy.index.slot = NULL;
  copy.untrimmed = NULL;
  copy.line = (line *)arena_copy(memory, x->line, lines, sizeof(line));
  copy.key = (int *)arena_copy(memory, x->key, lines * classes, sizeof(int));
  copy.mass = x->mass ? (double *)arena_copy(memory, x->mass, (size_t)x->cells,
                                             sizeof(double))
                      : masses_new(cx, memory, x->cells);
  return copy;
}

age_distribution distribution_of_counts(const context *cx, arena *memory,
                                        const count_grid *counts, int lo,
                                        int cells) {
  const line only = {lo, cells, cx->size, 0};
  const age_distribution x = {
      .lines = 1,
      .cells = cells,
      .counts = counts,
      .line = (line *)arena_copy(memory, &only, 1, sizeof(line)),
      .key = (int *)arena_zeros(memory, 2, sizeof(int)),
      .mass = arena_doubles(memory, (size_t)cells)};
  return x;
}

age_distribution distribution_between(const context *cx, arena *memory,
                                      double lo, double hi) {
  const int end = cx->counts ? cx->counts->n - 1 : largest_count(cx);
  const int first = min_int(node_below(cx->counts, fmin(lo, hi)), end);
  const int last = min_int(node_below(cx->counts, hi) + 1, end);
  return distribution_of_counts(cx, memory, cx->counts, first,
                                last - first + 1);
}

age_distribution distribution_of_count(const context *cx, arena *memory,
                                       int y) {
  const age_distribution x = distribution_of_counts(cx, memory, NULL, y, 1);
  x.mass[0] = cx->accuracy.logs ? 0 : 1;
  return x;
}

void distribution_state(const context *cx, const age_distribution *x, int l,
                        int i, int *state) {
  const int *key = line_key(cx, x, l);
  for (int j = 0; j < cx->order - 1; j++)
    state[j] = key[j];
  state[cx->order - 1] = x->line[l].lo + i;
  state[cx->order] = x->line[l].total - state[cx->order - 1];
}

void distribution_units(const context *cx, const age_distribution *x, int l,
                        int i, double *units) {
  const int *key = line_key(cx, x, l);
  for (int j = 0; j < cx->order - 1; j++)
    units[j] = key[j];
  units[cx->order - 1] = x->line[l].lo + i;
  units[cx->order] = x->line[l].total - units[cx->order - 1];
}

void distribution_trim(const context *cx, age_distribution *x) {
  const double least = cx->accuracy.logs
                           ? -DBL_MAX
                           : cx->accuracy.tolerance * (1 + x->leeway),
               none = mass_zero(cx);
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

/* However improbable a distribution, its masses keep this many digits. */
#define LOOSEST_TOLERANCE 1e-4

age_distribution distribution_trimmed(const context *cx, arena *memory,
                                      const age_distribution *x,
                                      double log_weight) {
  age_distribution trimmed = *x;
  if (!cx->accuracy.logs && log_weight < 0)
    trimmed.leeway =
        fmin(exp(-log_weight), LOOSEST_TOLERANCE / cx->accuracy.tolerance) - 1;
  trimmed.untrimmed = x->line;
  trimmed.line =
      (line *)arena_copy(memory, x->line, (size_t)x->lines, sizeof(line));
  distribution_trim(cx, &trimmed);
  return trimmed;
}

void masses_scale(const context *cx, double *mass, int cells, double factor) {
  for (int i = 0; cx->accuracy.logs && i < cells; i++)
    mass[i] += factor;
  for (int i = 0; !cx->accuracy.logs && i < cells; i++)
    mass[i] *= factor;
}

double distribution_normalise(const context *cx, age_distribution *x) {
  double total = mass_zero(cx);
  for (int l = 0; l < x->lines; l++) {
    const double *mass = x->mass + x->line[l].at;
    const int n = x->line[l].n;
    for (int i = 0; cx->accuracy.logs && i < n; i++)
      total = log_add(total, mass[i]);
    for (int i = 0; !cx->accuracy.logs && i < n; i++)
      total += mass[i];
  }
  for (int l = 0; l < x->lines && total > mass_zero(cx); l++)
    masses_scale(cx, x->mass + x->line[l].at, x->line[l].n,
                 mass_inverse(cx, total));
  return total;
}

double distribution_from_logs(const context *cx, const age_distribution *x,
                              double *values) {
  double top = -DBL_MAX;
  for (int l = 0; l < x->lines; l++)
    for (int i = 0; i < x->line[l].n; i++)
      top = values[x->line[l].at + i] > top ? values[x->line[l].at + i] : top;
  for (int l = 0; l < x->lines; l++)
    for (int c = x->line[l].at; c < x->line[l].at + x->line[l].n; c++)
      values[c] = mass_of_log(cx, values[c] - top);
  return top;
}

static inline double posterior(const context *cx, const age_distribution *x,
                               const double *beta, int cell) {
  return mass_value(cx, beta ? mass_times(cx, x->mass[cell], beta[cell])
                             : x->mass[cell]);
}

/* The sum of mass times beta along a line, and its moment about the start. */
static inline void line_sums(const context *cx, const age_distribution *x,
                             const double *beta, line row, double *sum,
                             double *moment) {
  /* Summing the running sums, from the far end, gives the moment. The loop on
   * logarithms is apart because its call would slow the other. */
  const double *mass = x->mass;
  double total = 0, weighted = 0;
  for (int c = row.at + row.n - 1; cx->accuracy.logs && c >= row.at; c--) {
    weighted += total;
    total += posterior(cx, x, beta, c);
  }
  for (int c = row.at + row.n - 1; !cx->accuracy.logs && c >= row.at; c--) {
    weighted += total;
    total += beta ? mass[c] * beta[c] : mass[c];
  }
  *sum = total;
  *moment = weighted;
}

static double grid_means(const context *cx, const age_distribution *x,
                         const double *beta, double *mean) {
  const line row = only_line(x);
  double total = 0;
  mean[0] = 0;
  for (int i = 0; i < row.n; i++) {
    const double prob = posterior(cx, x, beta, row.at + i);
    total += prob;
    mean[0] += prob * x->counts->count[row.lo + i];
  }
  mean[1] = total * row.total - mean[0];
  return total;
}

double distribution_means(const context *cx, const age_distribution *x,
                          const double *beta, double *mean) {
  if (x->counts)
    return grid_means(cx, x, beta, mean);
  const int p = cx->order;
  double running = 0, last = 0, total = 0;
  for (int l = 0; l < x->lines; l++) {
    const line row = x->line[l];
    const int *key = line_key(cx, x, l);
    double sum, moment;
    line_sums(cx, x, beta, row, &sum, &moment);
    for (int j = 0; j < p - 1; j++)
      mean[j] = (l ? mean[j] : 0) + sum * key[j];
    total += sum;
    running += sum * row.lo + moment;
    last += sum * (row.total - row.lo) - moment;
  }
  for (int j = 0; j < p - 1 && x->lines == 0; j++)
    mean[j] = 0;
  mean[p - 1] = running;
  mean[p] = last;
  return total;
}

static inline int count_of(const context *cx, const age_distribution *x, int l,
                           int i) {
  return cx->order > 1 ? line_key(cx, x, l)[0] : x->line[l].lo + i;
}

void distribution_count_range(const context *cx, const age_distribution *x,
                              int *lo, int *hi) {
  for (int l = 0; l < x->lines; l++) {
    if (x->line[l].n > 0) {
      *lo = min_int(*lo, count_of(cx, x, l, 0));
      *hi = max_int(*hi, count_of(cx, x, l, x->line[l].n - 1));
    }
  }
}

void distribution_add_counts(const context *cx, const age_distribution *x,
                             const double *beta, double weight, int lo,
                             double *prob) {
  for (int l = 0; l < x->lines; l++)
    for (int i = 0; i < x->line[l].n; i++)
      prob[count_of(cx, x, l, i) - lo] +=
          weight * posterior(cx, x, beta, x->line[l].at + i);
}

/* Mass dropped beside a line would have met about the line's largest beta. On
 * logarithms nothing is dropped, but a line on a grid is still a window. */
void distribution_note_dropped(const context *cx, const age_distribution *x,
                               const double *beta) {
  for (int l = 0; l < x->lines && !cx->accuracy.logs; l++) {
    const double *b = beta + x->line[l].at;
    double top = 0;
    for (int i = 0; i < x->line[l].n; i++)
      top = b[i] > top ? b[i] : top;
    cx->error->dropped += top * (1 + x->leeway);
  }
  if (cx->accuracy.logs && x->counts && only_line(x).n > 0) {
    const line row = *x->line;
    if (row.lo > 0)
      cx->error->edges += posterior(cx, x, beta, row.at);
    if (x->counts->count[row.lo + row.n - 1] < row.total)
      cx->error->edges += posterior(cx, x, beta, row.at + row.n - 1);
  }
}
