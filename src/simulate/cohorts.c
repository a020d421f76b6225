#include "simulate/simulate.h"

#include <R_ext/Random.h>

/* The first wait from `from` on whose log survival is below `threshold`, or
 * `end` if there is none before it. */
static int first_below(const double *log_survival, int from, int end,
                       double threshold) {
  int lo = from - 1, hi = from;
  while (hi < end && log_survival[hi] >= threshold) {
    lo = hi;
    hi = (int)fmin(end, 2.0 * hi - from + 1);
  }
  while (hi - lo > 1) {
    const int middle = lo + (hi - lo) / 2;
    if (log_survival[middle] >= threshold)
      lo = middle;
    else
      hi = middle;
  }
  return hi;
}

/* Adds the ends of `count` waits that start together to y[0 ... end - 1].
 * `threshold` is the log survival that all those left are known to outlast.
 * While many end at each step they are drawn together; after that, one at a
 * time in order, since the first of m to end lowers the threshold by Exp(1) /
 * m. */
static void spread_cohort(const double *log_survival, int count, int end,
                          int *y, double *work) {
  double threshold = 0;
  for (int k = 0; count > 0 && k < end;) {
    if (count > 1 && count * (threshold - log_survival[k]) > 1) {
      const int ended =
          draw_binomial(count, -expm1(log_survival[k] - threshold));
      y[k] += ended;
      count -= ended;
      threshold = log_survival[k++];
    } else if (log_survival[k] >= threshold) {
      k = first_below(log_survival, k, end, threshold);
    } else {
      threshold -= exp_rand() / count--;
      k = first_below(log_survival, k, end, threshold);
      if (k < end)
        y[k]++;
    }
    interrupt_check(work, 50);
  }
}

void simulate_cohorts(const wait_tables *waits, int size, int n, int *y,
                      double *work) {
  memset(y, 0, sizeof(int) * (size_t)n);
  spread_cohort(waits->log_survival + wait_column(waits, waits->seasons), size,
                min_int(n, waits->length), y, work);
  for (int t = 0; t < n; t++)
    if (y[t] > 0)
      spread_cohort(waits->log_survival +
                        wait_column(waits, t % waits->seasons),
                    y[t], min_int(n - t, waits->length), y + t, work);
  interrupt_check(work, n);
}
