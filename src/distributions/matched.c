#include "distributions/matched.h"

#include <Rmath.h>

/* P(k + 1) / P(k) = (size - k) (a + k c) / ((k + 1) (b + (size - k - 1) c)),
 * or (a + k c) / ((k + 1) b) if size is infinite. With c = 0 this is the
 * binomial or Poisson. */
typedef struct {
  double size, a, b, c;
} urn;

static inline double urn_ratio(const urn *u, double k) {
  const double rise = (u->a + k * u->c) / (k + 1);
  return isfinite(u->size)
             ? rise * (u->size - k) / (u->b + (u->size - k - 1) * u->c)
             : rise / u->b;
}

static double urn_log_prob(const urn *u, double k) {
  if (!isfinite(u->size))
    return u->c > 0 ? dnbinom(k, u->a / u->c, 1 - u->c, 1) : dpois(k, u->a, 1);
  if (u->c == 0)
    return dbinom_raw(k, u->size, u->a, u->b, 1);
  const double a = u->a / u->c, b = u->b / u->c;
  return lchoose(u->size, k) + lbeta(a + k, b + u->size - k) - lbeta(a, b);
}

static double urn_function(void *data, int count) {
  return urn_log_prob((const urn *)data, count);
}

/* A wider distribution is quicker to interpolate than to fill in count by
 * count. */
#define MOST_FILLED 20000

/* Probabilities in proportion to an urn's times exp(slope d + bend d^2), where
 * d is the count less `centre`. */
typedef struct {
  urn base;
  double centre, slope, bend;
  int lo, count;
  double *prob;
} fitted_distribution;

static urn urn_with_moments(double size, double mean, double variance) {
  const double prob = mean / size, plain = mean * (1 - prob);
  const bool wider = variance > plain * (1 + 1e-7) && size > 1;
  if (!isfinite(size)) {
    const urn u = {size, wider ? mean * mean / variance : mean, 1,
                   wider ? 1 - mean / variance : 0};
    return u;
  }
  const double within = wider ? (variance / plain - 1) / (size - 1) : 0;
  const urn u = {size, prob, 1 - prob, within / (1 - within)};
  return u;
}

/* Fills the band outward from the centre, and returns the sum before scaling,
 * in which the centre's term is one. */
static double fill(fitted_distribution *dist) {
  double *at = dist->prob + ((int)dist->centre - dist->lo);
  const int above = dist->lo + dist->count - 1 - (int)dist->centre;
  const double growth = exp(2 * dist->bend);
  double sum = at[0] = 1, tilt = 1;
  for (int side = -1; side <= 1; side += 2) {
    const int reach = side > 0 ? above : (int)dist->centre - dist->lo;
    for (int away = 0, d = 0; away < reach; away++, d += side) {
      /* Afresh now and then, since rounding error compounds twice over. */
      tilt = away % 64
                 ? flush_tiny(tilt * growth)
                 : exp(side * dist->slope + (2.0 * away + 1) * dist->bend);
      const double ratio =
          urn_ratio(&dist->base, dist->centre + d - (side < 0));
      sum += at[d + side] =
          flush_tiny(at[d] * (side > 0 ? tilt * ratio : tilt / ratio));
    }
  }
  for (int k = 0; k < dist->count; k++)
    dist->prob[k] /= sum;
  return sum;
}

/* Newton's method on the natural parameters, a convex problem. Steps are cut
 * to a few standard deviations, which is enough to keep it on course. */
static double narrow_to(fitted_distribution *dist, double mean,
                        double variance) {
  const double offset = mean - dist->centre,
               second = variance + offset * offset;
  const double plain = mean * (1 - mean / dist->base.size);
  dist->bend = fmax(0.5 / plain - 0.5 / variance, -2);
  dist->slope = -2 * dist->bend * offset;
  for (int step = 0;; step++) {
    const double sum = fill(dist);
    double m1 = 0, m2 = 0, m3 = 0, m4 = 0;
    for (int k = 0; k < dist->count; k++) {
      const double d = dist->lo + k - dist->centre, p = dist->prob[k] * d;
      m1 += p;
      m2 += p * d;
      m3 += p * d * d;
      m4 += p * d * d * d;
    }
    const double e1 = offset - m1, e2 = second - m2, v11 = m2 - m1 * m1;
    const double v12 = m3 - m1 * m2, v22 = m4 - m2 * m2;
    const double det = v11 * v22 - v12 * v12;
    const double close = 1e-9 * variance;
    if (step == 100 || !(det > 1e-13 * v11 * v22) ||
        (e1 * e1 < 1e-9 * close && fabs(e2) < close))
      return sum;
    const double slope = (v22 * e1 - v12 * e2) / det;
    const double bend = (v11 * e2 - v12 * e1) / det;
    const double cut = fmax(
        1, (fabs(slope) * fmax(sqrt(v11), 1) + fabs(bend) * fmax(v11, 1)) / 2);
    dist->slope += slope / cut;
    dist->bend += bend / cut;
  }
}

static void make_attainable(double size, double *mean, double *variance) {
  *mean = fmin(fmax(*mean, 1e-8), size - fmax(1e-8, 1e-15 * fmin(size, 1e10)));
  const double part = *mean - floor(*mean), near = fmin(*mean, size - *mean);
  if (isfinite(size))
    *variance = fmin(*variance, *mean * (size - *mean) * (1 - 1e-6));
  /* Next to an end, keep the spread in proportion to the room that is left. */
  *variance = fmin(*variance, near < 1e-4 ? near : INFINITY);
  *variance =
      fmax(*variance, part * (1 - part) * (1 + 1e-6) + 1e-12 * fmin(near, 1));
}

static void match(double size, int t, arena *memory, predictive *out,
                  double *work) {
  double *mean = out->mean + t, *variance = out->variance + t;
  make_attainable(size, mean, variance);
  const int y = out->y[t].lo;
  if (t < out->first)
    return;
  fitted_distribution dist = {urn_with_moments(size, *mean, *variance),
                              nearbyint(*mean),
                              0,
                              0,
                              0,
                              0,
                              NULL};
  const bool narrower =
      *variance < *mean * (1 - *mean / size) * (1 - 1e-7) && size > 1;
  /* A wider distribution's tail falls only geometrically. */
  const double scale = *variance / fmin(*mean, size - *mean);
  const double reach = ceil(9 * sqrt(*variance) + 35 * fmax(scale, 1));
  const double hi = fmin(dist.centre + reach, size);
  if (!(hi < 2147483647.0))
    stop_memory(hi * sizeof(double));
  dist.lo = (int)fmax(dist.centre - reach, 0);
  dist.count = (int)hi - dist.lo + 1;
  arena_reset(memory);
  double sum = 1;
  if (!narrower && dist.count > MOST_FILLED) {
    /* The log gamma functions of large arguments cancel. */
    const double largest = isfinite(size) ? size : hi;
    const count_function function = {
        .log_prob = urn_function,
        .data = &dist.base,
        .mean = *mean,
        .sd = sqrt(*variance),
        .noise = 1e-10 + 1e-13 * (largest + (dist.base.c > 0 && isfinite(size)
                                                 ? 1 / dist.base.c
                                                 : 0)),
        .most = (int)fmin(size, 2147483646.0)};
    const count_distribution whole =
        count_distribution_of_function(memory, &function);
    predictive_record(out, t, &whole);
  } else {
    dist.prob = arena_doubles(memory, (size_t)dist.count);
    sum = narrower ? narrow_to(&dist, *mean, *variance) : fill(&dist);
    predictive_record_array(out, t, dist.prob, dist.lo, dist.count);
  }
  if (is_exact(out->y[t])) {
    const double d = y - dist.centre;
    out->log_prob[t] = urn_log_prob(&dist.base, y);
    if (narrower)
      out->log_prob[t] += d * (dist.slope + dist.bend * d) - log(sum) -
                          urn_log_prob(&dist.base, dist.centre);
  }
  interrupt_check(work, 500 + 10.0 * min_int(dist.count, 100 * MOST_FILLED));
}

void matched_predict(double size, predictive *out) {
  arena memory = {0};
  double work = 0;
  for (int t = 0; t < out->n; t++)
    match(size, t, &memory, out, &work);
}
