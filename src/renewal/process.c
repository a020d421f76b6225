#include "renewal/process.h"

/* At any time, each unit has exactly one latest renewal: for each season s,
 * the sum over ages a of rate[s - a] P(L > a) is one. */
process_status process_rates(lifetime *life, int seasons, double *rate) {
  const size_t d = (size_t)seasons;
  double *matrix = scratch_doubles((double)d * (double)d), top = 0;
  for (size_t born = 0; born < d; born++) {
    rate[born] = 1;
    for (size_t age = 0; age < d; age++) {
      const double sum =
          exp(lifetime_log_tail(life + born, (double)age, seasons));
      if (!isfinite(sum))
        return PROCESS_TOO_LONG;
      matrix[(born + age) % d + d * born] = sum;
      top = fmax(top, sum);
    }
    interrupt_check_now();
  }
  if (!solve_linear(matrix, rate, seasons))
    return PROCESS_NOT_UNIQUE;
  for (size_t s = 0; s < d; s++) {
    if (fabs(matrix[s + d * s]) < 1e-13 * top)
      return PROCESS_NOT_UNIQUE;
    /* A season that is never reached comes out as rounding error. */
    rate[s] = rate[s] * top < 1e-14 ? 0 : rate[s];
  }
  return PROCESS_OK;
}

/* Adds the units last renewed in season `born` to the first wait's
 * distribution. One of age a at time 0 first renews at time k if its lifetime
 * is a + k, and the ages a >= 1 of that season are `seasons` apart. */
static void add_first_waits(lifetime *life, int born, double log_rate,
                            wait_tables *waits) {
  const int d = waits->seasons, youngest = d - born;
  double *log_pmf = waits->log_pmf + wait_column(waits, d);
  double *log_survival = waits->log_survival + wait_column(waits, d);
  const double *own_pmf = waits->log_pmf + wait_column(waits, born);
  const double *own_survival = waits->log_survival + wait_column(waits, born);
  /* Start past the last distinct hazard, where a difference of tails keeps
   * the zeros that it should. */
  const int end = max_int(waits->length + youngest, life->order + 2);
  double work = 0;
  for (int top = end; top < end + d; top++) {
    double survival = lifetime_log_tail(life, top, d);
    const double before = lifetime_log_tail(life, top - 1, d);
    double pmf = d == 1              ? lifetime_log_survival(life, top - 1)
                 : survival < before ? before + log(-expm1(survival - before))
                                     : -INFINITY;
    for (int n = top - d; n >= youngest; n -= d) {
      const bool known = n < waits->length;
      pmf = log_add(pmf, known ? own_pmf[n] : lifetime_log_pmf(life, n));
      survival = log_add(survival, known ? own_survival[n]
                                         : lifetime_log_survival(life, n));
      const int k = n - youngest;
      if (k < waits->length) {
        log_pmf[k] = log_add(log_pmf[k], log_rate + pmf);
        log_survival[k] = log_add(log_survival[k], log_rate + survival);
      }
      interrupt_check(&work, 100);
    }
  }
}

void process_waits(lifetime *life, const double *rate, wait_tables *waits) {
  double work = 0;
  for (int s = 0; s <= waits->seasons; s++) {
    double *log_pmf = waits->log_pmf + wait_column(waits, s);
    double *log_survival = waits->log_survival + wait_column(waits, s);
    const bool first = s == waits->seasons;
    for (int k = 0; k < waits->length; k++) {
      log_pmf[k] = first || k == 0 ? -INFINITY : lifetime_log_pmf(life + s, k);
      log_survival[k] = first ? -INFINITY : lifetime_log_survival(life + s, k);
      interrupt_check(&work, 100);
    }
  }
  for (int s = 0; s < waits->seasons; s++)
    add_first_waits(life + s, s, log(rate[s]), waits);
}

void process_renewals(const wait_tables *waits, double *u) {
  const int n = waits->length;
  double *pmf = scratch_doubles((double)n * waits->seasons), work = 0;
  int longest = 0;
  for (size_t i = 0; i < wait_column(waits, waits->seasons); i++) {
    pmf[i] = waits->log_pmf[i] > -350 ? exp(waits->log_pmf[i]) : 0;
    longest = pmf[i] > 0 ? max_int(longest, (int)(i % (size_t)n)) : longest;
  }
  memset(u, 0, sizeof(double) * (size_t)n);
  u[0] = 1;
  for (int t = 0; t < n; t++) {
    const double *f = pmf + wait_column(waits, t % waits->seasons);
    for (int k = 1; k <= min_int(longest, n - 1 - t); k++)
      u[t + k] += u[t] * f[k];
    interrupt_check(&work, longest + 1);
  }
}
