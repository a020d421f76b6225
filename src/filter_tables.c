/* The cache of tables, by phase and logit shift. */
#include "filter_parts.h"

#define TABLE_SLOTS 256

/* Tables are worth keeping only while they are far quicker to read than to
 * build again. */
#define TABLE_BYTES ((size_t)1 << 27)

/* A table keeps rows for a window of numbers of units. It grows to hold the new
 * ones up to this width, and beyond that moves to them. */
#define TABLE_WINDOW 16384

void tables_clear(filter *f) {
  if (!f->table_slot)
    f->table_slot = (table_set **)scratch(TABLE_SLOTS, sizeof(void *));
  for (int i = 0; i < TABLE_SLOTS; i++)
    f->table_slot[i] = NULL;
  f->resize = NULL;
  f->window = NULL;
  f->gap_rows = NULL;
  arena_reset(&f->tables);
}

void tables_limit(filter *f) {
  if (f->tables.used > TABLE_BYTES)
    tables_clear(f);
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
  const size_t classes = (size_t)f->order + 1;
  const bool idle = shift == IDLE_SHIFT;
  const double *base =
      idle ? (const double *)arena_zeros(&f->tables, classes, sizeof(double))
           : hazard_at(f->chain, t);
  table_set *set = (table_set *)arena_take(&f->tables, 1, sizeof(table_set));
  set->phase = t % f->chain->phases;
  set->at.hazard = arena_doubles(&f->tables, classes);
  set->at.stay = arena_doubles(&f->tables, classes);
  set->at.log_scale = arena_doubles(&f->tables, classes);
  shift_hazards(base, f->order + 1, shift, &set->at);
  set->at.odds = idle ? 0 : set->at.odds;
  set->table = (table *)arena_zeros(&f->tables, classes, sizeof(table));
  for (size_t j = 0; j < classes; j++) {
    set->table[j].prob = set->at.stay[j];
    set->table[j].rest = set->at.hazard[j];
  }
  split_merging_hazards(f, base, set);
  return set;
}

/* Covariates move the arrivals alone, so only their table changes with time. */
static void set_arrivals(const filter *f, int t, table_set *set) {
  const table wanted = {.kind = TABLE_LEAVE,
                        .prob = arrivals_at(f->chain, t) * set->at.odds};
  table *last = set->table + f->order;
  if (last->kind != TABLE_LEAVE || last->prob != wanted.prob)
    *last = wanted;
}

table_set *tables_at(filter *f, int t, double shift) {
  tables_limit(f);
  const int phase = f->chain->phases > 1 ? t % f->chain->phases : 0;
  unsigned long long bits = 0;
  memcpy(&bits, &shift, sizeof shift);
  table_set **slot =
      f->table_slot + ((bits + (unsigned)phase) * 0x9E3779B97F4A7C15ULL >> 56);
  table_set *set = *slot;
  while (set && (set->at.shift != shift || set->phase != phase))
    set = set->next;
  if (!set) {
    set = tables_new(f, t, shift);
    set->next = *slot;
    *slot = set;
  }
  if (is_open(f->chain))
    set_arrivals(f, t, set);
  return set;
}

static binomial_row with_work(filter *f, binomial_row row) {
  filter_work(f, 50 + (row.hi - row.lo) * (f->logs ? 50.0 : 3.0));
  return row;
}

binomial_row binomial_masses(filter *f, arena *pool, int n, double prob,
                             double rest, double tolerance) {
  return with_work(f, f->logs ? binomial_logs(pool, n, prob, rest)
                              : binomial_band(pool, n, prob, rest, tolerance));
}

/* Later counts can explain at most their own number of further units. */
binomial_row poisson_masses(filter *f, arena *pool, double mean,
                            double tolerance) {
  if (!f->logs)
    return with_work(f, poisson_band(pool, mean, tolerance));
  const double hi =
      mean + count_reach(mean, f->depth) + (f->order + 1.0) * f->most_count;
  if (!(hi < 1e8))
    stop_work();
  return with_work(f, poisson_logs(pool, mean, (int)hi));
}

static binomial_row reversed(filter *f, binomial_row row) {
  const size_t count = (size_t)(row.hi - row.lo) + 1;
  double *value = (double *)arena_zeros(&f->tables, count + 2 * (size_t)ROW_PAD,
                                        sizeof(double)) +
                  ROW_PAD;
  for (size_t i = 0; i < count; i++)
    value[i] = row.value[count - 1 - i];
  const binomial_row turned = {value, -row.hi, -row.lo};
  return turned;
}

static binomial_row row_for(filter *f, table *tab, int n) {
  if (tab->kind == TABLE_THIN)
    return binomial_masses(f, &f->tables, n, tab->prob, tab->rest,
                           f->tolerance);
  if (!tab->poisson.value) {
    tab->poisson = poisson_masses(f, &f->tables, tab->prob, f->tolerance);
    if (tab->kind == TABLE_LEAVE)
      tab->poisson = reversed(f, tab->poisson);
  }
  const binomial_row row = {tab->poisson.value, n + tab->poisson.lo,
                            (int)fmin((double)n + tab->poisson.hi, f->size)};
  return row;
}

static void move_window(filter *f, table *tab, int first, int count) {
  double lo = first, hi = (double)first + count;
  const double old_hi = (double)tab->first + tab->count;
  const bool grows =
      tab->count > 0 && fmax(hi, old_hi) - fmin(lo, tab->first) <=
                            fmax(TABLE_WINDOW, 4.0 * count);
  if (grows) {
    lo = fmin(lo, tab->first);
    hi = fmax(hi, old_hi);
  }
  const double margin = floor(8 + (hi - lo) / 4);
  lo = fmax(lo - margin, 0);
  hi = fmin(hi + margin, f->chain->size + 1.0);
  binomial_row *row = (binomial_row *)arena_zeros(&f->tables, (size_t)(hi - lo),
                                                  sizeof(binomial_row));
  if (grows)
    memcpy(row + (tab->first - (int)lo), tab->row,
           (size_t)tab->count * sizeof(binomial_row));
  tab->row = row;
  tab->first = (int)lo;
  tab->count = (int)(hi - lo);
}

const binomial_row *table_rows(filter *f, table *tab, int first, int count) {
  if (first < tab->first || first - tab->first > tab->count - count)
    move_window(f, tab, first, count);
  binomial_row *row = tab->row + (first - tab->first);
  for (int i = 0; i < count; i++)
    if (!row[i].value)
      row[i] = row_for(f, tab, first + i);
  return row;
}
