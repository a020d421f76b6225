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

/* An effect's variance grows with its square up to this effect, and starts at
 * this share of that square. */
#define MOST_NOISY 2.5
#define FIRST_NOISE 0.1

/* The weight of no noise at all, which is that of about one large effect. */
#define NO_NOISE_WEIGHT 50

typedef struct {
  const series_pool *pool;
  const double *x;
  const sparse_columns *sparse;
  int dense, p; /* the columns of `x`, and of both kinds */
  double window;
  double *rate, *mean, *weight, *total; /* room for the longest series */
  double *centred;                      /* the same for each column */
  double *squared;                      /* the same, for the squared effect */
  /* An effect's variance over its square, and the sums that next estimate it.
   */
  double noise, noise_top, noise_bottom;
  /* The residuals at each time summed over the series, and all their squares.
   */
  double *by_time, squares;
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
  for (int j = 0; j < w->dense; j++) {
    const double *x = column_of(w, i, j);
    double mean = 0;
    for (int t = 0; t < n; t++)
      mean += x[t] / n;
    for (int t = 0; t < n; t++)
      effect[t] += slopes[j] * (x[t] - mean);
  }
  for (int t = 0; t < n; t++) {
    const double *x = sparse_row(w, i, t);
    w->squared[t] = fmin(effect[t] * effect[t], MOST_NOISY * MOST_NOISY);
    for (int j = 0; x && j < w->sparse->columns; j++)
      effect[t] += slopes[w->dense + j] * x[j];
  }
}

/* Leaves series i's means in `mean` and their variance function in `weight`,
 * from a local level whose denominators are left in `rate` and `exposure`. A
 * count whose effect is in doubt has less say in that level. */
static void local_means(covariate_work *w, int i, const double *slopes,
                        double *exposure) {
  const series_pool *pool = w->pool;
  const size_t first = pool->first[i];
  const int n = pool->known[i], *y = pool->y + first;
  double *rate = w->rate, *mean = w->mean, *factor = w->weight;
  double counts = 0, expected = 0;
  series_effect(w, i, slopes, rate);
  for (int t = 0; t < n; t++) {
    const size_t cell = first + (size_t)t;
    factor[t] = exp(clamp(rate[t], -30, 30) + offset_of(pool, cell) +
                    effect_of(pool, cell));
    expected += rate[t] = factor[t] * denominator_of(pool, cell);
    counts += mean[t] = fmax(y[t], 0);
  }
  for (int t = 0; t < n; t++) {
    const double doubt = 1 + w->noise * w->squared[t] * rate[t] *
                                 ratio_or_zero(counts, expected);
    rate[t] /= doubt;
    mean[t] /= doubt;
  }
  centred_sums(rate, n, w->window, w->total, exposure);
  centred_sums(mean, n, w->window, w->total, mean);
  for (int t = 0; t < n; t++) {
    const double total = total_of(pool, first + (size_t)t);
    const double ratio = factor[t] * ratio_or_zero(mean[t], exposure[t]);
    const bool used = y[t] >= 0 && ratio > 0;
    mean[t] = used ? pool->family->mean(ratio, total) : fmax(y[t], 0);
    w->weight[t] = used ? pool->family->variance(mean[t], total) : 0;
  }
}

/* By moments, beyond what the effects' noise explains. */
static double series_dispersion(const covariate_work *w, const int *y, int n) {
  double excess = 0, squares = 0;
  for (int t = 0; t < n; t++) {
    const double doubt = 1 + w->noise * w->squared[t] * w->weight[t],
                 miss = (y[t] - w->mean[t]) / doubt,
                 variance = w->weight[t] / doubt;
    excess += variance > 0 ? miss * miss - variance : 0;
    squares += variance * variance;
  }
  return fmax(ratio_or_zero(excess, squares), 0);
}

/* A count tells of the noise as no more than this many times its mean. */
#define MOST_MISS 5

/* Turns `mean` into each count's score and `weight` into its information, and
 * adds to the sums that estimate the noise. The series' own slopes, which
 * amount to so many `fitted` parameters, have absorbed some of it. */
static void score_counts(covariate_work *w, int i, double fitted) {
  const size_t first = w->pool->first[i];
  const int n = w->pool->known[i], *y = w->pool->y + first;
  const double dispersion = series_dispersion(w, y, n);
  double shares = 0, absorbed = 0;
  for (int t = 0; t < n; t++) {
    const double v = w->weight[t], miss = y[t] - w->mean[t];
    const double inflation = 1 + (dispersion + w->noise * w->squared[t]) * v;
    if (v > 0) {
      const double share = w->squared[t] * v * v / (inflation * inflation),
                   ratio = fmin(fabs(miss / v), MOST_MISS);
      w->noise_top += share * (ratio * ratio - 1 / v - dispersion);
      w->noise_bottom += share * w->squared[t];
      shares += share;
      absorbed += share * share * inflation / v;
    }
    w->mean[t] = y[t] >= 0 ? miss / inflation : 0;
    w->weight[t] = v / inflation;
    w->by_time[w->pool->time[first + (size_t)t] - 1] += w->mean[t];
    w->squares += w->mean[t] * w->mean[t];
  }
  w->noise_top += fitted * ratio_or_zero(absorbed, shares);
}

/* The quasi-likelihood of series i about these slopes is taken as
 * pull' b - b' information b / 2. */
static void linearise(covariate_work *w, int i, const double *slopes,
                      double fitted, double *information, double *pull) {
  const int n = w->pool->known[i], p = w->p;
  const double *rate = w->rate, *mean = w->mean, *weight = w->weight;
  double *exposure = w->centred + (size_t)w->dense * (size_t)n;
  local_means(w, i, slopes, exposure);
  score_counts(w, i, fitted);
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
      pull[j] += own[t] * mean[t];
    }
    for (int k = 0; k <= j; k++) {
      const double *other = w->centred + (size_t)k * (size_t)n;
      double sum = 0;
      for (int t = 0; t < n; t++)
        sum += own[t] * other[t] * weight[t];
      information[j * p + k] = information[k * p + j] = sum;
    }
  }
  for (int t = 0; t < n; t++)
    add_sparse(w, i, t, mean[t], weight[t], information, pull);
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

/* Residuals are summed over this many steps, as a holiday spans them. */
#define SHARED_STEPS 3

/* How many times as variable the pool's residuals are as independent ones would
 * be. An epidemic that comes early does so in every series, for weeks on end.
 * It empties the sums that it uses. */
static double shared_errors(covariate_work *w) {
  double squares = 0;
  for (int t = 0; t < w->pool->times; t++) {
    double sum = 0;
    for (int k = t; k < min_int(t + SHARED_STEPS, w->pool->times); k++)
      sum += w->by_time[k];
    squares += sum * sum / SHARED_STEPS;
  }
  const double ratio = fmax(ratio_or_zero(squares, w->squares), 1);
  memset(w->by_time, 0, sizeof(double) * (size_t)w->pool->times);
  w->squares = 0;
  return w->sparse->long_steps ? ratio : 1;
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

double covariate_slopes(const series_pool *pool, const double *x, int dense,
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
                      scratch_doubles((dense + 1.0) * pool->longest),
                      scratch_doubles(pool->longest),
                      FIRST_NOISE,
                      0,
                      0,
                      scratch_doubles(pool->times),
                      0};
  double *prior = scratch_doubles(p), *fitted = scratch_doubles(count);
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
      linearise(&w, i, slopes + (size_t)i * size, fitted[i], variance, own);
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
    /* The first two rounds are still far from a large effect. */
    if (round >= 2)
      w.noise = clamp(w.noise_top / (w.noise_bottom + NO_NOISE_WEIGHT), 0, 1);
    w.noise_top = w.noise_bottom = 0;
    const double evidence = LEAST_EVIDENCE * shared_errors(&w);
    invert_positive(precision, p);
    memset(target, 0, sizeof(double) * size);
    add_product(precision, pull, p, target);
    step_toward(common, target, p);
    for (int j = dense; j < p; j++) {
      squares[j] = common[j] * common[j];
      shown[j] = evidence * fmax(1 - precision[j * p + j] / prior[j], 0);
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
      fitted[i] = 0;
      for (int j = 0; j < p; j++) {
        const double learnt = 1 - variance[j * p + j] / spread[j];
        squares[j] += (own[j] - common[j]) * (own[j] - common[j]);
        shown[j] +=
            learnt * (j >= dense && sparse->long_steps ? LEAST_EVIDENCE : 1);
        fitted[i] += j < dense ? learnt : 0;
      }
    }
    /* Until the noise is known, it would pass for a spread between series. */
    for (int j = 0; count > 1 && round >= ROUNDS / 2 && j < dense; j++)
      spread[j] = squares[j] / shown[j];
    if (count > 1)
      group_variances(&w, squares, shown, spread);
  }
  return w.noise;
}
