#include "numeric/levinson.h"

typedef struct {
  int order;
  double *coef; /* coef[j] multiplies the value j steps back, from j = 1 */
  double variance;
} predictor;

static double lagged_dot(const double *coef, const double *x, int order) {
  double s[4] = {0, 0, 0, 0};
  int j = 1;
  for (; j + 3 <= order; j += 4)
    for (int k = 0; k < 4; k++)
      s[k] += coef[j + k] * x[-j - k];
  for (; j <= order; j++)
    s[0] += coef[j] * x[-j];
  return (s[0] + s[1]) + (s[2] + s[3]);
}

/* Adds a lag, and returns its partial autocorrelation. */
static double lengthen(predictor *p, const double *covariance) {
  const int k = ++p->order;
  if (!(p->variance > 1e-14 * covariance[0]))
    return NAN;
  double partial =
      (covariance[k] - lagged_dot(p->coef, covariance + k, k - 1)) /
      p->variance;
  /* Products of these would be subnormal, and slow. */
  partial = fabs(partial) < 1e-100 ? 0 : partial;
  for (int i = 1, j = k - 1; i <= j; i++, j--) {
    const double low = p->coef[i], high = p->coef[j];
    p->coef[i] = low - partial * high;
    p->coef[j] = high - partial * low;
  }
  p->coef[k] = partial;
  p->variance = fmax(p->variance * (1 - partial * partial), 0);
  return partial;
}

void partial_autocorrelation(const double *covariance, int lags,
                             double *partial) {
  predictor p = {0, scratch_doubles(lags + 1.0), covariance[0]};
  double work = 0;
  for (int k = 0; k < lags; k++) {
    partial[k] = lengthen(&p, covariance);
    interrupt_check(&work, k);
  }
}

/* The missing values still within reach, and the covariance of the errors in
 * their current estimates. */
typedef struct {
  int count;
  size_t room;
  int *time;
  double *covariance;
  double *link; /* each one's covariance with the next prediction's error */
} gaps;

static void forget_gap(gaps *g, int which) {
  const size_t last = (size_t)--g->count, i = (size_t)which;
  g->time[i] = g->time[last];
  memmove(g->covariance + i * g->room, g->covariance + last * g->room,
          sizeof(double) * (last + 1));
  for (size_t row = 0; row < last; row++)
    g->covariance[row * g->room + i] = g->covariance[row * g->room + last];
}

/* Sets the links, and returns the variance that the gaps add at time t. */
static double link_gaps(gaps *g, const predictor *p, int t, double *weight) {
  for (int i = g->count - 1; i >= 0; i--)
    if (t - g->time[i] > p->order)
      forget_gap(g, i);
  for (int i = 0; i < g->count; i++)
    weight[i] = p->coef[t - g->time[i]];
  double added = 0;
  for (size_t i = 0; i < (size_t)g->count; i++) {
    g->link[i] = 0;
    for (size_t j = 0; j < (size_t)g->count; j++)
      g->link[i] += g->covariance[i * g->room + j] * weight[j];
    added += weight[i] * g->link[i];
  }
  return fmax(added, 0);
}

static void open_gap(gaps *g, int t, double variance) {
  const size_t k = (size_t)g->count++;
  g->time[k] = t;
  for (size_t i = 0; i < k; i++)
    g->covariance[i * g->room + k] = g->covariance[k * g->room + i] =
        g->link[i];
  g->covariance[k * g->room + k] = variance;
}

static void revise_gaps(gaps *g, double error, double variance, double *x) {
  for (size_t i = 0; i < (size_t)g->count && variance > 0; i++) {
    const double gain = g->link[i] / variance;
    x[g->time[i]] += gain * error;
    for (size_t j = 0; j < (size_t)g->count; j++)
      g->covariance[i * g->room + j] -= gain * g->link[j];
  }
}

void levinson_predict(const double *covariance, int lags, double series_mean,
                      const int *y, int n, double *mean, double *variance) {
  predictor p = {0, scratch_doubles(lags + 1.0), covariance[0]};
  int missing = 0;
  for (int t = 0; t < n; t++)
    missing += y[t] < 0;
  const double room = fmin(missing, lags + 1.0);
  gaps g = {0, (size_t)room, scratch_ints(room), scratch_doubles(room * room),
            scratch_doubles(room)};
  double *x = scratch_doubles(n), *weight = scratch_doubles(room), work = 0;
  for (int t = 0; t < n; t++) {
    if (p.order < min_int(t, lags))
      lengthen(&p, covariance);
    const double predicted = lagged_dot(p.coef, x + t, p.order);
    mean[t] = series_mean + predicted;
    variance[t] = p.variance + link_gaps(&g, &p, t, weight);
    x[t] = y[t] < 0 ? predicted : y[t] - series_mean;
    if (y[t] < 0)
      open_gap(&g, t, variance[t]);
    else
      revise_gaps(&g, x[t] - predicted, variance[t], x);
    interrupt_check(&work, p.order + 2.0 * g.count * g.count + 10);
  }
}
