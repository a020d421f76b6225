#include "forecast/outliers.h"

#include <R_ext/Utils.h>

/* More cells than this that stand apart together are a feature of the series.
 * The spread of the next few says how wide a gap chance would leave. */
#define MOST_OUTLIERS 3
#define NEXT_FEW 4
#define RANKED (MOST_OUTLIERS + NEXT_FEW + 1)
#define SPREADS 3

/* A total goes wrong for days at a time, as when a laboratory sends in only its
 * positive tests. So up to one in ten of them may be outliers, to this many. */
#define MOST_EXPOSURES 20

/* The least gap, as a ratio. A count that is three times its neighbours moves
 * the forecast of a long horizon by about a tenth. A covariate may be skewed,
 * and gets more room. */
#define COUNT_GAP 3
#define COVARIATE_GAP 5

/* Added to both counts of a ratio, so that 9 beside 1 is no outlier. */
#define SMALL_COUNT 5

/* A count is compared with this many on each side. */
#define NEIGHBOURS 3

/* The cells of one series that have a count, and room for a value each. */
typedef struct {
  int n;
  size_t *cell;
  double *distance, *sorted;
} seen_cells;

static void list_seen(const count_table *table, const int *cause, size_t first,
                      int length, seen_cells *seen) {
  seen->n = 0;
  for (size_t cell = first; cell < first + (size_t)length; cell++)
    if (table->y[cell] >= 0 && cause[cell] == ORDINARY)
      seen->cell[seen->n++] = cell;
}

/* The lower median. It reorders `x`. */
static double median_of(double *x, int n) {
  rPsort(x, n, (n - 1) / 2);
  return x[(n - 1) / 2];
}

/* The greatest distance that is no outlier's, if there are `most` at most. */
static double ordinary_limit(const seen_cells *seen, double least_gap,
                             int most) {
  double top[MOST_EXPOSURES + NEXT_FEW + 1] = {0};
  if (seen->n < RANKED)
    return INFINITY;
  for (int t = 0; t < seen->n; t++) {
    int k = most + NEXT_FEW;
    if (seen->distance[t] <= top[k])
      continue;
    for (; k > 0 && top[k - 1] < seen->distance[t]; k--)
      top[k] = top[k - 1];
    top[k] = seen->distance[t];
  }
  for (int k = most; k > 0; k--)
    if (top[k - 1] - top[k] >
        fmax(log(least_gap), SPREADS * (top[k] - top[k + NEXT_FEW])))
      return top[k];
  return top[0];
}

static void mark_beyond(const seen_cells *seen, double limit, int kind,
                        int *cause) {
  for (int t = 0; t < seen->n; t++)
    if (seen->distance[t] > limit)
      cause[seen->cell[t]] = kind;
}

static double log_ratio(double y, double expected) {
  return log((y + SMALL_COUNT) / (expected + SMALL_COUNT));
}

/* The exposure of cell `to` over that of cell `from`. */
static double exposure_ratio(const count_table *table, size_t from, size_t to) {
  return table->exposure
             ? exp(fmin(table->exposure[to] - table->exposure[from], 100))
             : 1;
}

/* How far the exposure at step t is from that at step `other`, in so far as the
 * count does not follow it. */
static double exposure_distance(const count_table *table,
                                const seen_cells *seen, int t, int other) {
  const size_t cell = seen->cell[t], from = seen->cell[other];
  const double ratio = exposure_ratio(table, from, cell);
  const double miss = log_ratio(table->y[cell], (table->y[from] + 0.5) * ratio);
  return fmin(fabs(log(ratio)), fabs(miss));
}

/* An exposure is ordinary if it is like the series' median one, or like all its
 * neighbours on one side, as after a lasting change. So a few wrong ones in a
 * row do not vouch for each other. */
static void exposure_distances(const count_table *table, seen_cells *seen) {
  for (int t = 0; t < seen->n; t++)
    seen->sorted[t] = table->exposure[seen->cell[t]];
  const double median = median_of(seen->sorted, seen->n);
  for (int t = 0; t < seen->n; t++) {
    seen->distance[t] = fabs(table->exposure[seen->cell[t]] - median);
    for (int side = -1; side <= 1; side += 2) {
      const int room = side < 0 ? t : seen->n - 1 - t;
      double farthest = room > 0 ? 0 : INFINITY;
      for (int k = 1; k <= min_int(room, NEIGHBOURS); k++)
        farthest =
            fmax(farthest, exposure_distance(table, seen, t, t + side * k));
      seen->distance[t] = fmin(seen->distance[t], farthest);
    }
  }
}

/* How far each count is above its neighbours and the median. The last count may
 * be the start of a rise, so it must be far above every other. A series' only
 * positive count may be its launch, and is left alone. */
static void count_distances(const count_table *table, seen_cells *seen) {
  int positive = 0;
  for (int t = 0; t < seen->n; t++) {
    seen->sorted[t] = table->y[seen->cell[t]];
    positive += seen->sorted[t] > 0;
  }
  const double median = median_of(seen->sorted, seen->n);
  for (int t = 0; t < seen->n; t++) {
    const size_t cell = seen->cell[t];
    const int from = t == seen->n - 1 ? 0 : max_int(t - NEIGHBOURS, 0);
    double usual = median;
    for (int other = from; other <= min_int(t + NEIGHBOURS, seen->n - 1) &&
                           usual < table->y[cell];
         other++)
      if (other != t)
        usual = fmax(
            usual, table->y[seen->cell[other]] *
                       fmax(exposure_ratio(table, seen->cell[other], cell), 1));
    seen->distance[t] = positive > 1 && usual < table->y[cell]
                            ? log_ratio(table->y[cell], usual)
                            : 0;
  }
}

/* Leaves each value's absolute deviation from the series' median in `distance`.
 * Returns the median of those that are not 0, or 0 if they are too few to
 * outnumber the outliers. */
static double deviations(const double *x, seen_cells *seen) {
  if (seen->n == 0)
    return 0;
  for (int t = 0; t < seen->n; t++)
    seen->sorted[t] = x[seen->cell[t]];
  const double median = median_of(seen->sorted, seen->n);
  int moved = 0;
  for (int t = 0; t < seen->n; t++) {
    seen->sorted[moved] = seen->distance[t] = fabs(x[seen->cell[t]] - median);
    moved += seen->distance[t] > 1e-9 * fabs(median);
  }
  return moved >= 2 * MOST_OUTLIERS ? median_of(seen->sorted, moved) : 0;
}

/* Whether the count at step t is over twice, or under half, every other. An
 * extreme covariate that such a count bears out is no mistake. */
static bool is_extreme_count(const count_table *table, const seen_cells *seen,
                             int t) {
  double least = INFINITY, most = 0;
  for (int other = 0; other < seen->n; other++) {
    if (other != t) {
      least = fmin(least, table->y[seen->cell[other]]);
      most = fmax(most, table->y[seen->cell[other]]);
    }
  }
  const double y = table->y[seen->cell[t]];
  return y > 2 * most + SMALL_COUNT || 2 * y + SMALL_COUNT < least;
}

/* Deviations are measured in their series' own scale, or if it has none in the
 * median scale. An outlier must also stand apart from every ordinary cell of
 * the other series, so a covariate with a heavy tail has none. */
static void covariate_outliers(const count_table *table, int j,
                               seen_cells *seen, double *scales, int *cause) {
  const double *x = table->x + (size_t)j * table->cells;
  double typical = 0, ordinary = 0, work = 0;
  int scaled = 0;
  for (int pass = 0; pass < 3; pass++) {
    size_t first = 0;
    for (int i = 0; i < table->series; first += (size_t)table->length[i++]) {
      list_seen(table, cause, first, table->length[i], seen);
      interrupt_check(&work, 50.0 * seen->n);
      const double own = deviations(x, seen);
      if (pass == 0) {
        scales[scaled] = own;
        scaled += own > 0;
        continue;
      }
      const double scale = own > 0 ? own : typical;
      for (int t = 0; t < seen->n; t++)
        seen->distance[t] =
            seen->distance[t] > scale ? log(seen->distance[t] / scale) : 0;
      const double limit = ordinary_limit(seen, COVARIATE_GAP, MOST_OUTLIERS);
      for (int t = 0; t < seen->n && limit < INFINITY; t++) {
        if (seen->distance[t] <= limit)
          ordinary = fmax(ordinary, own > 0 ? seen->distance[t] : 0);
        else if (pass == 2 &&
                 seen->distance[t] > ordinary + log(COVARIATE_GAP) &&
                 !is_extreme_count(table, seen, t))
          cause[seen->cell[t]] = COVARIATE + j;
      }
    }
    if (scaled == 0)
      return;
    if (pass == 0)
      typical = median_of(scales, scaled);
  }
}

/* Such a column is a flag or a level of a factor, and has no outlier. */
static bool has_two_values(const double *x, size_t n) {
  double other = x[0];
  for (size_t cell = 0; cell < n; cell++) {
    if (x[cell] != x[0] && x[cell] != other && other != x[0])
      return false;
    other = x[cell] != x[0] ? x[cell] : other;
  }
  return true;
}

void find_outliers(const count_table *table, int *cause) {
  seen_cells seen = {0, (size_t *)scratch(table->longest, sizeof(size_t)),
                     scratch_doubles(table->longest),
                     scratch_doubles(table->longest)};
  double *scales = scratch_doubles(table->series), work = 0;
  for (int j = 0; j < table->columns; j++)
    if (!has_two_values(table->x + (size_t)j * table->cells, table->cells))
      covariate_outliers(table, j, &seen, scales, cause);
  size_t first = 0;
  for (int i = 0; i < table->series; first += (size_t)table->length[i++]) {
    for (int kind = table->exposure ? EXPOSURE : COUNT; kind >= COUNT; kind--) {
      list_seen(table, cause, first, table->length[i], &seen);
      if (seen.n < RANKED)
        break;
      (kind == COUNT ? count_distances : exposure_distances)(table, &seen);
      const int tenth =
          kind == COUNT ? 0 : min_int(seen.n / 10, MOST_EXPOSURES);
      const double limit =
          ordinary_limit(&seen, COUNT_GAP, max_int(tenth, MOST_OUTLIERS));
      mark_beyond(&seen, limit, kind, cause);
    }
    interrupt_check(&work, 100.0 * table->length[i]);
  }
}
