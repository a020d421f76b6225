#include "pool_cycles.h"

#include <R_ext/Utils.h>

/* Counts are averaged to this power. A shut day still comes out as 0, which a
 * logarithm would not allow, and a spike counts for little. */
#define POWER 0.4

/* A series' share of recurring variance is shrunk toward the pool's, which has
 * the weight of this many counts. */
#define POOLED_COUNTS 60

/* A shut time's log factor. It leaves a thousandth of the usual mean, so that
 * the level can still tell when that time opens. */
#define LEAST_PATTERN (-7.0)

/* A series with less noise than this is constant but for rounding. */
#define LEAST_NOISE 1e-12

/* One series, or the weighted sum of all, measured against its local level. */
typedef struct {
  int n;
  double *observed, *expected; /* both 0 where there is no count */
  int *slot;                   /* from 0 */
  double noise; /* the squared differences over the squared expected values */
  double unit;  /* a typical expected value */
} ratios;

typedef struct {
  const series_pool *pool;
  const calendar_cycle *cycle;
  double *factor; /* of each cell so far, to the POWER */
  ratios own;
  double *total, *level, *seen; /* room for the longest series or all times */
  double *observed, *expected;  /* sums over the other visits, likewise */
  double *slot_observed, *slot_expected; /* room for each slot */
  double *noise;                         /* of each series' ratios */
  double root[256];                      /* of the small counts */
  double work;
} cycle_work;

static ratios ratios_new(int n) {
  const ratios x = {
      n, scratch_doubles(n), scratch_doubles(n), scratch_ints(n), 0, 0};
  return x;
}

static void measure_noise(ratios *x) {
  double errors = 0, squares = 0, sum = 0;
  for (int t = 0; t < x->n; t++) {
    const double error = x->observed[t] - x->expected[t];
    errors += error * error;
    squares += x->expected[t] * x->expected[t];
    sum += x->expected[t];
  }
  x->noise = ratio_or_zero(errors, squares);
  x->unit = fmax(ratio_or_zero(squares, sum), 1e-3);
}

/* Replaces x by its mean over the times `seen` within the cycle's smoothing. */
static void smooth(cycle_work *w, double *x, int n) {
  centred_sums(x, n, w->cycle->smoothing, w->total, x);
  for (int t = 0; t < n; t++)
    x[t] = w->seen[t] > 0 ? x[t] / w->level[t] : 0;
}

/* A window that lacks some seasons, at an end of the record or beside missing
 * counts, would take the rest for the level. So `seen` becomes the window's sum
 * of expected values times each season's ratio over the whole record. Those
 * ratios are shrunk by 1 - 2 / F, with F from their analysis of variance, so
 * that one change of level does not pass for a season. */
static void allow_for_seasons(cycle_work *w, const ratios *x) {
  const int slots = w->cycle->slots;
  double *ratio = w->slot_observed, *sum = w->slot_expected, *mean = w->seen;
  double between = 0, within = 0, counts = 0;
  for (int slot = 0; slot < slots; slot++)
    ratio[slot] = sum[slot] = 0.5;
  for (int t = 0; t < x->n; t++) {
    mean[t] = x->expected[t] * ratio_or_zero(w->level[t], w->seen[t]);
    ratio[x->slot[t]] += x->observed[t];
    sum[x->slot[t]] += mean[t];
  }
  for (int slot = 0; slot < slots; slot++)
    ratio[slot] /= sum[slot];
  for (int t = 0; t < x->n; t++) {
    const double seasonal = mean[t] * ratio[x->slot[t]];
    between += (seasonal - mean[t]) * (seasonal - mean[t]);
    within += (x->observed[t] - seasonal) * (x->observed[t] - seasonal);
    counts += mean[t] > 0;
  }
  const double explained = between * (counts - slots);
  const double share =
      ratio_or_zero(fmax(explained - 2 * within * slots, 0), explained);
  for (int t = 0; t < x->n; t++)
    w->seen[t] = x->expected[t] * (1 + share * (ratio[x->slot[t]] - 1));
  centred_sums(w->seen, x->n, w->cycle->window, w->total, w->seen);
}

/* Both values are divided by the level plus a half, so that times when a series
 * is nearly silent have little say. */
static ratios *series_ratios(cycle_work *w, int i) {
  const series_pool *pool = w->pool;
  const size_t first = pool->first[i];
  const int n = w->own.n = cells_of(pool, i), *y = pool->y + first;
  const double *factor = w->factor + first;
  double *observed = w->own.observed, *expected = w->own.expected;
  for (int t = 0; t < n; t++) {
    observed[t] = y[t] < 0 ? 0 : y[t] < 256 ? w->root[y[t]] : pow(y[t], POWER);
    expected[t] = y[t] < 0 ? 0 : factor[t];
    w->own.slot[t] = w->cycle->slot[pool->time[first + (size_t)t] - 1] - 1;
  }
  centred_sums(observed, n, w->cycle->window, w->total, w->level);
  centred_sums(expected, n, w->cycle->window, w->total, w->seen);
  if (w->cycle->smoothing == 1 && w->cycle->window >= w->cycle->slots)
    allow_for_seasons(w, &w->own);
  for (int t = 0; t < n; t++) {
    const double level = ratio_or_zero(w->level[t], w->seen[t]);
    w->seen[t] = y[t] >= 0 && level > 0;
    observed[t] *= w->seen[t] / (level + 0.5);
    expected[t] *= level / (level + 0.5);
  }
  if (w->cycle->smoothing > 1) {
    centred_sums(w->seen, n, w->cycle->smoothing, w->total, w->level);
    smooth(w, observed, n);
    smooth(w, expected, n);
  }
  measure_noise(&w->own);
  interrupt_check(&w->work, 30.0 * n);
  return &w->own;
}

/* The discounted sums over the earlier visits to each time's slot, and with
 * `both` over the later visits too. */
static void other_visits(cycle_work *w, const ratios *x, double decay,
                         bool both) {
  for (int back = 0; back <= both; back++) {
    memset(w->slot_observed, 0, sizeof(double) * (size_t)w->cycle->slots);
    memset(w->slot_expected, 0, sizeof(double) * (size_t)w->cycle->slots);
    for (int step = 0; step < x->n; step++) {
      const int t = back ? x->n - 1 - step : step, slot = x->slot[t];
      const double observed = w->slot_observed[slot],
                   expected = w->slot_expected[slot];
      w->observed[t] = (back ? w->observed[t] : 0) + observed;
      w->expected[t] = (back ? w->expected[t] : 0) + expected;
      w->slot_observed[slot] = flush_tiny(decay * observed) + x->observed[t];
      w->slot_expected[slot] = flush_tiny(decay * expected) + x->expected[t];
    }
  }
}

/* The covariance of a time's error with its other visits' error, over the
 * variance of either, is `recurring` over `counts`. */
typedef struct {
  double recurring, counts;
} recurrence;

static recurrence recurrence_of(cycle_work *w, const ratios *x, double decay) {
  recurrence sum = {0, 0};
  if (x->noise <= LEAST_NOISE)
    return sum;
  other_visits(w, x, decay, true);
  for (int t = 0; t < x->n; t++) {
    if (w->expected[t] > 1e-9) {
      sum.recurring += (x->observed[t] - x->expected[t]) * x->expected[t] *
                       (w->observed[t] / w->expected[t] - 1);
      sum.counts += x->expected[t] * x->expected[t];
    }
  }
  sum.recurring /= x->noise * w->cycle->smoothing;
  sum.counts /= w->cycle->smoothing;
  return sum;
}

/* The expected value that is added to both sums, to shrink their ratio. It is
 * the usual credibility weight: the variance that does not recur, over that
 * which does. */
static double shrinkage(const ratios *x, recurrence own, recurrence all) {
  const double pooled = ratio_or_zero(all.recurring, all.counts);
  const double share = clamp((own.recurring + POOLED_COUNTS * pooled) /
                                 (own.counts + POOLED_COUNTS),
                             0.001, 0.995);
  return (1 - share) / share * x->unit;
}

/* The error of factors from the earlier visits alone, in which the middle of
 * the record has half the weight of its end. With later visits too, the
 * quickest decay would always look best. */
static double past_loss(cycle_work *w, const ratios *x, double decay,
                        double prior) {
  const double discount = pow(0.5, 2.0 / x->n);
  double loss = 0;
  other_visits(w, x, decay, false);
  for (int t = 0; t < x->n; t++) {
    const double error = x->observed[t] - x->expected[t] *
                                              (w->observed[t] + prior) /
                                              (w->expected[t] + prior);
    loss = discount * loss + error * error;
  }
  return loss / fmax(x->noise, LEAST_NOISE);
}

/* Multiplies the factors of each series by its own for this cycle. If `shared`
 * is not NULL, that one sum stands for all the series. A series that varies
 * less than the sum cannot have all of its cycle, and takes a share in
 * proportion to its standard deviation. */
static void apply_cycle(cycle_work *w, const ratios *shared) {
  const series_pool *pool = w->pool;
  const double *decay = w->cycle->decay;
  const int count = shared ? 1 : pool->series, decays = w->cycle->decays;
  recurrence *own = (recurrence *)scratch((double)count * decays, sizeof *own),
             all[MOST_DECAYS] = {{0, 0}};
  for (int i = 0; i < count; i++) {
    const ratios *x = shared ? shared : series_ratios(w, i);
    for (int k = 0; k < decays; k++) {
      const recurrence r = own[i * decays + k] = recurrence_of(w, x, decay[k]);
      all[k].recurring += r.recurring;
      all[k].counts += r.counts;
    }
  }
  double loss[MOST_DECAYS] = {0};
  for (int i = 0; decays > 1 && i < count; i++) {
    const ratios *x = shared ? shared : series_ratios(w, i);
    for (int k = 0; k < decays; k++)
      loss[k] +=
          past_loss(w, x, decay[k], shrinkage(x, own[i * decays + k], all[k]));
  }
  int best = 0;
  for (int k = 1; k < decays; k++)
    best = loss[k] < loss[best] ? k : best;
  double prior = 0;
  for (int i = 0; i < pool->series; i++) {
    if (i < count) {
      const ratios *x = shared ? shared : series_ratios(w, i);
      prior = shrinkage(x, own[i * decays + best], all[best]);
      other_visits(w, x, decay[best], true);
    }
    const double share = shared && w->noise[i] < shared->noise
                             ? sqrt(w->noise[i] / shared->noise)
                             : 1;
    for (size_t cell = pool->first[i]; cell < pool->first[i + 1]; cell++) {
      const size_t t =
          shared ? (size_t)pool->time[cell] - 1 : cell - pool->first[i];
      w->factor[cell] *=
          1 - share + share * (w->observed[t] + prior) / (w->expected[t] + prior);
    }
  }
}

/* The series' ratios summed at each time. Each is weighted by its precision,
 * up to about three times the median series'. One that varies less than that
 * is too flat to share the others' cycle, so its weight falls again, to 0 for
 * a constant. */
static void sum_ratios(cycle_work *w, ratios *sum) {
  const series_pool *pool = w->pool;
  double *noise = scratch_doubles(pool->series);
  int noisy = 0;
  for (int i = 0; i < pool->series; i++) {
    noise[noisy] = w->noise[i] = series_ratios(w, i)->noise;
    noisy += noise[noisy] > LEAST_NOISE;
  }
  R_rsort(noise, noisy);
  const double least = noisy > 0 ? 0.2 * noise[noisy / 2] : 1;
  for (int t = 0; t < sum->n; t++) {
    sum->observed[t] = sum->expected[t] = 0;
    sum->slot[t] = w->cycle->slot[t] - 1;
  }
  for (int i = 0; i < pool->series; i++) {
    const ratios *x = series_ratios(w, i);
    const int *time = pool->time + pool->first[i];
    const double weight = fmin(x->noise / least, 1) / (x->noise + least);
    for (int t = 0; t < x->n; t++) {
      sum->observed[time[t] - 1] += weight * x->observed[t];
      sum->expected[time[t] - 1] += weight * x->expected[t];
    }
  }
  double total = 0, seen = 0;
  for (int t = 0; t < sum->n; t++) {
    total += sum->expected[t];
    seen += sum->expected[t] > 0;
  }
  for (int t = 0; t < sum->n; t++) {
    sum->observed[t] *= ratio_or_zero(seen, total);
    sum->expected[t] *= ratio_or_zero(seen, total);
  }
  measure_noise(sum);
}

/* The log of what the cycles so far multiply a cell's mean by. */
static double log_factor(const cycle_work *w, size_t cell) {
  const double given = offset_of(w->pool, cell) + pattern_of(w->pool, cell);
  return fmax(log(w->factor[cell]) / POWER - given, LEAST_PATTERN);
}

/* A cycle's strength is measured on at most this many cells, evenly spread. */
#define MOST_MEASURED 20011

void cycle_pattern(const series_pool *pool, const calendar_cycle *cycles,
                   int count, double *pattern, double *strength, int watched,
                   double *parts) {
  const size_t cells = pool->first[pool->series];
  const int room = max_int(pool->longest, pool->times);
  cycle_work w = {.pool = pool,
                  .factor = pattern,
                  .own = ratios_new(pool->longest),
                  .total = scratch_doubles(room + 1.0),
                  .level = scratch_doubles(room),
                  .seen = scratch_doubles(room),
                  .observed = scratch_doubles(room),
                  .expected = scratch_doubles(room),
                  .slot_observed = scratch_doubles(pool->times),
                  .slot_expected = scratch_doubles(pool->times),
                  .noise = scratch_doubles(pool->series)};
  ratios shared = ratios_new(pool->times);
  for (int y = 0; y < 256; y++)
    w.root[y] = pow(y, POWER);
  for (size_t cell = 0; cell < cells; cell++)
    w.factor[cell] =
        exp(POWER * (offset_of(pool, cell) + pattern_of(pool, cell)));
  const size_t measured = cells < MOST_MEASURED ? cells : MOST_MEASURED;
  double *before = scratch_doubles((double)measured);
  for (int k = 0; k < count; k++) {
    w.cycle = cycles + k;
    if (pool->series > 1) {
      sum_ratios(&w, &shared);
      apply_cycle(&w, &shared);
    }
    apply_cycle(&w, NULL);
    double squares = 0;
    for (size_t j = 0; j < measured; j++) {
      const double now = log_factor(&w, j * cells / measured);
      squares += (now - before[j]) * (now - before[j]);
      before[j] = now;
    }
    strength[k] = sqrt(squares / (double)measured);
    const size_t n = watched < 0 ? 0 : (size_t)cells_of(pool, watched);
    for (size_t t = 0; t < n; t++) {
      parts[(size_t)k * n + t] = log_factor(&w, pool->first[watched] + t);
      for (size_t j = 0; j < (size_t)k; j++)
        parts[(size_t)k * n + t] -= parts[j * n + t];
    }
  }
  for (size_t cell = 0; cell < cells; cell++)
    pattern[cell] = log_factor(&w, cell);
}
