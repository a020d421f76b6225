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

/* A holiday's variances start wide enough to reach one that closes a shop, and
 * may fall to where it moves the mean by a tenth of a percent. */
#define FIRST_SPARSE_VARIANCE 0.5
#define LEAST_SPARSE_VARIANCE 1e-6

/* MacKay's rule keeps an effect whose squared t statistic is over 1, as a third
 * of those that are 0 have. The pool's holidays must reach this instead. */
#define LEAST_EVIDENCE 3

typedef struct {
  const series_pool *pool;
  const double *x;
  const sparse_columns *sparse;
  int dense, p; /* the columns of `x`, and of both kinds */
  double window;
  double *rate, *mean, *weight, *total; /* room for the longest series */
  double *centred;                      /* the same for each column */
} covariate_work;

static const double *column_of(const covariate_work *w, int i, int j) {
  return w->x + (size_t)j * w->pool->first[w->pool->series] + w->pool->first[i];
}

/* NULL if it is all 0. */
static const double *sparse_row(const covariate_work *w, int i, int t) {
  const sparse_columns *s = w->sparse;
  const int row = s->columns ? s->row[w->pool->first[i] + (size_t)t] - 1 : 0;
  return row > 0 ? s->x + (size_t)row * (size_t)s->columns : NULL;
}

/* Adds the sparse columns' parts of the score and the information at time t.
 * Their local means are nearly 0, so they are not centred. */
static void add_sparse(const covariate_work *w, int i, int t, double residual,
                       double weight, double *information, double *pull) {
  const double *x = sparse_row(w, i, t);
  const int p = w->p, dense = w->dense;
  for (int j = dense; x && j < p; j++) {
    if (x[j - dense] == 0)
      continue;
    pull[j] += x[j - dense] * residual;
    for (int k = 0; k <= j; k++)
      information[k * p + j] = information[j * p + k] +=
          weight * x[j - dense] *
          (k < dense
               ? w->centred[(size_t)k * (size_t)w->pool->known[i] + (size_t)t]
               : x[k - dense]);
  }
}

/* Series i's covariates times these slopes, less their mean, over its data. */
static void series_effect(const covariate_work *w, int i, const double *slopes,
                          double *effect) {
  const int n = w->pool->known[i];
  memset(effect, 0, sizeof(double) * (size_t)n);
  for (int t = 0; t < n; t++) {
    const double *x = sparse_row(w, i, t);
    for (int j = 0; x && j < w->sparse->columns; j++)
      effect[t] += slopes[w->dense + j] * x[j];
  }
  for (int j = 0; j < w->dense; j++) {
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
  double *exposure = w->centred + (size_t)w->dense * (size_t)n;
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
  memset(information, 0, sizeof(double) * (size_t)p * (size_t)p);
  memset(pull, 0, sizeof(double) * (size_t)p);
  for (int j = 0; j < w->dense; j++) {
    const double *x = column_of(w, i, j);
    double *own = w->centred + (size_t)j * (size_t)n;
    for (int t = 0; t < n; t++)
      own[t] = (x[t] - x[0]) * rate[t];
    centred_sums(own, n, w->window, w->total, own);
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
  for (int t = 0; t < n; t++) {
    const double inflation = 1 + dispersion * weight[t];
    if (y[t] >= 0)
      add_sparse(w, i, t, (y[t] - mean[t]) / inflation, weight[t] / inflation,
                 information, pull);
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

/* The variances of the sparse columns, by MacKay's rule within each group. */
static void group_variances(const covariate_work *w, const double *squares,
                            const double *shown, double *variance) {
  const int *group = w->sparse->group;
  for (int j = w->dense; j < w->p; j++) {
    double top = LEAST_SPARSE_VARIANCE, bottom = 0.1;
    for (int k = w->dense; k < w->p; k++) {
      const bool same = group[k - w->dense] == group[j - w->dense];
      top += same * squares[k];
      bottom += same * shown[k];
    }
    variance[j] = top / bottom;
  }
}

void covariate_slopes(const series_pool *pool, const double *x, int dense,
                      const sparse_columns *sparse, double window,
                      double *slopes) {
  const int count = pool->series, p = dense + sparse->columns;
  const size_t size = (size_t)p, square = size * size;
  covariate_work w = {pool,
                      x,
                      sparse,
                      dense,
                      p,
                      window,
                      scratch_doubles(pool->longest),
                      scratch_doubles(pool->longest),
                      scratch_doubles(pool->longest),
                      scratch_doubles(pool->longest + 1.0),
                      scratch_doubles((dense + 1.0) * pool->longest)};
  double *prior = scratch_doubles(p);
  double *variances = scratch_doubles((double)count * (double)square),
         *pulls = scratch_doubles((double)count * p),
         *precision = scratch_doubles((double)square),
         *spread = scratch_doubles(p), *pull = scratch_doubles(p),
         *target = scratch_doubles(p), *squares = scratch_doubles(p),
         *shown = scratch_doubles(p), *common = slopes + (size_t)count * size,
         work = 0;
  for (int j = 0; j < p; j++) {
    spread[j] = count == 1  ? 1e-6
                : j < dense ? USUAL_SPREAD
                            : FIRST_SPARSE_VARIANCE;
    prior[j] = j < dense ? WIDE_VARIANCE : FIRST_SPARSE_VARIANCE;
  }
  for (int round = 0; round < ROUNDS; round++) {
    /* The pool's slopes, with each series' own summed out. */
    memset(precision, 0, sizeof(double) * square);
    for (int j = 0; j < p; j++) {
      if (j < dense && round >= ROUNDS / 2)
        prior[j] = common[j] * common[j] + LEAST_VARIANCE;
      precision[j * p + j] = 1 / prior[j];
      pull[j] = 0;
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
    for (int j = dense; j < p; j++) {
      squares[j] = common[j] * common[j];
      shown[j] = LEAST_EVIDENCE * fmax(1 - precision[j * p + j] / prior[j], 0);
    }
    group_variances(&w, squares, shown, prior);
    for (int j = 0; j < p; j++) {
      squares[j] = j < dense ? USUAL_SPREAD : 0;
      shown[j] = j < dense;
    }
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
    for (int j = 0; count > 1 && j < dense; j++)
      spread[j] = squares[j] / shown[j];
    if (count > 1)
      group_variances(&w, squares, shown, spread);
  }
}
