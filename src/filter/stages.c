/* The stages of one step under one set of tables, forward and backward. */
#include "filter/stages.h"
#include "distributions/negbin.h"

static const age_distribution *thin(const context *cx, arena *memory,
                                    table_set *set, const age_distribution *in,
                                    int which, bool flip, renewal_step *s) {
  stage *next = s->stage + s->stages++;
  next->table = which;
  next->flip = flip;
  thin_forward(cx, memory, set, in, s->y, next);
  return &next->out;
}

void stages_forward(const context *cx, arena *memory,
                    const age_distribution *in, renewal_step *s) {
  const int p = cx->order;
  const observation y = s->y;
  table_set *set = tables_at(cx, s->eta);
  s->stages = 0;
  s->stage = (stage *)arena_take(memory, 2 * (size_t)p + 1, sizeof(stage));
  in = thin(cx, memory, set, in, p - 1, set->oldest_higher, s);
  in = thin(cx, memory, set, in, p, true, s);
  int running = p - 1;
  for (; running > is_exact(y); running--) {
    stage *next = s->stage + s->stages++;
    regroup(cx, memory, in, running, running - 1, next);
    in = thin(cx, memory, set, &next->out, running - 1, false, s);
  }
  stage *last = s->stage + s->stages++;
  regroup_close(cx, memory, set, in, running, y, last);
  s->out = last->out;
}

/* Renewals by class follow from the class means before and after the step,
 * except for how the two merging classes share theirs. Every extra renewal
 * of the first stage belongs to the class with the higher hazard. */
static void count_renewals(const context *cx, const table_set *set,
                           double extra, const double *before,
                           const double *after, double *renewed) {
  const int p = cx->order, high = set->oldest_higher ? p : p - 1;
  const double extra_prob = set->table[p - 1].prob;
  for (int j = 0; j < p - 1; j++)
    renewed[j] = before[j] - after[j + 1];
  renewed[high] =
      extra_prob > 0 ? set->at.hazard[high] * extra / extra_prob : 0;
  /* The last class may be too large for a difference to keep its digits. */
  double rest = after[0] - renewed[high];
  for (int j = 0; j < p - 1; j++)
    rest -= renewed[j];
  renewed[2 * p - 1 - high] = rest;
}

/* The transpose of the arrivals' stage, with each probability in its table
 * multiplied by negbin_rising(). The table's row runs from the most arrivals.
 */
static double rising_sum(const context *cx, arena *memory, const table_set *set,
                         const age_distribution *in, const stage *s,
                         const double *beta) {
  const int p = cx->order;
  const binomial_row row = set->table[p].poisson;
  const double v = set->table[p].dispersion;
  if (!row.value)
    return 0;
  double *value = (double *)arena_zeros(
      memory, (size_t)(row.hi - row.lo) + 1 + ROW_PAD, sizeof(double));
  double rising = negbin_rising(-row.hi, v);
  for (int a = -row.hi; a <= -row.lo; a++) {
    value[-a - row.lo] = mass_times(cx, row.value[-a - row.lo],
                                    cx->accuracy.logs ? log(rising) : rising);
    rising += a / (1 + v * a);
  }
  table_set weighted = *set;
  weighted.table = (table *)arena_zeros(memory, (size_t)p + 1, sizeof(table));
  weighted.table[p] =
      (table){.kind = TABLE_LEAVE, .poisson = {value, row.lo, row.hi}};
  double *earlier = masses_new(cx, memory, in->cells);
  thin_backward(cx, &weighted, in, s, beta, earlier);
  return distribution_total(cx, in, earlier);
}

double *stages_backward(const context *cx, arena *memory,
                        const age_distribution *in, const renewal_step *s,
                        double *beta, stage_sums *sums) {
  table_set *set = tables_at(cx, s->eta);
  double extra = 0, *after = class_doubles(cx);
  if (sums) {
    *sums = (stage_sums){class_doubles(cx), class_doubles(cx), 0};
    /* Each class that grew older is listed next to the one that it came from.
     */
    double *moved = class_doubles(cx);
    distribution_means(cx, &s->stage[s->stages - 1].out, beta, moved);
    for (int j = 0; j <= cx->order; j++)
      after[j] = moved[j > 0 ? cx->chain->successor[j - 1] : 0];
  }
  if (s->scaled)
    masses_scale(cx, beta, s->out.cells, mass_inverse(cx, s->total));

  for (int k = s->stages - 1; k >= 0; k--) {
    const stage *now = s->stage + k;
    const age_distribution *before = k > 0 ? &now[-1].out : in;
    double *earlier = masses_new(cx, memory, before->cells);
    if (now->table >= 0 || k == s->stages - 1)
      distribution_note_dropped(cx, &now->out, beta);
    if (sums && k == 0) {
      distribution_means(cx, &now->out, beta, sums->units);
      extra = sums->units[cx->order - 1];
    }
    if (now->table >= 0)
      thin_backward(cx, set, before, now, beta, earlier);
    else
      regroup_backward(cx, before, now, beta, earlier);
    if (sums && now->table == cx->order && cx->chain->dispersion)
      sums->rising = rising_sum(cx, memory, set, before, now, beta);
    beta = earlier;
  }
  if (sums) {
    distribution_means(cx, in, beta, sums->units);
    count_renewals(cx, set, extra, sums->units, after, sums->renewed);
  }
  return beta;
}

double stages_score(const context *cx, const stage_sums *sums,
                    const shifted *at, double prob, step_score *score) {
  const int p = cx->order;
  const double mean = arrivals_at(cx->chain, cx->t) * at->odds,
               v = dispersion_at(cx->chain, cx->t);
  double total = 0;
  for (int j = 0; j <= p; j++) {
    double residual = sums->renewed[j] - sums->units[j] * at->hazard[j];
    if (j == p)
      residual = (residual - prob * mean) / (1 + v * mean);
    score->hazard[j] += residual;
    total += residual;
  }
  if (v > 0 && prob > 0)
    score->shock +=
        sums->rising + prob * negbin_slope(sums->renewed[p] / prob, mean, v);
  score->common += total;
  return total;
}

double plain_backward(const context *cx, arena *memory, const renewal_step *s,
                      double *beta_out, double z, double *beta_in,
                      step_score *score) {
  const double prob = distribution_total(cx, &s->out, beta_out);
  stage_sums sums;
  const double *beta =
      stages_backward(cx, memory, &s->in, s, beta_out, score ? &sums : NULL);
  for (int c = 0; c < s->in.cells; c++)
    beta_in[c] = mass_plus(cx, beta_in[c], beta[c]);
  if (score) {
    const double total =
        stages_score(cx, &sums, &tables_at(cx, s->eta)->at, prob, score);
    score->shock += z * total;
  }
  return prob;
}
