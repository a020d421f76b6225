#include "renewal/sequence.h"

#include "numeric/series.h"

#define EXACT_HEAD 1024

void follow_ages(const double *hazard, int order, double *state, int n,
                 double *out) {
  double work = 0;
  for (int t = 0; t < n; t++) {
    out[t] = order > 0 ? state[0] : 0;
    double renewed = 0;
    for (int j = order - 1; j >= 0; j--) {
      renewed += (hazard[j] - hazard[order]) * state[j];
      state[j] = j > 0 ? flush_tiny(state[j - 1] * (1 - hazard[j - 1]))
                       : flush_tiny(renewed);
    }
    interrupt_check(&work, 2.0 * order + 2);
  }
}

static void hazard_deviations(const lifetime *life, int n, double *d) {
  double *state = scratch_doubles(life->order);
  for (int j = 0; j < life->order; j++)
    state[j] = (j == 0) - exp(life->log_alive[j]) / life->mean;
  follow_ages(life->hazard, life->order, state, n, d);
  d[0] = life->order > 0 ? d[0] : 1 - life->hazard[0];
}

/* U(z) = 1 / (1 - F(z)). Up to EXACT_HEAD terms, every sum is positive. */
static void invert_pmf(lifetime *life, int n, double *u) {
  double *complement = scratch_doubles(n), work = 0;
  const double one = complement[0] = 1;
  for (int k = 1; k < n; k++) {
    const double log_pmf = lifetime_log_pmf(life, k);
    complement[k] = log_pmf > -350 ? -exp(log_pmf) : 0;
    interrupt_check(&work, 100);
  }
  series_divide(&one, 1, complement, n, n, u);
}

/* D(z) = T(z) / (mu S(z)), where S_n = P(L > n) and T_n sums S beyond n. */
static void divide_tails(lifetime *life, int n, double *d) {
  double *survival = scratch_doubles(n), work = 0;
  int terms = 0;
  do {
    survival[terms] = exp(lifetime_log_survival(life, terms));
    interrupt_check(&work, 100);
  } while (survival[terms++] > 1e-30 && terms < n);
  double *excess = scratch_doubles(terms);
  long double sum = exp(lifetime_log_tail(life, terms, 1));
  for (int k = terms - 1; k >= 0; k--) {
    excess[k] = (double)sum / life->mean;
    sum += survival[k];
  }
  series_divide(excess, terms, survival, terms, n, d);
}

void renewal_deviations(lifetime *life, int n, double *d) {
  if (life->family == LIFETIME_HAZARD) {
    hazard_deviations(life, n, d);
  } else if (life->family == LIFETIME_RATIONAL) {
    const polynomial top = life->excess.numerator;
    const polynomial bottom = life->survival.numerator;
    series_divide(top.coef, top.degree + 1, bottom.coef, bottom.degree + 1, n,
                  d);
    for (int k = 0; k < n; k++)
      d[k] /= life->mean;
  } else if (n > 100 * life->mean) {
    divide_tails(life, n, d);
  } else {
    /* Over so few lifetimes the unit root does no harm, whereas dividing by a
     * long, flat S would cancel. */
    invert_pmf(life, n, d);
    for (int k = 0; k < n; k++)
      d[k] -= 1 / life->mean;
  }
}

void renewal_sequence(lifetime *life, int n, double *u) {
  if (n > EXACT_HEAD) {
    renewal_deviations(life, n, u);
    for (int k = 0; k < n; k++)
      u[k] = fmin(fmax(u[k] + 1 / life->mean, 0), 1);
  }
  invert_pmf(life, min_int(n, EXACT_HEAD), u);
}
