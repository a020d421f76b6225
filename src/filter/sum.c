/* Mixtures of distributions whose lines differ. */
#include "filter/index.h"

void distribution_add_index(const context *cx, arena *memory,
                            age_distribution *x) {
  x->index = index_new(memory, x->lines);
  for (int l = 0; l < x->lines; l++)
    *index_slot(cx, x, line_key(cx, x, l), cx->order - 1) = l + 1;
}

/* The cell of `sum` that holds the first of line l of `part`. */
static inline int cell_in(const context *cx, const age_distribution *sum,
                          const age_distribution *part, int l) {
  const line *to =
      sum->lines == 1 ? sum->line : line_of(cx, sum, line_key(cx, part, l));
  return to->at + part->line[l].lo - to->lo;
}

void distribution_scatter(const context *cx, const age_distribution *sum,
                          double *mass, const age_distribution *part,
                          double weight) {
  for (int l = 0; l < part->lines; l++) {
    const int n = part->line[l].n;
    if (n == 0)
      continue;
    const double *restrict from = part->mass + part->line[l].at;
    double *restrict to = mass + cell_in(cx, sum, part, l);
    for (int i = 0; cx->accuracy.logs && i < n; i++)
      to[i] = log_add(to[i], weight + from[i]);
    for (int i = 0; !cx->accuracy.logs && i < n; i++)
      to[i] += weight * from[i];
  }
}

double distribution_gather(const context *cx, const age_distribution *sum,
                           const double *beta, const age_distribution *part,
                           double weight, double *beta_part) {
  double prob = 0;
  for (int l = 0; l < part->lines; l++) {
    const int n = part->line[l].n;
    if (n == 0)
      continue;
    const double *restrict mass = part->mass + part->line[l].at;
    const double *restrict from = beta + cell_in(cx, sum, part, l);
    double *restrict to = beta_part + part->line[l].at;
    for (int i = 0; cx->accuracy.logs && i < n; i++) {
      to[i] = log_add(to[i], weight + from[i]);
      prob += exp(mass[i] + weight + from[i]);
    }
    for (int i = 0; !cx->accuracy.logs && i < n; i++) {
      to[i] += weight * from[i];
      prob += mass[i] * (weight * from[i]);
    }
  }
  return prob;
}

age_distribution distribution_sum(const context *cx, arena *memory,
                                  const age_distribution *parts,
                                  const double *weight, int count) {
  double lines = 0, cells = 0;
  for (int k = 0; k < count; k++)
    lines += parts[k].lines;
  arena_reset(cx->memory.brief);
  age_distribution layout = layout_new(cx, cx->memory.brief, lines);
  layout.counts = parts->counts;
  for (const age_distribution *x = parts; x < parts + count; x++) {
    for (int l = 0; l < x->lines; l++) {
      const line row = x->line[l];
      if (row.n > 0)
        layout_add(cx, &layout, line_key(cx, x, l), cx->order - 1, row.lo,
                   row.lo + row.n - 1, row.total);
      cells += row.n;
    }
  }
  filter_work(cx, 20 * lines + cells * (cx->accuracy.logs ? 20 : 1));
  age_distribution sum = layout_finish(cx, memory, &layout);
  distribution_add_index(cx, memory, &sum);
  for (int k = 0; k < count; k++)
    distribution_scatter(cx, &sum, sum.mass, parts + k, weight[k]);
  return sum;
}
