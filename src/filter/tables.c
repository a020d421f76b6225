/* The cache of tables, by phase and linear predictor. */
#include "filter/tables.h"
#include "distributions/negbin.h"

#define TABLE_SLOTS 256

/* Tables are worth keeping only while they are far quicker to read than to
 * build again. */
#define TABLE_BYTES ((size_t)1 << 27)

/* A table keeps rows for a window of numbers of units. It grows to hold the new
 * ones up to this width, and beyond that moves to them. */
#define TABLE_WINDOW 16384

struct table_cache {
  arena memory;
  table_set *slot[TABLE_SLOTS];
  step_cache step;
};

static arena *table_memory(const context *cx) {
  return &cx->caches->tables->memory;
}

static void step_cache_clear(step_cache *step, int t) {
  arena_reset(&step->memory);
  *step = (step_cache){.t = t, .memory = step->memory};
}

step_cache *step_cache_of(const context *cx) {
  step_cache *step = &cx->caches->tables->step;
  if (step->t != cx->t)
    step_cache_clear(step, cx->t);
  return step;
}

void tables_clear(const context *cx) {
  if (!cx->caches->tables)
    cx->caches->tables =
        (struct table_cache *)scratch(1, sizeof(struct table_cache));
  struct table_cache *cache = cx->caches->tables;
  for (int i = 0; i < TABLE_SLOTS; i++)
    cache->slot[i] = NULL;
  step_cache_clear(&cache->step, -1);
  arena_reset(&cache->memory);
}

void tables_limit(const context *cx) {
  if (table_memory(cx)->used > TABLE_BYTES)
    tables_clear(cx);
}

/* 1 - hazard[high] = (1 - extra) (1 - hazard[low]). The odds ratio of the two
 * hazards does not depend on the linear predictor, so `extra` keeps its digits.
 */
static void split_merging_hazards(const context *cx, const double *base,
                                  table_set *set) {
  const int p = cx->order;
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
  if (cx->wants.score && extra->prob < 1e-13 * at->hazard[high]) {
    extra->prob = 1e-13 * at->hazard[high];
    extra->rest = 1 - extra->prob;
  }
  set->table[p].prob = at->stay[low];
  set->table[p].rest = at->hazard[low];
}

static table_set *tables_new(const context *cx, double eta) {
  const size_t classes = (size_t)cx->order + 1;
  const bool zero = eta == NO_RENEWAL_ETA;
  const double *base = zero ? (const double *)arena_zeros(
                                  table_memory(cx), classes, sizeof(double))
                            : hazard_at(cx->chain, cx->t);
  table_set *set =
      (table_set *)arena_take(table_memory(cx), 1, sizeof(table_set));
  set->phase = cx->t % cx->chain->phases;
  set->at.hazard = arena_doubles(table_memory(cx), classes);
  set->at.stay = arena_doubles(table_memory(cx), classes);
  set->at.log_scale = arena_doubles(table_memory(cx), classes);
  hazards_given_eta(base, cx->order + 1, eta, &set->at);
  set->at.odds = zero ? 0 : set->at.odds;
  set->table = (table *)arena_zeros(table_memory(cx), classes, sizeof(table));
  for (size_t j = 0; j < classes; j++) {
    set->table[j].prob = set->at.stay[j];
    set->table[j].rest = set->at.hazard[j];
  }
  split_merging_hazards(cx, base, set);
  return set;
}

/* Covariates move the arrivals alone, so only their table changes with time. */
static void set_arrivals(const context *cx, table_set *set) {
  const table wanted = {.kind = TABLE_LEAVE,
                        .prob = arrivals_at(cx->chain, cx->t) * set->at.odds,
                        .dispersion = dispersion_at(cx->chain, cx->t)};
  table *last = set->table + cx->order;
  if (last->kind != TABLE_LEAVE || last->prob != wanted.prob ||
      last->dispersion != wanted.dispersion)
    *last = wanted;
}

table_set *tables_at(const context *cx, double eta) {
  tables_limit(cx);
  const int phase = cx->chain->phases > 1 ? cx->t % cx->chain->phases : 0;
  unsigned long long bits = 0;
  memcpy(&bits, &eta, sizeof eta);
  table_set **slot = cx->caches->tables->slot +
                     ((bits + (unsigned)phase) * 0x9E3779B97F4A7C15ULL >> 56);
  table_set *set = *slot;
  while (set && (set->at.eta != eta || set->phase != phase))
    set = set->next;
  if (!set) {
    set = tables_new(cx, eta);
    set->next = *slot;
    *slot = set;
  }
  if (is_open(cx->chain))
    set_arrivals(cx, set);
  return set;
}

static binomial_row with_work(const context *cx, binomial_row row) {
  filter_work(cx, 50 + (row.hi - row.lo) * (cx->accuracy.logs ? 50.0 : 3.0));
  return row;
}

binomial_row binomial_masses(const context *cx, arena *memory, int n,
                             double prob, double rest, double tolerance) {
  return with_work(cx, cx->accuracy.logs
                           ? binomial_logs(memory, n, prob, rest)
                           : binomial_band(memory, n, prob, rest, tolerance));
}

/* Later counts can explain at most their own number of further units. */
binomial_row poisson_masses(const context *cx, arena *memory, double mean,
                            double dispersion, double tolerance) {
  if (!cx->accuracy.logs)
    return with_work(cx, dispersion > 0
                             ? negbin_band(memory, mean, dispersion, tolerance)
                             : poisson_band(memory, mean, tolerance));
  const double hi = mean + negbin_reach(mean, dispersion, cx->accuracy.depth) +
                    (cx->order + 1.0) * cx->chain->most_count;
  if (!(hi < 1e8))
    stop_work();
  return with_work(cx, dispersion > 0
                           ? negbin_logs(memory, mean, dispersion, (int)hi)
                           : poisson_logs(memory, mean, (int)hi));
}

static binomial_row reversed(const context *cx, binomial_row row) {
  const size_t count = (size_t)(row.hi - row.lo) + 1;
  double *value =
      (double *)arena_zeros(table_memory(cx), count + 2 * (size_t)ROW_PAD,
                            sizeof(double)) +
      ROW_PAD;
  for (size_t i = 0; i < count; i++)
    value[i] = row.value[count - 1 - i];
  const binomial_row turned = {value, -row.hi, -row.lo};
  return turned;
}

static binomial_row row_for(const context *cx, table *tab, int n) {
  if (tab->kind == TABLE_THIN)
    return binomial_masses(cx, table_memory(cx), n, tab->prob, tab->rest,
                           cx->accuracy.tolerance);
  if (!tab->poisson.value) {
    tab->poisson = poisson_masses(cx, table_memory(cx), tab->prob,
                                  tab->dispersion, cx->accuracy.tolerance);
    if (tab->kind == TABLE_LEAVE)
      tab->poisson = reversed(cx, tab->poisson);
  }
  const binomial_row row = {tab->poisson.value, n + tab->poisson.lo,
                            (int)fmin((double)n + tab->poisson.hi, cx->size)};
  return row;
}

static void move_window(const context *cx, table *tab, int first, int count) {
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
  hi = fmin(hi + margin, cx->chain->size + 1.0);
  binomial_row *row = (binomial_row *)arena_zeros(
      table_memory(cx), (size_t)(hi - lo), sizeof(binomial_row));
  if (grows)
    memcpy(row + (tab->first - (int)lo), tab->row,
           (size_t)tab->count * sizeof(binomial_row));
  tab->row = row;
  tab->first = (int)lo;
  tab->count = (int)(hi - lo);
}

const binomial_row *table_rows(const context *cx, table *tab, int first,
                               int count) {
  if (first < tab->first || first - tab->first > tab->count - count)
    move_window(cx, tab, first, count);
  binomial_row *row = tab->row + (first - tab->first);
  for (int i = 0; i < count; i++)
    if (!row[i].value)
      row[i] = row_for(cx, tab, first + i);
  return row;
}
