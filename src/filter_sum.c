/* Mixtures of laws whose lines differ. */
#include "filter_index.h"

void law_add_index(const filter *f, arena *pool, age_law *x) {
  x->index = index_new(pool, x->lines);
  for (int l = 0; l < x->lines; l++)
    *index_slot(f, x, line_key(f, x, l), f->order - 1) = l + 1;
}

/* The cell of `sum` that holds the first of line l of `part`. */
static inline int cell_in(const filter *f, const age_law *sum,
                          const age_law *part, int l) {
  const line *to =
      sum->lines == 1 ? sum->line : line_of(f, sum, line_key(f, part, l));
  return to->at + part->line[l].lo - to->lo;
}

void law_scatter(const filter *f, const age_law *sum, double *mass,
                 const age_law *part, double weight) {
  for (int l = 0; l < part->lines; l++) {
    const int n = part->line[l].n;
    if (n == 0)
      continue;
    const double *restrict from = part->mass + part->line[l].at;
    double *restrict to = mass + cell_in(f, sum, part, l);
    for (int i = 0; f->logs && i < n; i++)
      to[i] = log_add(to[i], weight + from[i]);
    for (int i = 0; !f->logs && i < n; i++)
      to[i] += weight * from[i];
  }
}

double law_gather(const filter *f, const age_law *sum, const double *beta,
                  const age_law *part, double weight, double *beta_part) {
  double prob = 0;
  for (int l = 0; l < part->lines; l++) {
    const int n = part->line[l].n;
    if (n == 0)
      continue;
    const double *restrict mass = part->mass + part->line[l].at;
    const double *restrict from = beta + cell_in(f, sum, part, l);
    double *restrict to = beta_part + part->line[l].at;
    for (int i = 0; f->logs && i < n; i++) {
      to[i] = log_add(to[i], weight + from[i]);
      prob += exp(mass[i] + weight + from[i]);
    }
    for (int i = 0; !f->logs && i < n; i++) {
      to[i] += weight * from[i];
      prob += mass[i] * (weight * from[i]);
    }
  }
  return prob;
}

age_law law_sum(filter *f, arena *pool, const age_law *parts,
                const double *weight, int count) {
  double lines = 0, cells = 0;
  for (int k = 0; k < count; k++)
    lines += parts[k].lines;
  arena_reset(&f->brief);
  age_law layout = layout_new(f, &f->brief, lines);
  layout.counts = parts->counts;
  for (const age_law *x = parts; x < parts + count; x++) {
    for (int l = 0; l < x->lines; l++) {
      const line row = x->line[l];
      if (row.n > 0)
        layout_add(f, &layout, line_key(f, x, l), f->order - 1, row.lo,
                   row.lo + row.n - 1, row.total);
      cells += row.n;
    }
  }
  filter_work(f, 20 * lines + cells * (f->logs ? 20 : 1));
  age_law sum = layout_finish(f, pool, &layout);
  law_add_index(f, pool, &sum);
  for (int k = 0; k < count; k++)
    law_scatter(f, &sum, sum.mass, parts + k, weight[k]);
  return sum;
}
