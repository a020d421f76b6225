/* Turns what the backward pass finds at each step into the filter's result.
 *
 * The nodes of a frozen start carry the shock and the latent value together,
 * with standard deviation sd = hypot(latent_sd, shock). Their link to the next
 * latent value is then latent_ar latent_sd / sd. */
#include "filter/passes.h"

recorder recorder_new(const context *cx, filter_result *result) {
  recorder r = {.result = result};
  r.score.hazard = scratch_doubles(cx->order + 1);
  if (cx->wants.states)
    r.missing_left = hidden_counts(cx->chain, 0, cx->chain->n);
  if (result->hazard_score)
    memset(result->hazard_score, 0,
           sizeof(double) * (size_t)hazard_scores(cx->chain));
  memset(&result->effects, 0, sizeof result->effects);
  return r;
}

/* Given the nodes' value v and the innovation d after it, the latent value is
 * normal about share v + pull d. Both are trivial but at a frozen start. */
static void record_latent(const context *cx, const recorder *r, const step *s,
                          const double *prob) {
  const age_chain *chain = cx->chain;
  double mean = 0, variance = 0;
  for (int g = 0; g < s->out.nodes; g++)
    mean += prob[g] * node_value(&s->out, g);
  for (int g = 0; g < s->out.nodes; g++)
    variance += prob[g] * pow(node_value(&s->out, g) - mean, 2);
  const double share = chain->latent_sd / s->grid.sd, rest = 1 - share * share;
  const double link = s->out.link;
  const double pull =
      s->t + 1 < chain->n ? chain->latent_ar * rest / (1 - link * link) : 0;
  variance = share * share * variance + pull * pull * (r->dd - r->d * r->d) +
             2 * share * pull * (r->du - r->d * mean) +
             rest * (1 - pull * chain->latent_ar);
  double *latent = r->result->latent + s->t;
  latent[0] = chain->latent_sd * (share * mean + pull * r->d);
  latent[chain->n] = chain->latent_sd * sqrt(fmax(variance, 0));
}

void record_states(const context *cx, recorder *r, const step *s,
                   const smoothing *later) {
  const size_t n = (size_t)cx->chain->n;
  double *ages = r->result->ages + s->t, *mean = class_doubles(cx);
  for (int j = 0; j <= cx->order; j++)
    ages[(size_t)j * n] = cx->order == 0 ? size_at(cx->chain, s->t) : 0;
  for (int g = 0; cx->order > 0 && g < (s->out.shared ? 1 : s->out.nodes);
       g++) {
    distribution_means(cx, s->out.ages + g, later->beta ? later->beta[g] : NULL,
                       mean);
    for (int j = 0; j <= cx->order; j++)
      ages[(size_t)j * n] += mean[j];
  }
  if (cx->chain->latent_sd > 0)
    record_latent(cx, r, s, later->prob);
  if (!is_exact(s->y))
    r->result->missing[--r->missing_left] =
        missing_count_distribution(cx, cx->memory.kept, s, later);
}

static void record_effects(const context *cx, const step_score *score,
                           const step *s, effect_scores *effects) {
  const age_chain *chain = cx->chain;
  const double sd = chain->latent_sd, shock = chain->shock;
  const bool merged = cx->order > 0 && chain->frozen;
  effects->zeros += score->zeros;
  effects->shock += score->shock;
  if (s->grid.sd > 0) {
    effects->latent_sd += score->grid_sd * sd / s->grid.sd;
    effects->shock +=
        merged && s->t == 0 ? score->grid_sd * shock / s->grid.sd : 0;
  }
  if (s->t == 0 || sd == 0)
    return;
  const double both = merged && s->t == 1 ? hypot(sd, shock) : sd;
  effects->latent_ar += score->link * sd / both;
  if (both > sd) {
    const double through =
        score->link * chain->latent_ar * shock / pow(both, 3);
    effects->latent_sd += through * shock;
    effects->shock -= through * sd;
  }
}

void record_score(const context *cx, recorder *r, const step *s) {
  filter_result *result = r->result;
  step_score *score = &r->score;
  if (result->hazard_score) {
    const age_chain *chain = cx->chain;
    const int phase = s->t > 0 ? s->t % chain->phases : chain->phases;
    const int first = chain->start ? phase * (cx->order + 1) : 0;
    double sum = 0;
    for (int j = 0; j <= cx->order; j++) {
      result->hazard_score[first + j] += score->hazard[j];
      sum += score->hazard[j];
    }
    result->eta_score[s->t] =
        is_open(cx->chain) ? score->hazard[cx->order] : sum;
    if (result->dispersion_score)
      result->dispersion_score[s->t] = score->shock;
    record_effects(cx, score, s, &result->effects);
  }
  r->d = score->d;
  r->dd = score->dd;
  r->du = score->du;
  const step_score cleared = {.hazard = score->hazard};
  memset(score->hazard, 0, sizeof(double) * ((size_t)cx->order + 1));
  *score = cleared;
}
