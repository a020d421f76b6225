#include "forecast/cycles.h"

#include <R_ext/Utils.h>

/* Counts are averaged to this power. A structural zero still comes out as 0,
 * which a logarithm would not allow, and a spike counts for little. */
#define POWER 0.4

/* A series' share of recurring variance is shrunk toward the pool's, which has
 * the weight of this many counts. */
#define POOLED_COUNTS 60

/* The log factor of a structural zero. It leaves a thousandth of the usual
 * mean, so that the level can still tell when that time opens. */
#define LEAST_EFFECT (-7.0)

/* A series with less noise than this is constant but for rounding. */
#define LEAST_NOISE 1e-12

/* One series, or the weighted sum of all, measured against its local level. */
typedef struct {
  int n, counts;               /* its times, and those that have a count */
  double *observed, *expected; /* both 0 where there is no count */
  int *season;                 /* from 0 */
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
  double *season_observed, *season_expected; /* room for each season */
  double root[256];                          /* of the small counts */
  double work;
} cycle_work;

static ratios ratios_new(int n) {
  const ratios x = {
      n, 0, scratch_doubles(n), scratch_doubles(n), scratch_ints(n), 0, 0};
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
  const int seasons = w->cycle->seasons;
  double *ratio = w->season_observed, *sum = w->season_expected,
         *mean = w->seen;
  double between = 0, within = 0, counts = 0;
  for (int season = 0; season < seasons; season++)
    ratio[season] = sum[season] = 0.5;
  for (int t = 0; t < x->n; t++) {
    mean[t] = x->expected[t] * ratio_or_zero(w->level[t], w->seen[t]);
    ratio[x->season[t]] += x->observed[t];
    sum[x->season[t]] += mean[t];
  }
  for (int season = 0; season < seasons; season++)
    ratio[season] /= sum[season];
  for (int t = 0; t < x->n; t++) {
    const double seasonal = mean[t] * ratio[x->season[t]];
    between += (seasonal - mean[t]) * (seasonal - mean[t]);
    within += (x->observed[t] - seasonal) * (x->observed[t] - seasonal);
    counts += mean[t] > 0;
  }
  const double explained = between * (counts - seasons);
  const double share =
      ratio_or_zero(fmax(explained - 2 * within * seasons, 0), explained);
  for (int t = 0; t < x->n; t++)
    w->seen[t] = x->expected[t] * (1 + share * (ratio[x->season[t]] - 1));
  centred_sums(w->seen, x->n, w->cycle->window, w->total, w->seen);
}

static double to_power(const cycle_work *w, double count) {
  return count < 256 ? w->root[(int)count] : pow(count, POWER);
}

/* Both values are divided by the level plus a half, so that times when a series
 * is nearly silent have little say. */
static ratios *series_ratios(cycle_work *w, int i) {
  const series_pool *pool = w->pool;
  const size_t first = pool->first[i];
  const int n = w->own.n = cells_of(pool, i), *y = pool->y + first;
  const double *factor = w->factor + first;
  double *observed = w->own.observed, *expected = w->own.expected;
  double sum = 0, counts = 0;
  for (int t = 0; t < n; t++) {
    observed[t] = y[t] < 0 ? 0 : to_power(w, y[t]);
    expected[t] = to_power(w, denominator_of(pool, first + (size_t)t));
    sum += expected[t];
    counts += y[t] >= 0;
    w->own.season[t] = w->cycle->season[pool->time[first + (size_t)t] - 1] - 1;
  }
  for (int t = 0; t < n; t++)
    expected[t] *= factor[t] * ratio_or_zero(counts, sum);
  centred_sums(observed, n, w->cycle->window, w->total, w->level);
  centred_sums(expected, n, w->cycle->window, w->total, w->seen);
  if (w->cycle->smoothing == 1 && w->cycle->window >= w->cycle->seasons)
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
  w->own.counts = (int)counts;
  measure_noise(&w->own);
  interrupt_check(&w->work, 30.0 * n);
  return &w->own;
}

/* The discounted sums over the earlier visits to each time's season, and with
 * `both` over the later visits too. */
static void other_visits(cycle_work *w, const ratios *x, double decay,
                         bool both) {
  for (int back = 0; back <= both; back++) {
    memset(w->season_observed, 0, sizeof(double) * (size_t)w->cycle->seasons);
    memset(w->season_expected, 0, sizeof(double) * (size_t)w->cycle->seasons);
    for (int step = 0; step < x->n; step++) {
      const int t = back ? x->n - 1 - step : step, season = x->season[t];
      const double observed = w->season_observed[season],
                   expected = w->season_expected[season];
      w->observed[t] = (back ? w->observed[t] : 0) + observed;
      w->expected[t] = (back ? w->expected[t] : 0) + expected;
      w->season_observed[season] =
          flush_tiny(decay * observed) + x->observed[t];
      w->season_expected[season] =
          flush_tiny(decay * expected) + x->expected[t];
    }
  }
}

/* The covariance of a time's error with its other visits' error, over the
 * variance of either, is `recurring` over `counts`. Finding it leaves the sums
 * over the other visits in the work. */
typedef struct {
  double recurring, counts;
} recurrence;

static recurrence recurrence_of(cycle_work *w, const ratios *x, double decay) {
  recurrence sum = {0, 0};
  other_visits(w, x, decay, true);
  if (x->noise <= LEAST_NOISE)
    return sum;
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
static double shrinkage(const ratios *x, recurrence own, double pooled) {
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

/* Fills in the estimate for the `shared` sum of the series, or if that is NULL
 * for each series alone. */
static void estimate_cycle(cycle_work *w, const ratios *shared) {
  const double *decay = w->cycle->decay;
  const int count = shared ? 1 : w->pool->series, decays = w->cycle->decays;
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
  double loss[MOST_DECAYS] = {0}, pooled[MOST_DECAYS] = {0};
  for (int k = 0; k < decays; k++)
    pooled[k] = ratio_or_zero(all[k].recurring, all[k].counts);
  for (int i = 0; decays > 1 && i < count; i++) {
    const ratios *x = shared ? shared : series_ratios(w, i);
    for (int k = 0; k < decays; k++)
      loss[k] += past_loss(w, x, decay[k],
                           shrinkage(x, own[i * decays + k], pooled[k]));
  }
  int best = 0;
  for (int k = 1; k < decays; k++)
    best = loss[k] < loss[best] ? k : best;
  w->cycle->estimate.decay[!shared] = decay[best];
  w->cycle->estimate.recurring[!shared] = pooled[best];
}

/* Multiplies the factors of each series by those of the `shared` sum, or if
 * that is NULL by its own. A series that varies less than the sum cannot have
 * all of its cycle, and takes a share in proportion to its standard deviation,
 * once it has as many counts as there are seasons.
 */
static void apply_cycle(cycle_work *w, const ratios *shared) {
  const series_pool *pool = w->pool;
  const double decay = w->cycle->estimate.decay[!shared];
  double prior = 0;
  for (int i = 0; i < pool->series; i++) {
    const ratios *own = series_ratios(w, i), *x = shared ? shared : own;
    if (i == 0 || !shared) {
      prior = shrinkage(x, recurrence_of(w, x, decay),
                        w->cycle->estimate.recurring[!shared]);
    }
    const double share =
        own->noise < x->noise && own->counts > w->cycle->seasons
            ? sqrt(own->noise / x->noise)
            : 1;
    for (size_t cell = pool->first[i]; cell < pool->first[i + 1]; cell++) {
      const size_t t =
          shared ? (size_t)pool->time[cell] - 1 : cell - pool->first[i];
      w->factor[cell] *=
          1 - share +
          share * (w->observed[t] + prior) / (w->expected[t] + prior);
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
    noise[noisy] = series_ratios(w, i)->noise;
    noisy += noise[noisy] > LEAST_NOISE;
  }
  R_rsort(noise, noisy);
  const double least = noisy > 0 ? 0.2 * noise[noisy / 2] : 1;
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
}

/* The log of what the cycles so far multiply a cell's mean by. */
static double log_factor(const cycle_work *w, size_t cell) {
  const double given = offset_of(w->pool, cell) + effect_of(w->pool, cell);
  return fmax(log(w->factor[cell]) / POWER - given, LEAST_EFFECT);
}

/* A cycle's strength is measured on at most this many cells, evenly spread. */
#define MOST_MEASURED 20011

void seasonal_effects(const series_pool *pool, const calendar_cycle *cycles,
                      int count, double *effect, double *strength) {
  const size_t cells = pool->first[pool->series];
  const int room = max_int(pool->longest, pool->times);
  cycle_work w = {.pool = pool,
                  .factor = effect,
                  .own = ratios_new(pool->longest),
                  .total = scratch_doubles(room + 1.0),
                  .level = scratch_doubles(room),
                  .seen = scratch_doubles(room),
                  .observed = scratch_doubles(room),
                  .expected = scratch_doubles(room),
                  .season_observed = scratch_doubles(pool->times),
                  .season_expected = scratch_doubles(pool->times)};
  ratios shared = {.n = pool->times, .season = scratch_ints(pool->times)};
  for (int y = 0; y < 256; y++)
    w.root[y] = pow(y, POWER);
  for (size_t cell = 0; cell < cells; cell++)
    w.factor[cell] =
        exp(POWER * (offset_of(pool, cell) + effect_of(pool, cell)));
  const size_t measured = cells < MOST_MEASURED ? cells : MOST_MEASURED;
  double *before = scratch_doubles((double)measured);
  for (int k = 0; k < count; k++) {
    w.cycle = cycles + k;
    const bool learns = w.cycle->decays > 0;
    shared.observed = w.cycle->estimate.observed;
    shared.expected = w.cycle->estimate.expected;
    for (int t = 0; t < pool->times; t++)
      shared.season[t] = w.cycle->season[t] - 1;
    if (learns && pool->series > 1)
      sum_ratios(&w, &shared);
    measure_noise(&shared);
    if (shared.noise > 0) {
      if (learns)
        estimate_cycle(&w, &shared);
      apply_cycle(&w, &shared);
    }
    if (learns)
      estimate_cycle(&w, NULL);
    apply_cycle(&w, NULL);
    double squares = 0;
    for (size_t j = 0; j < measured; j++) {
      const double now = log_factor(&w, j * cells / measured);
      squares += (now - before[j]) * (now - before[j]);
      before[j] = now;
    }
    strength[k] = sqrt(squares / (double)measured);
  }
  for (size_t cell = 0; cell < cells; cell++)
    effect[cell] = log_factor(&w, cell);
}
