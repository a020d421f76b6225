/* Counts out of a total: a logit link, and the beta-binomial distribution. With
 * the mean share p and the dispersion v, the beta distribution's two shapes add
 * up to 1 / (v p (1 - p)). An underdispersed count is binomial with fewer
 * trials, which need not be whole. */
#include "distributions/family.h"

#include <Rmath.h>

static double failures(double y, double total) {
  return total - y;
}

static double mean_of_odds(double odds, double total) {
  return total * odds / (1 + odds);
}

static double variance(double mean, double total) {
  return mean * (total - mean) / total;
}

static double shapes_sum(double mean, double total, double dispersion) {
  return total / (dispersion * variance(mean, total));
}

static double excess(double mean, double total, double dispersion) {
  return (total - 1) / (shapes_sum(mean, total, dispersion) + 1);
}

static double stabilised(double y, double total) {
  return 2 * sqrt(total + 0.5) *
         asin(sqrt((y + ANSCOMBE) / (total + 2 * ANSCOMBE)));
}

/* The deviance is the binomial's, over the inflation of its variance. */
static count_score score(double y, double mean, double total,
                         double dispersion) {
  const double sum = shapes_sum(mean, total, dispersion), rest = total - y;
  const double a = sum * mean / total, b = sum * (total - mean) / total;
  const count_score out = {2 *
                               (y * log(fmax(y, 1) / mean) +
                                rest * log(fmax(rest, 1) / (total - mean))) /
                               (1 + excess(mean, total, dispersion)),
                           sum * digamma_rise(total, sum) -
                               a * digamma_rise(y, a) -
                               b * digamma_rise(rest, b),
                           dispersion_information((total - 1) / (sum + total))};
  return out;
}

/* P(count <= k), term by term. */
static double summed_tail(double k, double n, double a, double b) {
  /* The two forms are equal, and the one with the smaller terms is the more
   * accurate. */
  double term = exp(n < a ? lbeta(a + b, n) - lbeta(b, n)
                          : lbeta(a, b + n) - lbeta(a, b));
  double sum = term;
  for (int j = 0; j < k; j++)
    sum += term *= (n - j) * (a + j) / ((j + 1) * (b + n - j - 1));
  return fmin(sum, 1);
}

/* A cell's part of half the deviance of a table, when it is `away` from its
 * expected value. This form keeps its digits where that is small. */
static double cell_deviance(double expected, double away) {
  const double x = away / expected;
  return expected * ((1 + x) * log1pmx(x) + x * x);
}

/* P(count <= k) is the chance that a Beta(k + 1, n - k) variable exceeds a
 * Beta(a, b) one. This gives its z by the saddlepoint approximation, r +
 * log(q / r) / r, where r is the signed root of the deviance of the two by two
 * table of those four shapes (Barndorff-Nielsen, 1986). */
static double saddlepoint_z(double k, double n, double a, double b) {
  const double rows[2] = {n + 1, a + b}, all = rows[0] + rows[1];
  const double p = (k + 1 + a) / all, rest = (n - k + b) / all;
  const double sd = sqrt(rows[0] * rows[1] / all * p * rest);
  double away = k + 1 - rows[0] * p;
  /* The formula is 0 / 0 at the centre, so it is taken just beside it. */
  if (fabs(away) < 1e-5 * sd)
    return saddlepoint_z(k + 2e-5 * sd * all / rows[1], n, a, b);
  const double r = copysign(sqrt(2 * (cell_deviance(rows[0] * p, away) +
                                      cell_deviance(rows[0] * rest, -away) +
                                      cell_deviance(rows[1] * p, -away) +
                                      cell_deviance(rows[1] * rest, away))),
                            away);
  const double q = away * sqrt(all * p * rest * rows[0] * rows[1] /
                               ((k + 1) * (n - k) * a * b));
  return r + log(q / r) / r;
}

/* A tail of up to this many counts is summed. Its complement is lost in the
 * rounding of that sum once it is below the second. */
#define MOST_TERMS 100
#define LEAST_COMPLEMENT 1e-7

/* Below this shape the saddlepoint is poor. A count in the hundreds is then
 * mostly the beta variable, so a beta with the count's own moments serves. */
#define LEAST_SHAPE 2

static double tail(const count_parameters *x, double k, bool upper) {
  const double n = x->total, p = x->mean / n;
  if (p > 0.5) {
    const count_parameters mirror = {x->family, n - x->mean, x->excess, n};
    return tail(&mirror, n - k - 1, !upper);
  }
  if (n == 1 || fabs(x->excess) < 1e-4)
    return pbinom(k, n, p, !upper, false);
  if (x->excess < 0) {
    const double chance = p - (1 - p) * x->excess, trials = x->mean / chance;
    return k >= trials ? !upper
                       : pbeta(chance, k + 1, trials - k, upper, false);
  }
  const double sum = fmax((n - 1) / x->excess - 1, 1e-6), a = sum * p,
               b = sum - a;
  if (fmin(k + 1, n - k) <= MOST_TERMS) {
    const bool from_top = n - k < k + 1;
    const double part =
        from_top ? summed_tail(n - k - 1, n, b, a) : summed_tail(k, n, a, b);
    if (from_top == upper)
      return part;
    if (1 - part > LEAST_COMPLEMENT)
      return 1 - part;
  }
  if (a >= LEAST_SHAPE)
    return pnorm(saddlepoint_z(k, n, a, b), 0, 1, !upper, false);
  const double matched = n * (sum + 1) / (sum + n) - 1;
  return pbeta((k + 0.5) / n, matched * p, matched * (1 - p), !upper, false);
}

const count_family beta_binomial_family = {.name = "beta-binomial",
                                           .denominator = failures,
                                           .prior_denominator = 0.5,
                                           .mean = mean_of_odds,
                                           .variance = variance,
                                           .excess = excess,
                                           .stabilised = stabilised,
                                           .score = score,
                                           .tail = tail};
