#include "distributions/pair_sum.h"

#include "distributions/binomial.h"

#include <Rmath.h>

/* Term r + 1 of the convolution over term r, without the odds ratio. */
static inline double step_ratio(const count_pair *x, double r, double y) {
  return (x->n1 - r) * (y - r) /
         ((r + 1) * (x->arrivals > 0 ? 1 : x->n2 - y + r + 1));
}

static double log_term(const count_pair *x, double r, double y) {
  /* Rounding must not carry the others past an end of their range. */
  const double rest = fabs(y - r - x->n2) < COUNT_SLACK ? x->n2 : y - r;
  return (x->n1 > 0 ? dbinom_raw(r, x->n1, x->h1, 1 - x->h1, 1) : 0) +
         (x->arrivals > 0 ? dpois_raw(y - r, x->arrivals, 1)
                          : dbinom_raw(rest, x->n2, x->h2, 1 - x->h2, 1));
}

/* Terms below this share of the largest end the sum. */
#define LEAST_TERM 1e-18

/* The terms over the largest, and their moment about it. */
typedef struct {
  double sum, moment;
} term_sums;

static term_sums ratio_sums(const count_pair *x, double y, double odds,
                            double mode, double lo, double hi) {
  const int above = (int)(hi - mode + COUNT_SLACK);
  const int below = (int)(mode - lo + COUNT_SLACK);
  term_sums s = {1, 0};
  double term = 1;
  for (int k = 1; k <= above && term > LEAST_TERM; k++) {
    s.sum += term *= odds * step_ratio(x, mode + k - 1, y);
    s.moment += term * k;
  }
  term = 1;
  for (int k = 1; k <= below && term > LEAST_TERM; k++) {
    s.sum += term *= 1 / (odds * step_ratio(x, mode - k, y));
    s.moment -= term * k;
  }
  return s;
}

/* From this variance on, a series of this degree gives the logarithms of the
 * terms to 1e-12 in their sum, and two dozen of those stand for all. */
#define STRIDED_VARIANCE 400
#define SERIES_DEGREE 14

/* A term has four factorials below it, or three, each at least the variance.
 * With z = n + 1/2, log n! is z log z - z - 1 / (24 z) and a constant. */
static term_sums strided_sums(const count_pair *x, double y, double odds,
                              double mode, double variance) {
  const double factorial[4] = {mode, x->n1 - mode, y - mode, x->n2 - y + mode};
  double coef[SERIES_DEGREE + 1] = {0};
  for (int i = 0; i < (x->arrivals > 0 ? 3 : 4); i++) {
    const bool grows = i == 0 || i == 3;
    const double z = factorial[i] + 0.5, ratio = (grows ? -1 : 1) / z;
    const double correction = 1 / (24 * z);
    double power = ratio;
    odds *= grows ? 1 / z : z;
    coef[1] += power * correction;
    for (int k = 2; k <= SERIES_DEGREE; k++)
      coef[k] += (power *= ratio) * (correction - z / (k * (k - 1)));
  }
  coef[1] += log(odds);
  const int stride = summing_stride(variance);
  term_sums s = {stride, 0};
  double term = 1;
  for (double d = stride; term > LEAST_TERM; d += stride) {
    double even = 0, odd = 0;
    for (int k = SERIES_DEGREE; k > 0; k -= 2) {
      even = even * (d * d) + coef[k];
      odd = odd * (d * d) + coef[k - 1];
    }
    const double up = exp(d * (d * even + odd)),
                 down = exp(d * (d * even - odd));
    term = up + down;
    s.sum += stride * term;
    s.moment += stride * d * (up - down);
  }
  return s;
}

/* The largest term, at a whole number of steps from the nearer end of
 * lo ... hi. The other end is too far to matter if it is no such number. */
static double largest_term(const count_pair *x, double y, double odds,
                           double lo, double hi) {
  int steps = 0;
  for (int end = (int)(hi - lo + COUNT_SLACK); steps < end;) {
    const int middle = steps + (end - steps) / 2;
    if (odds * step_ratio(x, lo + middle, y) > 1)
      steps = middle + 1;
    else
      end = middle;
  }
  const double above = nearbyint(hi - lo - steps);
  return above < steps ? hi - above : lo + steps;
}

double pair_sum_log(const count_pair *x, double y, double *first) {
  const bool poisson = x->arrivals > 0;
  const double others = poisson ? y : x->h2 == 0 ? 0 : x->n2;
  const double lo = fmax(x->h1 == 1 ? x->n1 : 0, y - others);
  const double hi = fmin(x->h1 == 0 ? 0 : x->n1, y - (x->h2 == 1 ? x->n2 : 0));
  const bool possible = lo < hi + COUNT_SLACK;
  *first = possible ? hi : 0;
  if (lo > hi - COUNT_SLACK)
    return possible ? log_term(x, hi, y) : -INFINITY;

  const double odds =
      x->h1 / (1 - x->h1) * (poisson ? 1 / x->arrivals : (1 - x->h2) / x->h2);
  const double mode = largest_term(x, y, odds, lo, hi);
  const double variance =
      1 / (1 / (mode + 1) + 1 / (x->n1 - mode + 1) + 1 / (y - mode + 1) +
           (poisson ? 0 : 1 / (x->n2 - y + mode + 1)));
  const term_sums sums = variance > STRIDED_VARIANCE
                             ? strided_sums(x, y, odds, mode, variance)
                             : ratio_sums(x, y, odds, mode, lo, hi);
  *first = mode + sums.moment / sums.sum;
  return log_term(x, mode, y) + log(sums.sum);
}
