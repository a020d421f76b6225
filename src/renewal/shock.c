#include "renewal/shock.h"

#include <Rmath.h>

#define NODE_SLOTS 512

shifted shifted_new(int classes) {
  double *block = scratch_doubles(3.0 * classes);
  const shifted out = {NAN, NAN, block, block + classes,
                       block + 2 * (size_t)classes};
  return out;
}

void hazards_given_eta(const double *hazard, int classes, double eta,
                       shifted *out) {
  const double odds = out->odds = eta == 0 ? 1 : odds_of(eta);
  out->eta = eta;
  for (int j = 0; j < classes; j++) {
    const double h = hazard[j];
    if (eta == 0 || h == 0) {
      out->hazard[j] = h;
      out->stay[j] = 1 - h;
      out->log_scale[j] = 0;
    } else if (fabs(eta) < 300) {
      const double scale = (1 - h) + h * odds;
      out->hazard[j] = h * odds / scale;
      out->stay[j] = (1 - h) / scale;
      out->log_scale[j] = h < 0.01 ? log1p(h * (odds - 1)) : log(scale);
    } else {
      const double renew = log(h) + eta, stay = log1p(-h);
      out->log_scale[j] = log_add(renew, stay);
      out->hazard[j] = exp(renew - out->log_scale[j]);
      out->stay[j] = exp(stay - out->log_scale[j]);
    }
  }
}

/* The trapezoid rule's error is exp(-2 pi d / step) times the integrand's
 * growth at distance d from the real line. The normal density grows by
 * exp(precision d^2 / 2), and the rest by at most cos(rate d)^-power. */
static double spacing_for(double precision, double power, double rate,
                          double digits) {
  const double limit = M_PI_2 / rate;
  const double d = 1 / sqrt((precision + power * rate * rate) / (2 * digits) +
                            1 / (limit * limit));
  return M_2PI * d /
         (digits + 0.5 * precision * d * d - power * log(cos(rate * d)));
}

/* Each unit grows by at most 1 / cos(d / 2); and, as for a gamma integral, the
 * whole by 1 / cos(d) for each unit that is counted. */
double trapezoid_spacing(double precision, double size, double count,
                         double digits) {
  return fmax(isfinite(size) ? spacing_for(precision, size, 0.5, digits) : 0,
              4 * count < size ? spacing_for(precision, count, 1, digits) : 0);
}

shock_grid shock_grid_at(double mean, double sd, double step) {
  shock_grid grid = {mean, sd, mean, step, 0, 0};
  if (sd > 0)
    grid.log_weight = log(step / sd) - M_LN_SQRT_2PI;
  /* Nodes fixed in place can be shared between steps with different means,
   * provided that subtracting the mean leaves enough digits. */
  if (sd > 0 && fabs(mean) < 1e3 * sd) {
    grid.origin = 0;
    grid.centre = nearbyint(mean / step);
  }
  return grid;
}

int shock_reach(const shock_grid *grid, double reach) {
  return grid->sd > 0 ? (int)ceil(reach * grid->sd / grid->step) : 0;
}

node_cache node_cache_new(const double *hazard, int classes) {
  const node_cache cache = {
      hazard, classes, (shifted *)scratch(NODE_SLOTS, sizeof(shifted)), 1e-14};
  double *block = scratch_doubles(3.0 * classes * NODE_SLOTS);
  for (int i = 0; i < NODE_SLOTS; i++, block += 3 * (size_t)classes) {
    const shifted empty = {NAN, NAN, block, block + classes,
                           block + 2 * (size_t)classes};
    cache.slot[i] = empty;
  }
  return cache;
}

static inline const shifted *node_at(node_cache *cache, const shock_grid *grid,
                                     double q) {
  shifted *slot = cache->slot + (unsigned long long)(long long)q % NODE_SLOTS;
  const double eta = node_eta(grid, q);
  if (slot->eta != eta)
    hazards_given_eta(cache->hazard, cache->classes, eta, slot);
  return slot;
}

const shifted *node_hazards(node_cache *cache, const shock_grid *grid,
                            double q) {
  return node_at(cache, grid, q);
}

static inline double weighted(const double *units, const double *x,
                              int classes) {
  double sum = 0;
  for (int j = 0; j < classes; j++)
    sum += units[j] * x[j];
  return sum;
}

/* How far y exceeds the mean count of a run's first state. */
static inline double excess_at(const shifted *node, const state_run *run,
                               int classes, double y) {
  return y - weighted(run->units, node->hazard, classes) -
         run->arrivals * node->odds;
}

/* Whether the log integrand, which is concave, still rises at node q. */
static bool rises(node_cache *cache, const shock_grid *grid,
                  const state_run *run, double y, double q) {
  return grid->sd * excess_at(node_at(cache, grid, q), run, cache->classes, y) >
         node_score(grid, q);
}

static double node_at_mode(node_cache *cache, const shock_grid *grid,
                           const state_run *run, double y) {
  const bool up = rises(cache, grid, run, y, grid->centre);
  double near = grid->centre, stride = up ? 2 : -2;
  while (rises(cache, grid, run, y, near + stride) == up &&
         fabs(stride) < 1e15) {
    near += stride;
    stride *= 2;
  }
  while (fabs(stride) > 2) {
    stride /= 2;
    if (rises(cache, grid, run, y, near + stride) == up)
      near += stride;
  }
  return near + stride / 2;
}

/* The log integrand for the first state of a run, and its change from one
 * state to the next. */
static inline double log_term(const shock_grid *grid, const shifted *node,
                              const state_run *run, int classes, double y,
                              double q, double *slope) {
  const double *scale = node->log_scale;
  *slope =
      classes > 1 ? run->stride * (scale[classes - 1] - scale[classes - 2]) : 0;
  return node_log_weight(grid, q) + node->eta * y -
         weighted(run->units, scale, classes) -
         run->arrivals * (node->odds - 1);
}

/* The commonest case, one state of order 0 or 1, with its sums kept in
 * registers. Returns the sum of the terms over exp(top). */
static double two_class_sums(node_cache *cache, const shock_grid *grid,
                             const state_run *run, double y, double mode,
                             double top, double *expected) {
  const int last = cache->classes - 1;
  const double young = last ? run->units[0] : 0, old = run->units[last];
  const double base = grid->log_weight - top + run->arrivals;
  const double z_mode = node_score(grid, mode), z_step = grid->step / grid->sd;
  double sum = 0, h_young = 0, h_old = 0, score = 0, arrivals = 0;
  for (int side = -1; side <= 1; side += 2) {
    double term = 1;
    for (int away = side > 0 ? 1 : 0; term > cache->negligible; away += side) {
      const shifted *node = node_at(cache, grid, mode + away);
      const double z = z_mode + away * z_step, *h = node->hazard;
      const double arriving = run->arrivals * node->odds;
      term = exp(base - 0.5 * z * z + node->eta * y - arriving -
                 young * node->log_scale[0] - old * node->log_scale[last]);
      sum += term;
      h_young += term * h[0];
      h_old += term * h[last];
      arrivals += term * arriving;
      score += term * z * (y - young * h[0] - old * h[last] - arriving);
    }
  }
  if (expected) {
    expected[0] = h_young;
    expected[last] = h_old;
    expected[last + 1] = score;
    expected[last + 2] = arrivals;
  }
  return sum;
}

static void run_sums(node_cache *cache, const shock_grid *grid,
                     const state_run *run, double y, double mode, double *sum,
                     double *expected) {
  const int classes = cache->classes, count = run->count;
  const size_t width = (size_t)expected_width(classes);
  double top_slope;
  const double top = log_term(grid, node_at(cache, grid, mode), run, classes, y,
                              mode, &top_slope);
  memset(sum, 0, sizeof(double) * (size_t)count);
  if (expected)
    memset(expected, 0, sizeof(double) * (size_t)count * width);
  for (int side = -1; side <= 1; side += 2) {
    bool matters = true;
    for (int away = side > 0; matters; away++) {
      const double q = mode + side * (double)away, z = node_score(grid, q);
      const shifted *node = node_at(cache, grid, q);
      const double *h = node->hazard, arriving = run->arrivals * node->odds;
      double slope;
      double term = exp(log_term(grid, node, run, classes, y, q, &slope) - top);
      const double ratio = count > 1 ? exp(slope - top_slope) : 1;
      const double drift = run->stride * (h[classes - 1] - h[classes - 2]);
      const double excess = expected ? excess_at(node, run, classes, y) : 0;
      matters = false;
      for (int i = 0; i < count; i++, term *= ratio) {
        sum[i] += term;
        matters |= term > cache->negligible * sum[i];
        if (!expected)
          continue;
        double *e = expected + (size_t)i * width;
        for (int j = 0; j < classes; j++)
          e[j] += term * h[j];
        e[classes] += term * z * (excess + i * drift);
        e[classes + 1] += term * arriving;
      }
    }
  }
}

void shock_weights(node_cache *cache, const shock_grid *grid,
                   const state_run *run, double y, double *log_weight,
                   double *expected) {
  const int classes = cache->classes, width = expected_width(classes);
  const double mode = node_at_mode(cache, grid, run, y);
  double sum[SHOCK_RUN], slope;
  const double top =
      log_term(grid, node_at(cache, grid, mode), run, classes, y, mode, &slope);
  if (classes <= 2 && run->count == 1)
    sum[0] = two_class_sums(cache, grid, run, y, mode, top, expected);
  else
    run_sums(cache, grid, run, y, mode, sum, expected);
  for (int i = 0; i < run->count; i++) {
    log_weight[i] = top + i * slope + log(sum[i]);
    for (int j = 0; expected && j < width; j++)
      expected[i * width + j] /= sum[i];
  }
}
