#include "filter/single.h"

single_filter single_new(const wait_tables *waits, int n) {
  const single_filter f = {waits, n, scratch_ints(n + 1.0),
                           scratch_doubles(n + 1.0), 0};
  return f;
}

/* Sums table[t - time] over the candidates; time -1 is "no renewal yet". */
static double over_candidates(single_filter *f, int count, const double *table,
                              int t) {
  const wait_tables *waits = f->waits;
  double sum = -INFINITY;
  for (int i = 0; i < count; i++) {
    const int time = f->time[i], wait = t - max_int(time, 0);
    const int column = time < 0 ? waits->seasons : time % waits->seasons;
    if (wait < waits->length)
      sum = log_add(sum, f->log_weight[i] +
                             table[wait_column(waits, column) + (size_t)wait]);
  }
  interrupt_check(&f->work, 20.0 * count);
  return sum;
}

static void record(predictive *out, int t, double renews, double stays) {
  const double total = log_add(renews, stays);
  if (total == -INFINITY)
    return;
  const double prob[2] = {exp(stays - total), exp(renews - total)};
  out->mean[t] = prob[1];
  out->variance[t] = prob[0] * prob[1];
  if (is_exact(out->y[t]))
    out->log_prob[t] = (out->y[t].lo ? renews : stays) - total;
  if (t >= out->first)
    predictive_record_array(out, t, prob, 0, 2);
}

double single_run(single_filter *f, const int *y, size_t stride,
                  const double *tilt, predictive *out) {
  const wait_tables *waits = f->waits;
  long double banked = 0;
  int count = 1;
  f->time[0] = -1;
  f->log_weight[0] = 0;
  for (int t = 0; t < f->n; t++) {
    const int value = y[(size_t)t * stride];
    if (value == 0 && !out)
      continue;
    double renews = over_candidates(f, count, waits->log_pmf, t);
    if (out)
      record(out, t, renews, over_candidates(f, count, waits->log_survival, t));
    if (value == 0)
      continue;
    renews += tilt ? tilt[t] : 0;
    if (value > 0) {
      if (renews == -INFINITY)
        return renews;
      banked += renews;
      renews = 0;
      count = 0;
    }
    f->time[count] = t;
    f->log_weight[count++] = renews;
  }
  return (double)banked +
         over_candidates(f, count, waits->log_survival, f->n - 1);
}
