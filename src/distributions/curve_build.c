/* Builds the curves of distributions/curve.h. */
#include "distributions/curve.h"

#include <Rmath.h>

/* Knots this far apart in the z, and at most this ratio apart in the count,
 * leave an error of about a hundredth of a standard deviation between them. */
#define Z_STEP 0.4
#define COUNT_RATIO 1.35

/* The knots of a distribution from its moments reach about this z. */
#define REACH 5.6

/* Draws are followed more closely, since their shape can be anything. */
#define DRAW_STEP 0.1

/* The first two knots and the last are left for close_tails(). */
#define TAIL_KNOTS 3

static void add_knot(curve_writer *out, double z, double root) {
  if (out->z) {
    out->z[out->knots] = z;
    out->root[out->knots] = root;
  }
  out->knots++;
}

/* The slope from the knot `end` to the first that is a whole unit of z away,
 * which the noise in one knot barely moves. */
static double end_slope(const curve_writer *out, int end, int other) {
  int j = end;
  while (j != other && fabs(out->z[j] - out->z[end]) < 1)
    j += other > end ? 1 : -1;
  return fabs(out->root[j] - out->root[end]) /
         fmax(fabs(out->z[j] - out->z[end]), 1);
}

/* Carries the curve out to the last z values, and no lower than X = 0. */
static void close_tails(curve_writer *out) {
  const int first = TAIL_KNOTS - 1, last = out->knots - 1;
  if (out->z) {
    const double down = end_slope(out, first, last),
                 up = end_slope(out, last, first);
    const double reach =
        fmin(out->z[first] + LAST_Z, out->root[first] / fmax(down, 1e-9));
    out->z[0] = -LAST_Z;
    out->z[1] = fmax(out->z[first] - reach, -LAST_Z);
    out->root[0] = out->root[1] = fmax(out->root[first] - down * reach, 0);
    out->z[last + 1] = LAST_Z;
    out->root[last + 1] = out->root[last] + up * (LAST_Z - out->z[last]);
  }
  out->knots++;
}

static double share_z(double below, int n) {
  return qnorm(fmin(fmax(below, 0.5), n - 0.5) / n, 0, 1, true, false);
}

/* A knot stands between two distinct draws, unless it is close to the last
 * knot and the next draw is rare. Small counts all get theirs. */
void curve_of_draws(const double *sorted, int n, curve_writer *out) {
  double last = share_z(0, n);
  out->knots = TAIL_KNOTS - 1;
  if (sorted[0] > 0)
    add_knot(out, last, sqrt(sorted[0]));
  for (int i = 1, next = 1; i < n; i = next) {
    for (next = i + 1; next < n && sorted[next] == sorted[i];)
      next++;
    if (sorted[i] == sorted[i - 1])
      continue;
    const double z = share_z(i, n);
    if (sorted[i] <= 32 || z - last >= DRAW_STEP ||
        share_z(next, n) - z >= DRAW_STEP) {
      add_knot(out, z, sqrt((sorted[i - 1] + 1 + sorted[i]) / 2));
      last = z;
    }
  }
  add_knot(out, share_z(n, n), sqrt(sorted[n - 1] + 1));
  close_tails(out);
}

static double root_between(const quantile_curve *dist, int j, double z) {
  if (j == 0 || dist->z[j] <= z)
    return dist->root[j];
  return dist->root[j] - (dist->root[j] - dist->root[j - 1]) *
                             (dist->z[j] - z) / (dist->z[j] - dist->z[j - 1]);
}

void curve_of_mixture(const quantile_curve *a, const quantile_curve *b,
                      double weight, curve_writer *out) {
  out->knots = 0;
  for (int i = 0, j = 0; i < a->knots && j < b->knots;) {
    const double z = fmin(a->z[i], b->z[j]);
    add_knot(out, z,
             (1 - weight) * root_between(a, i, z) +
                 weight * root_between(b, j, z));
    i += a->z[i] == z;
    j += b->z[j] == z;
  }
}

/* A spike's knots run from minus this z to this, a step apart. */
#define SPIKE_REACH 4.5
#define SPIKE_STEP 0.5

/* The z of the mixture at a root where the usual curve has this z. */
static double mixed_z(spike_distribution spike, double z, double root) {
  const double own = (2 * log(root) - spike.centre) / spike.spread;
  const double side = z < 0 ? -M_SQRT1_2 : M_SQRT1_2;
  const double tail =
      ((1 - spike.chance) * erfc(side * z) + spike.chance * erfc(side * own)) /
      2;
  return fmin(fmax(qnorm(tail, 0, 1, z < 0, false), -LAST_Z), LAST_Z);
}

/* The knots of both parts are merged in the order of their roots. */
void curve_with_spikes(const quantile_curve *usual, spike_distribution spike,
                       curve_writer *out) {
  double own = spike.chance > 0 ? -SPIKE_REACH : INFINITY, last = -LAST_Z;
  out->knots = 0;
  for (int j = 0; j < usual->knots || own <= SPIKE_REACH;) {
    double root = own <= SPIKE_REACH
                      ? exp((spike.centre + own * spike.spread) / 2)
                      : INFINITY;
    double z = j == 0 ? -LAST_Z : LAST_Z;
    if (j < usual->knots && usual->root[j] <= root) {
      root = usual->root[j];
      z = usual->z[j++];
    } else {
      own += SPIKE_STEP;
      if (j > 0 && j < usual->knots)
        z = usual->z[j - 1] + (usual->z[j] - usual->z[j - 1]) *
                                  (root - usual->root[j - 1]) /
                                  (usual->root[j] - usual->root[j - 1]);
    }
    if (out->z && out->knots > 0)
      last = fmax(last, spike.chance > 0 ? mixed_z(spike, z, root) : z);
    add_knot(out, last, root);
  }
  if (out->z)
    out->z[out->knots - 1] = LAST_Z;
}

/* About the count at z, by Wilson and Hilferty's cube. */
static double approximate_count(double mean, double variance, double z) {
  const double c = fmax(variance / mean / mean, 1e-18);
  const double root = 1 - c / 9 + z * sqrt(c) / 3;
  return root > 0 ? mean * root * root * root : 0;
}

/* Out of a total up to this, every count has a knot and an exact probability.
 */
#define MOST_LISTED 100

/* The knots of a count whose mean is at most half of any total. */
static void add_family_knots(const count_parameters *x, curve_writer *out) {
  const double mean = x->mean, variance = count_variance(x), end = x->total + 1;
  /* The cube fails for a very skewed count, whose tail is geometric. */
  const double scale = variance / mean;
  const double top = fmin(fmax(approximate_count(mean, variance, REACH) + 3,
                               mean < scale ? 10 * scale : 0),
                          end);
  /* Toward half of a total the skew fades, and the lower tail is a normal's. */
  const double low = approximate_count(mean, variance, -REACH);
  double aim = -REACH,
         at = fmax(floor(low + 2 * mean / x->total *
                                   (mean - REACH * sqrt(variance) - low)),
                   1);
  for (double z = -LAST_Z;;) {
    if (out->z)
      z = fmax(z_through(x, at - 1), z);
    add_knot(out, z, sqrt(at));
    if (at >= top)
      return;
    while (aim < REACH && approximate_count(mean, variance, aim) < at + 1)
      aim += Z_STEP;
    const double next =
        fmin(aim < REACH ? approximate_count(mean, variance, aim) : top,
             at + fmin(at, (end - at) / COUNT_RATIO) * (COUNT_RATIO - 1));
    at = x->total <= MOST_LISTED ? at + 1 : fmax(at + 1, floor(next));
  }
}

void curve_of_family(const count_parameters *x, const double *calibration,
                     curve_writer *out) {
  const bool mirrored = x->mean > x->total / 2;
  const count_parameters rarer = {
      x->family, mirrored ? x->total - x->mean : x->mean, x->excess, x->total};
  const int first = out->knots = TAIL_KNOTS - 1;
  add_family_knots(&rarer, out);
  for (int i = first, j = out->knots - 1; out->z && mirrored && i <= j;
       i++, j--) {
    const double z = out->z[i], root = out->root[i], other = out->root[j];
    out->z[i] = -out->z[j];
    out->z[j] = -z;
    out->root[i] = sqrt(x->total + 1 - round(other * other));
    out->root[j] = sqrt(x->total + 1 - round(root * root));
  }
  for (int i = first; out->z && calibration && i < out->knots; i++)
    out->z[i] = calibrated_z(calibration, out->z[i]);
  close_tails(out);
}
