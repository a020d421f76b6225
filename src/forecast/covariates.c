#include "forecast/covariates.h"

#include "numeric/linear_algebra.h"

/* Enough Newton steps, of at most MOST_STEP each, to reach a shut holiday. */
#define ROUNDS 8
#define MOST_STEP 1.5

/* Before the data say more, series differ in a slope by about a seventh, and
 * that has the weight of one series. */
#define USUAL_SPREAD 0.02

/* The pool's slope starts with a wide prior. Its variance then follows the
 * slope's square, down to that of about a third. */
#define WIDE_VARIANCE 6.25
#define LEAST_VARIANCE 0.1

typedef struct {
  const series_pool *pool;
  const double *x;
  int p;
  double window;
  double *rate, *mean, *weight, *total; /* room for the longest series */
  double *centred;                      /* the same for each column */
} covariate_work;

static const double *column_of(const covariate_work *w, int i, int j) {
  return w->x + (size_t)j * w->pool->first[w->pool->series] + w->pool->first[i];
}

/* Series i's covariates times these slopes, less their mean, over its data. */
static void series_effect(const covariate_work *w, int i, const double *slopes,
                          double *effect) {
  const int n = w->pool->known[i];
  memset(effect, 0, sizeof(double) * (size_t)n);
  for (int j = 0; j < w->p; j++) {
    const double *x = column_of(w, i, j);
    double mean = 0;
    for (int t = 0; t < n; t++)
      mean += x[t] / n;
    for (int t = 0; t < n; t++)
      effect[t] += slopes[j] * (x[t] - mean);
  }
}

/* The quasi-likelihood of series i about these slopes is taken as
 * pull' b - b' information b / 2. The dispersion is found by moments. */
static void linearise(covariate_work *w, int i, const double *slopes,
                      double *information, double *pull) {
  const series_pool *pool = w->pool;
  const size_t first = pool->first[i];
  const int n = pool->known[i], p = w->p, *y = pool->y + first;
  double *rate = w->rate, *mean = w->mean, *weight = w->weight;
  double *exposure = w->centred + (size_t)p * (size_t)n;
  series_effect(w, i, slopes, rate);
  for (int t = 0; t < n; t++) {
    const size_t cell = first + (size_t)t;
    weight[t] = exp(clamp(rate[t], -30, 30) + offset_of(pool, cell) +
                    effect_of(pool, cell));
    rate[t] = weight[t] * denominator_of(pool, cell);
    mean[t] = fmax(y[t], 0);
  }
  centred_sums(rate, n, w->window, w->total, exposure);
  centred_sums(mean, n, w->window, w->total, mean);
  double excess = 0, squares = 0;
  for (int t = 0; t < n; t++) {
    const double total = total_of(pool, first + (size_t)t);
    const double ratio = weight[t] * ratio_or_zero(mean[t], exposure[t]);
    const bool used = y[t] >= 0 && ratio > 0;
    mean[t] = used ? pool->family->mean(ratio, total) : fmax(y[t], 0);
    weight[t] = used ? pool->family->variance(mean[t], total) : 0;
    excess += used ? (y[t] - mean[t]) * (y[t] - mean[t]) - weight[t] : 0;
    squares += weight[t] * weight[t];
  }
  const double dispersion = fmax(ratio_or_zero(excess, squares), 0);
  for (int j = 0; j < p; j++) {
    const double *x = column_of(w, i, j);
    double *own = w->centred + (size_t)j * (size_t)n;
    for (int t = 0; t < n; t++)
      own[t] = (x[t] - x[0]) * rate[t];
    centred_sums(own, n, w->window, w->total, own);
    pull[j] = 0;
    for (int t = 0; t < n; t++) {
      own[t] = x[t] - x[0] - ratio_or_zero(own[t], exposure[t]);
      if (y[t] >= 0)
        pull[j] += own[t] * (y[t] - mean[t]) / (1 + dispersion * weight[t]);
    }
    for (int k = 0; k <= j; k++) {
      const double *other = w->centred + (size_t)k * (size_t)n;
      double sum = 0;
      for (int t = 0; t < n; t++)
        sum += own[t] * other[t] * weight[t] / (1 + dispersion * weight[t]);
      information[j * p + k] = information[k * p + j] = sum;
    }
  }
  for (int j = 0; j < p; j++)
    for (int k = 0; k < p; k++)
      pull[j] += information[j * p + k] * slopes[k];
}

static void add_product(const double *matrix, const double *x, int p,
                        double *sum) {
  for (int j = 0; j < p; j++)
    for (int k = 0; k < p; k++)
      sum[j] += matrix[j * p + k] * x[k];
}

static void step_toward(double *slopes, const double *target, int p) {
  for (int j = 0; j < p; j++)
    slopes[j] += clamp(target[j] - slopes[j], -MOST_STEP, MOST_STEP);
}

void covariate_slopes(const series_pool *pool, const double *x, int p,
                      double window, double *slopes) {
  const int count = pool->series;
  const size_t size = (size_t)p, square = size * size;
  covariate_work w = {pool,
                      x,
                      p,
                      window,
                      scratch_doubles(pool->longest),
                      scratch_doubles(pool->longest),
                      scratch_doubles(pool->longest),
                      scratch_doubles(pool->longest + 1.0),
                      scratch_doubles((p + 1.0) * pool->longest)};
  double *variances = scratch_doubles((double)count * (double)square),
         *pulls = scratch_doubles((double)count * p),
         *precision = scratch_doubles((double)square),
         *spread = scratch_doubles(p), *pull = scratch_doubles(p),
         *target = scratch_doubles(p), *squares = scratch_doubles(p),
         *shown = scratch_doubles(p), *common = slopes + (size_t)count * size,
         work = 0;
  for (int j = 0; j < p; j++)
    spread[j] = count > 1 ? USUAL_SPREAD : 1e-6;
  for (int round = 0; round < ROUNDS; round++) {
    /* The pool's slopes, with each series' own summed out. */
    memset(precision, 0, sizeof(double) * square);
    for (int j = 0; j < p; j++) {
      precision[j * p + j] =
          1 / (round < ROUNDS / 2 ? WIDE_VARIANCE
                                  : common[j] * common[j] + LEAST_VARIANCE);
      pull[j] = 0;
      squares[j] = USUAL_SPREAD;
      shown[j] = 1;
    }
    for (int i = 0; i < count; i++) {
      double *variance = variances + (size_t)i * square,
             *own = pulls + (size_t)i * size;
      linearise(&w, i, slopes + (size_t)i * size, variance, own);
      for (int j = 0; j < p; j++)
        variance[j * p + j] += 1 / spread[j];
      invert_positive(variance, p);
      for (int j = 0; j < p; j++) {
        for (int k = 0; k < p; k++) {
          precision[j * p + k] +=
              ((j == k) - variance[j * p + k] / spread[k]) / spread[j];
          pull[j] += variance[j * p + k] * own[k] / spread[j];
        }
      }
      interrupt_check(&work, (30.0 + p) * p * (pool->known[i] + p));
    }
    invert_positive(precision, p);
    memset(target, 0, sizeof(double) * size);
    add_product(precision, pull, p, target);
    step_toward(common, target, p);
    /* Each series' slopes given those, and the spread by MacKay's rule. */
    for (int i = 0; i < count; i++) {
      const double *variance = variances + (size_t)i * square;
      double *own = slopes + (size_t)i * size;
      for (int j = 0; j < p; j++) {
        pull[j] = pulls[(size_t)i * size + (size_t)j] + common[j] / spread[j];
        target[j] = 0;
      }
      add_product(variance, pull, p, target);
      step_toward(own, target, p);
      for (int j = 0; j < p; j++) {
        squares[j] += (own[j] - common[j]) * (own[j] - common[j]);
        shown[j] += 1 - variance[j * p + j] / spread[j];
      }
    }
    for (int j = 0; count > 1 && j < p; j++)
      spread[j] = squares[j] / shown[j];
  }
}
