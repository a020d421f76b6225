#include "simulate/draw.h"

#include <R_ext/Random.h>
#include <Rmath.h>

/* log(a! / b!), by Stirling's series where that is accurate to rounding. */
static inline double log_factorial_ratio(double a, double b) {
  if (fmin(a, b) < 30)
    return lgammafn(a + 1) - lgammafn(b + 1);
  const double x = 1 / a, y = 1 / b;
  return (a + 0.5) * log1p((a - b) * y) + (a - b) * (log(b) - 1) +
         x * (1.0 / 12 - x * x * (1.0 / 360 - x * x / 1260)) -
         y * (1.0 / 12 - y * y * (1.0 / 360 - y * y / 1260));
}

/* Hormann's (1993) transformed rejection, for prob <= 1/2 and a mean of at
 * least 10. Its set-up is one square root; that of rbinom() dominates when the
 * number of trials changes at every draw. */
static int draw_by_rejection(double n, double prob) {
  const double sd = sqrt(n * prob * (1 - prob)), b = 1.15 + 2.53 * sd;
  const double a = -0.0873 + 0.0248 * b + 0.01 * prob, centre = n * prob + 0.5;
  for (;;) {
    const double u = unif_rand() - 0.5, v = unif_rand(), edge = 0.5 - fabs(u);
    const double x = (2 * a / edge + b) * u + centre;
    if (!(x >= 0 && x < n + 1))
      continue;
    const int k = (int)x;
    if (edge >= 0.07 && v * b <= 0.92 * b - 4.2)
      return k;
    const double mode = (int)((n + 1) * prob);
    const double height = v * (2.83 + 5.1 / b) * sd / (a / (edge * edge) + b);
    if (log(height) <= log_factorial_ratio(mode, k) +
                           log_factorial_ratio(n - mode, n - k) +
                           (k - mode) * log(prob / (1 - prob)))
      return k;
  }
}

int draw_binomial(int n, double prob) {
  if (n == 0 || prob <= 0 || prob >= 1)
    return prob >= 1 ? n : 0;
  if (n <= 3) {
    int count = 0;
    for (int i = 0; i < n; i++)
      count += unif_rand() < prob;
    return count;
  }
  if (n * fmin(prob, 1 - prob) < 10)
    return (int)rbinom(n, prob);
  return prob <= 0.5 ? draw_by_rejection(n, prob)
                     : n - draw_by_rejection(n, 1 - prob);
}

#define GUIDE_CELLS 256

struct inversion_table {
  double cdf[MOST_TABULATED_TRIALS + 1];
  unsigned char guide[GUIDE_CELLS]; /* where the search for a uniform starts */
};

/* For Binomial(n1, p1) + Binomial(n2, p2). */
static inversion_table *tabulate(int n1, double p1, int n2, double p2) {
  inversion_table *table = (inversion_table *)scratch(1, sizeof *table);
  double *cdf = table->cdf;
  cdf[0] = 1;
  for (int trial = 1; trial <= n1 + n2; trial++) {
    const double prob = trial <= n1 ? p1 : p2;
    for (int k = trial; k >= 0; k--)
      cdf[k] = (1 - prob) * cdf[k] + (k > 0 ? prob * cdf[k - 1] : 0);
  }
  for (int k = 1; k < n1 + n2; k++)
    cdf[k] += cdf[k - 1];
  cdf[n1 + n2] = 2;
  for (int cell = 0, k = 0; cell < GUIDE_CELLS; cell++) {
    while (cdf[k] <= (double)cell / GUIDE_CELLS)
      k++;
    table->guide[cell] = (unsigned char)k;
  }
  return table;
}

static inline int invert(const inversion_table *table) {
  const double u = unif_rand();
  int k = table->guide[(unsigned)(u * GUIDE_CELLS) % GUIDE_CELLS];
  while (u >= table->cdf[k])
    k++;
  return k;
}

int draw_tabulated(binomial_sampler *sampler, int n) {
  if (n > MOST_TABULATED_TRIALS)
    return draw_binomial(n, sampler->prob);
  if (!sampler->table[n])
    sampler->table[n] = tabulate(n, sampler->prob, 0, 0);
  return invert(sampler->table[n]);
}

int draw_pair(pair_sampler *sampler, int n1, int n2) {
  if (n1 > MOST_PAIRED_TRIALS || n2 > MOST_PAIRED_TRIALS) {
    const int first = draw_tabulated(sampler->first, n1);
    return first + draw_tabulated(sampler->second, n2);
  }
  inversion_table **table = &sampler->table[n1][n2];
  if (!*table)
    *table = tabulate(n1, sampler->first->prob, n2, sampler->second->prob);
  return invert(*table);
}

void draw_multinomial(int count, const double *prob, int classes, int *units) {
  double rest = 0;
  for (int j = 0; j < classes; j++)
    rest += prob[j];
  for (int j = 0; j < classes - 1; j++) {
    const int drawn = draw_binomial(count, rest > 0 ? prob[j] / rest : 1);
    units[j] += drawn;
    count -= drawn;
    rest -= prob[j];
  }
  units[classes - 1] += count;
}
