/* Finds the lines of a distribution by their keys. */
#ifndef RENEWALTS_FILTER_INDEX_H
#define RENEWALTS_FILTER_INDEX_H

#include "filter/distributions.h"

/* A distribution with more cells than this would take gigabytes to step from.
 */
#define MOST_CELLS 5e7

static inline void check_cells(double cells) {
  if (cells > MOST_CELLS)
    stop_memory(cells * 100);
}

/* An empty index, at most half full with this many lines. */
static inline line_index index_new(arena *memory, double lines) {
  line_index index = {NULL, 1};
  check_cells(lines);
  while ((1 << index.bits) < 2 * lines)
    index.bits++;
  index.slot = (int *)arena_zeros(memory, (size_t)1 << index.bits, sizeof(int));
  return index;
}

/* The slot of the line whose key is `state` but for its running and last
 * slots. It holds 0 if there is none. */
static inline int *index_slot(const context *cx, const age_distribution *x,
                              const int *state, int running) {
  const int p = cx->order;
  const unsigned mask = (1U << x->index.bits) - 1;
  unsigned hash = 0;
  for (int j = 0; j < p; j++)
    hash = (hash + (j == running ? 0 : (unsigned)state[j])) * 0x9E3779B1U;
  for (unsigned at = (hash & 0xFFFFFFFFU) >> (32 - x->index.bits);;
       at = (at + 1) & mask) {
    int *slot = x->index.slot + at, j = 0;
    if (!*slot)
      return slot;
    const int *key = line_key(cx, x, *slot - 1);
    while (j < p && (j == running || key[j] == state[j]))
      j++;
    if (j == p)
      return slot;
  }
}

/* The line of a distribution between steps that holds this state. */
static inline const line *line_of(const context *cx, const age_distribution *x,
                                  const int *state) {
  return x->line + *index_slot(cx, x, state, cx->order - 1) - 1;
}

/* A distribution with room for this many lines, to be laid out by layout_add()
 * and then layout_finish(). Until then a line's `n` is its highest running
 * count. */
static inline age_distribution layout_new(const context *cx, arena *memory,
                                          double lines) {
  age_distribution x = {0};
  /* A line is a choice of counts for the first order - 1 classes. */
  double most = 1;
  for (int j = 1; j < cx->order && most < lines; j++)
    most *= (cx->chain->size + (double)j) / j;
  lines = fmin(lines, ceil(most));
  x.index = index_new(memory, lines);
  x.line = (line *)arena_take(memory, (size_t)lines, sizeof(line));
  x.key = arena_ints(memory, (size_t)lines * ((size_t)cx->order + 1));
  return x;
}

/* Opens or widens the line for `state` to hold lo ... hi, and returns it. */
static inline int layout_add(const context *cx, age_distribution *x,
                             const int *state, int running, int lo, int hi,
                             int total) {
  const int p = cx->order;
  int *slot = index_slot(cx, x, state, running);
  if (!*slot) {
    int *key = x->key + (size_t)x->lines * (size_t)(p + 1);
    for (int j = 0; j < p; j++)
      key[j] = state[j];
    key[running] = key[p] = 0;
    const line opened = {lo, hi, total, 0};
    x->line[x->lines] = opened;
    *slot = ++x->lines;
  }
  line *row = x->line + *slot - 1;
  row->lo = min_int(row->lo, lo);
  row->n = max_int(row->n, hi);
  return *slot - 1;
}

/* The distribution in `memory`, with masses of zero and no index. */
static inline age_distribution layout_finish(const context *cx, arena *memory,
                                             age_distribution *x) {
  for (line *row = x->line; row < x->line + x->lines; row++) {
    row->n += 1 - row->lo;
    row->at = x->cells;
    check_cells((double)x->cells + row->n);
    x->cells += row->n;
  }
  return distribution_copy(cx, memory, x);
}

#endif
