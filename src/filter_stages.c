/* The stages of one step under one set of tables, forward and backward. */
#include "filter_parts.h"

static const age_law *thin(filter *f, arena *pool, table_set *set,
                           const age_law *in, int which, bool flip,
                           renewal_step *s) {
  stage *next = s->stage + s->stages++;
  next->table = which;
  next->flip = flip;
  thin_forward(f, pool, set, in, s->y, next);
  return &next->out;
}

void stages_forward(filter *f, arena *pool, const age_law *in,
                    renewal_step *s) {
  const int p = f->order, y = s->y;
  table_set *set = tables_at(f, s->t, s->shift);
  s->stages = 0;
  s->stage = (stage *)arena_take(pool, 2 * (size_t)p + (y < 0 ? 1 : -1),
                                 sizeof(stage));
  in = thin(f, pool, set, in, p - 1, set->oldest_higher, s);
  in = thin(f, pool, set, in, p, true, s);
  int running = p - 1;
  for (; running > (y >= 0); running--) {
    stage *next = s->stage + s->stages++;
    regroup(f, pool, in, running, running - 1, next);
    in = thin(f, pool, set, &next->out, running - 1, false, s);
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
  /* The last class may be too large for a difference to keep its digits. */
  double rest = f->mean_out[0] - renewed[high];
  for (int j = 0; j < p - 1; j++)
    rest -= renewed[j];
  renewed[2 * p - 1 - high] = rest;
}

double *stages_backward(filter *f, arena *pool, const age_law *in,
                        const renewal_step *s, double *beta, double *renewed) {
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

double plain_backward(filter *f, arena *pool, const renewal_step *s,
                      double *beta_out, double z, double *beta_in,
                      step_score *score) {
  const double prob = law_means(f, &s->out, beta_out, f->mean_out);
  double *renewed = score ? f->excess : NULL;
  const double *beta = stages_backward(f, pool, &s->in, s, beta_out, renewed);
  for (int c = 0; c < s->in.cells; c++)
    beta_in[c] = mass_plus(f, beta_in[c], beta[c]);
  if (!score)
    return prob;
  const shifted *at = &tables_at(f, s->t, s->shift)->at;
  renewed[f->order] -= prob * arrivals_at(f->chain, s->t) * at->odds;
  for (int j = 0; j <= f->order; j++) {
    const double excess = renewed[j] - f->mean_in[j] * at->hazard[j];
    score->hazard[j] += excess;
    score->common += excess;
    score->shock += z * excess;
  }
  return prob;
}
