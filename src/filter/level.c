/* The likelihood and the score of a series with a random level. */
#include "filter/level.h"

#include "filter/feedback.h"
#include "filter/level_counts.h"

#include <R_ext/Memory.h>
#include <Rmath.h>

/* Nodes are this many posterior standard deviations apart, which integrates a
 * normal density to 3e-12. */
#define SPACING_IN_SD 0.85

/* The likelihood of few counts is skewed, and needs nodes at most this far
 * apart in the linear predictor. */
#define SPACING_IN_ETA 0.45

/* A node with more of the weight than this shows that the spacing was over one
 * standard deviation. */
#define MOST_WEIGHT 0.4

/* A normal density has 3e-11 of its mass below this depth. */
#define LEVEL_DEPTH 22

/* Counts that are mostly 0 may be excess zeros, or the result of a low level.
 * Those are two modes, and each such count deepens the valley between them by
 * at most -log(zeros). */
double level_depth(const age_chain *chain) {
  double lead = 0;
  for (int t = 0; chain->zeros > 0 && t < chain->n; t++)
    lead += is_missing(chain->y[t]) ? 0 : chain->y[t].lo == 0 ? 1 : -1;
  return LEVEL_DEPTH - (lead > 0 ? lead * log(chain->zeros) : 0);
}

fixed_level fixed_level_new(const age_chain *base) {
  fixed_level x = {base, *base, scratch_doubles(base->n)};
  x.chain.level_sd = 0;
  x.chain.eta = base->level_sd > 0 ? x.eta : base->eta;
  return x;
}

void fix_level(fixed_level *x, double z) {
  const age_chain *base = x->base;
  const double level = fmin(fmax(base->level_sd * z, -MOST_LEVEL), MOST_LEVEL);
  for (int t = 0; t < base->n; t++)
    x->eta[t] = level + (base->eta ? base->eta[t] : 0);
}

double level_guess(const age_chain *chain, double *precision) {
  shifted at = shifted_new(chain->order + 1);
  double *share = scratch_doubles(chain->order + 1);
  double seen = 0, expected = 0, total = 0;
  for (int t = 0; t < chain->n; t++) {
    if (is_missing(chain->y[t]))
      continue;
    chain_equilibrium(chain, t, eta_at(chain, t), &at, share);
    seen += chain->y[t].lo;
    total += size_at(chain, t);
    expected += !is_open(chain)    ? share[0] * size_at(chain, t)
                : chain->order > 0 ? share[0]
                                   : arrivals_at(chain, t);
  }
  double shift = log((seen + 0.5) / (expected + 0.5)),
         variance = 1 / (seen + 0.5);
  if (!is_open(chain)) {
    shift -= log((total - seen + 0.5) / (total - expected + 0.5));
    variance += 1 / (total - seen + 0.5);
  }
  *precision = 1 + chain->level_sd * chain->level_sd / variance;
  return shift * chain->level_sd / (variance * *precision);
}

/* The filter at one value of z after another. `node` has its latest result. */
typedef struct {
  fixed_level at;
  filter_request request;
  level_counts *counts; /* NULL unless the counts are independent given z */
  filter_result node;
  double work;
  bool verified;
} level_filter;

static level_filter level_filter_new(const age_chain *chain,
                                     filter_request request) {
  level_filter f = {.at = fixed_level_new(chain),
                    .request = request,
                    .counts = level_counts_new(chain),
                    .verified = true};
  f.node.hazard_score = scratch_doubles(chain->order + 1);
  f.node.eta_score = scratch_doubles(chain->n);
  return f;
}

/* The log joint density of the counts and z. Unless `slope` is NULL, it gets
 * the derivative of the log-likelihood by the level. */
static double log_joint(level_filter *f, double z, double *slope) {
  const age_chain *chain = f->at.base;
  filter_result run = {.hazard_score = slope ? f->node.hazard_score : NULL,
                       .eta_score = f->node.eta_score};
  if (f->counts && fabs(chain->level_sd * z) < MOST_LEVEL) {
    level_counts_pass(f->counts, chain->level_sd * z, &run);
  } else {
    const void *mark = vmaxget();
    filter_request request = f->request;
    request.budget = fmax(request.budget - f->work, 0);
    fix_level(&f->at, z);
    feedback_smooth(&f->at.chain, request, &run);
    vmaxset(mark);
  }
  f->work += run.work;
  f->node.effects = run.effects;
  f->node.verified = run.verified;
  if (slope)
    *slope = 0;
  for (int t = 0; slope && run.loglik > -INFINITY && t < chain->n; t++)
    *slope += run.eta_score[t];
  return run.loglik - z * z / 2 - M_LN_SQRT_2PI;
}

/* The secant method on the derivative of the log joint density. The prior alone
 * gives that density a curvature of 1. */
static level_lattice find_lattice(level_filter *f) {
  const double sd = f->at.base->level_sd;
  double precision, slope = 0, z = level_guess(f->at.base, &precision);
  double lo = -INFINITY, hi = INFINITY;
  const bool counted = f->at.base->n > 0;
  if (counted && !(log_joint(f, z, &slope) > -INFINITY))
    return (level_lattice){NAN, NAN};
  double gradient = sd * slope - z;
  precision = counted ? precision : 1;
  for (int round = 0; counted && round < 100; round++) {
    *(gradient > 0 ? &lo : &hi) = z;
    /* A step is long enough to measure the curvature, and moves the level by at
     * most 2, beyond which an exponential is nothing like a parabola. */
    const double length =
        fmin(fmax(fabs(gradient) / precision, 0.3 / sqrt(precision)), 2 / sd);
    double next = z + (gradient > 0 ? length : -length);
    if (next <= lo || next >= hi)
      next = (lo + hi) / 2;
    log_joint(f, next, &slope);
    const double later = sd * slope - next, step = next - z;
    precision = fmax((gradient - later) / step, 1);
    z = next;
    gradient = later;
    if (gradient * gradient < precision && step * step * precision < 4)
      break;
  }
  /* The curvature at one mode says little of a second. */
  const double modes = level_depth(f->at.base) > LEVEL_DEPTH ? 2 : 1;
  return (level_lattice){z + gradient / precision,
                         1 / (modes * hypot(sqrt(precision) / SPACING_IN_SD,
                                            sd / SPACING_IN_ETA))};
}

level_lattice level_lattice_for(const age_chain *chain,
                                filter_request request) {
  level_filter f = level_filter_new(chain, request);
  return find_lattice(&f);
}

/* Sets the scores of `sum` to `keep` times themselves plus `weight` times those
 * of `node`. */
static void add_scores(const age_chain *chain, double keep, filter_result *sum,
                       double weight, const filter_result *node) {
  for (int j = 0; j <= chain->order; j++)
    sum->hazard_score[j] =
        keep * sum->hazard_score[j] + weight * node->hazard_score[j];
  for (int t = 0; t < chain->n; t++)
    sum->eta_score[t] = keep * sum->eta_score[t] + weight * node->eta_score[t];
  effect_scores *a = &sum->effects;
  const effect_scores *b = &node->effects;
  a->shock = keep * a->shock + weight * b->shock;
  a->latent_sd = keep * a->latent_sd + weight * b->latent_sd;
  a->latent_ar = keep * a->latent_ar + weight * b->latent_ar;
  a->zeros = keep * a->zeros + weight * b->zeros;
  a->level_sd = keep * a->level_sd + weight * b->level_sd;
}

/* Walks outward from the centre until the weights are negligible, and keeps the
 * scores as their weighted mean so far. Returns the largest weight. */
static double integrate(level_filter *f, level_lattice lattice,
                        filter_result *result, level_posterior *posterior) {
  const bool scored = result->hazard_score != NULL;
  const double depth = level_depth(f->at.base);
  double top = -INFINITY, total = 0;
  int nodes = 0;
  for (int side = -1; side <= 1; side += 2) {
    for (int away = side > 0;; away++, nodes++) {
      if (nodes == MOST_LEVEL_NODES)
        stop_work();
      const double z = lattice.centre + side * away * lattice.spacing;
      double slope = 0;
      const double value = log_joint(f, z, scored ? &slope : NULL);
      if (!(value > top - depth))
        break;
      f->verified &= f->node.verified;
      total *= value > top ? exp(top - value) : 1;
      top = fmax(top, value);
      const double weight = exp(value - top), share = weight / (total + weight);
      total += weight;
      f->node.effects.level_sd = z * slope;
      if (scored)
        add_scores(f->at.base, 1 - share, result, share, &f->node);
      if (posterior) {
        posterior->z[nodes] = z;
        posterior->weight[nodes] = value;
      }
    }
  }
  if (posterior) {
    posterior->nodes = nodes;
    for (int k = 0; k < nodes; k++)
      posterior->weight[k] = exp(posterior->weight[k] - top) / total;
  }
  result->loglik = top + log(total * lattice.spacing);
  return total > 0 ? 1 / total : 0;
}

bool level_smooth(const age_chain *chain, filter_request request,
                  filter_result *result, level_posterior *posterior) {
  if (chain->level_sd == 0)
    return feedback_smooth(chain, request, result);
  level_filter f = level_filter_new(chain, request);
  level_lattice lattice = find_lattice(&f);
  if (posterior) {
    posterior->z = scratch_doubles(MOST_LEVEL_NODES);
    posterior->weight = scratch_doubles(MOST_LEVEL_NODES);
    lattice.spacing /= posterior->refinement;
  }
  result->loglik = -INFINITY;
  while (lattice.spacing > 0 &&
         integrate(&f, lattice, result, posterior) > MOST_WEIGHT)
    lattice.spacing /= 2;
  result->work = f.work;
  result->verified = f.verified;
  return true;
}
