/* The cache of binomial tables, by phase and logit shift. */
#include "filter_parts.h"

#define TABLE_SLOTS 256
#define TABLE_BYTES ((size_t)1 << 27)

void tables_clear(filter *f) {
  if (!f->table_slot)
    f->table_slot = (table_set **)scratch(TABLE_SLOTS, sizeof(void *));
  for (int i = 0; i < TABLE_SLOTS; i++)
    f->table_slot[i] = NULL;
  arena_reset(&f->tables);
}

/* 1 - hazard[high] = (1 - extra) (1 - hazard[low]). The odds ratio of the two
 * hazards does not depend on the shift, so `extra` keeps its digits. */
static void split_merging_hazards(const filter *f, const double *base,
                                  table_set *set) {
  const int p = f->order;
  set->oldest_higher = base[p] > base[p - 1];
  const int high = set->oldest_higher ? p : p - 1;
  const int low = set->oldest_higher ? p - 1 : p;
  const shifted *at = &set->at;
  table *extra = set->table + p - 1;
  extra->prob = 0;
  extra->rest = 1;
  if (base[high] > base[low] && at->stay[low] > 0) {
    extra->prob = at->hazard[high] * (base[high] - base[low]) /
                  (base[high] * (1 - base[low]));
    extra->rest = at->stay[high] / at->stay[low];
  }
  /* The score divides the extra renewals by their probability. */
  if (f->score && extra->prob < 1e-13 * at->hazard[high]) {
    extra->prob = 1e-13 * at->hazard[high];
    extra->rest = 1 - extra->prob;
  }
  set->table[p].prob = at->stay[low];
  set->table[p].rest = at->hazard[low];
}

static table_set *tables_new(filter *f, int t, double shift) {
  const size_t classes = (size_t)f->order + 1, rows = (size_t)f->size + 1;
  table_set *set = (table_set *)arena_take(&f->tables, 1, sizeof(table_set));
  set->phase = t % f->chain->phases;
  set->at.hazard = arena_doubles(&f->tables, classes);
  set->at.stay = arena_doubles(&f->tables, classes);
  set->at.log_scale = arena_doubles(&f->tables, classes);
  shift_hazards(hazard_at(f->chain, t), f->order + 1, shift, &set->at);
  set->table = (table *)arena_take(&f->tables, classes, sizeof(table));
  for (size_t j = 0; j < classes; j++) {
    table *tab = set->table + j;
    tab->prob = set->at.stay[j];
    tab->rest = set->at.hazard[j];
    tab->row =
        (binomial_row *)arena_take(&f->tables, rows, sizeof(binomial_row));
    memset(tab->row, 0, rows * sizeof(binomial_row));
  }
  split_merging_hazards(f, hazard_at(f->chain, t), set);
  return set;
}

/* The result is valid until the next call. */
table_set *tables_at(filter *f, int t, double shift) {
  if (f->tables.used > TABLE_BYTES)
    tables_clear(f);
  const int phase = t % f->chain->phases;
  unsigned long long bits = 0;
  memcpy(&bits, &shift, sizeof shift);
  table_set **slot =
      f->table_slot + ((bits + (unsigned)phase) * 0x9E3779B97F4A7C15ULL >> 56);
  for (table_set *set = *slot; set; set = set->next)
    if (set->at.shift == shift && set->phase == phase)
      return set;
  table_set *set = tables_new(f, t, shift);
  set->next = *slot;
  *slot = set;
  return set;
}

void table_build_row(filter *f, table *tab, int n) {
  tab->row[n] = f->logs ? binomial_logs(&f->tables, n, tab->prob, tab->rest)
                        : binomial_band(&f->tables, n, tab->prob, tab->rest,
                                        f->tolerance);
  interrupt_check(&f->work,
                  (tab->row[n].hi - tab->row[n].lo) * (f->logs ? 50.0 : 2.0));
}
