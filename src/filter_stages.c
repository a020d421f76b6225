/* The stages of one step under one set of tables, forward and backward. */
#include "filter_parts.h"

static const age_law *thin(filter *f, arena *pool, table_set *set,
                           const age_law *in, int which, bool flip, int y,
                           step *s) {
  stage *next = s->stage + s->stages++;
  next->table = which;
  next->flip = flip;
  thin_forward(f, pool, set, in, y, next);
  return &next->out;
}

/* Moves `in` on by one step with the tables for s->t and s->shift, keeping
 * only the states with count y if y >= 0, which needs an order above 1. Sets
 * s->out, unscaled, and the stages. */
void stages_forward(filter *f, arena *pool, const age_law *in, int y, step *s) {
  const int p = f->order;
  table_set *set = tables_at(f, s->t, s->shift);
  s->stages = 0;
  s->stage = (stage *)arena_take(pool, 2 * (size_t)p + (y < 0 ? 1 : -1),
                                 sizeof(stage));
  in = thin(f, pool, set, in, p - 1, set->oldest_higher, y, s);
  in = thin(f, pool, set, in, p, true, y, s);
  int running = p - 1;
  for (; running > (y >= 0); running--) {
    stage *next = s->stage + s->stages++;
    regroup(f, pool, in, running, running - 1, next);
    in = thin(f, pool, set, &next->out, running - 1, false, y, s);
  }
  stage *last = s->stage + s->stages++;
  regroup_close(f, pool, set, in, running, y, last);
  s->out = last->out;
}

/* Renewals by class follow from the class means before and after the step,
 * except for how the two merging classes share theirs. Every extra renewal
 * of the first stage belongs to the class with the higher hazard. */
static void count_renewals(const filter *f, const table_set *set, double extra,
                           double *renewed) {
  const int p = f->order, high = set->oldest_higher ? p : p - 1;
  const double extra_prob = set->table[p - 1].prob;
  for (int j = 0; j < p - 1; j++)
    renewed[j] = f->mean_in[j] - f->mean_out[j + 1];
  renewed[high] =
      extra_prob > 0 ? set->at.hazard[high] * extra / extra_prob : 0;
  renewed[2 * p - 1 - high] =
      f->mean_in[p - 1] + f->mean_in[p] - f->mean_out[p] - renewed[high];
}

/* Carries `beta` from the last stage's law back to `in`. Unless NULL,
 * `renewed` receives each class's expected renewals, and f->mean_in its
 * expected units. */
double *stages_backward(filter *f, arena *pool, const age_law *in,
                        const step *s, double *beta, double *renewed) {
  table_set *set = tables_at(f, s->t, s->shift);
  double extra = 0;
  if (renewed)
    law_means(f, &s->stage[s->stages - 1].out, beta, f->mean_out);
  if (s->scaled)
    masses_scale(f, beta, s->out.cells, mass_inverse(f, s->total));
  for (int k = s->stages - 1; k >= 0; k--) {
    const stage *now = s->stage + k;
    const age_law *before = k > 0 ? &now[-1].out : in;
    double *earlier = masses_new(f, pool, before->cells);
    if (now->table >= 0 || k == s->stages - 1)
      law_add_sensitivity(f, &now->out, beta);
    if (renewed && k == 0) {
      law_means(f, &now->out, beta, f->mean_in);
      extra = f->mean_in[f->order - 1];
    }
    if (now->table >= 0)
      thin_backward(f, set, before, now, beta, earlier);
    else
      regroup_backward(f, before, now, beta, earlier);
    beta = earlier;
  }
  if (renewed) {
    law_means(f, in, beta, f->mean_in);
    count_renewals(f, set, extra, renewed);
  }
  return beta;
}
