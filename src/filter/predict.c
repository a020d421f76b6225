/* The filter run forward only: one-step distributions, and draws of the state.
 * A forecast is the one-step distribution after a run of missing counts. */
#include "filter/passes.h"

#include <R_ext/Random.h>

/* At small sizes it costs little to keep even the farthest tails. */
#define WHOLE_TAILS_SIZE 30
#define WHOLE_TAILS_TIER 3

/* With no total the tails ahead are long, and are followed down to 1e-11. */
#define OPEN_AHEAD_DEPTH 25.0

const step *next_step(const context *cx, const filtering *from, int t,
                      observation y) {
  arena_reset(cx->memory.tape);
  return step_forward(cx, from, t, y);
}

context *settled_filter(const age_chain *chain, int known, double budget,
                        bool whole_distributions, follower *x, int until) {
  const bool small = chain->size <= WHOLE_TAILS_SIZE && chain->latent_sd == 0;
  const int least_tier = whole_distributions && small ? WHOLE_TAILS_TIER : 0;
  context *cx = context_new(chain, budget);
  filter_result settled = {0};
  *x = (follower){.now = filtering_before()};
  if (known > 0 &&
      !filter_settle(cx, known, FILTER_VERIFIED, &settled, x, until))
    return NULL;
  if (known > 0 && cx->accuracy.tier >= least_tier)
    return cx;
  *x = (follower){.now = filtering_before()};
  return filter_set_tier(cx, least_tier) ? cx : NULL;
}

typedef struct {
  context cx;
  filtering from;
  int t;
} candidate;

/* The probability of a count is that of the step which observes it. */
static double candidate_log_prob(void *data, int count) {
  const candidate *x = (const candidate *)data;
  return next_step(&x->cx, &x->from, x->t, exactly(count))->log_prob;
}

/* No step follows a candidate, so its latent value need not be told from the
 * shock, nor carried on. One grid then does the work of two. */
static age_chain last_step_chain(const age_chain *chain, filtering *from) {
  age_chain last = *chain;
  if (chain->latent_sd > 0) {
    last.latent_sd = hypot(chain->latent_sd, chain->shock);
    last.shock = last.latent_ar = 0;
    from->link *= chain->latent_sd / last.latent_sd;
  }
  return last;
}

/* Under a trend, the first count's own distribution may reach past the
 * integers. Only its quantiles are used, which censoring leaves as they are.
 *
 * Above order 1, one set of tables serves every value of the shock. It can lose
 * part of a count less likely than the one seen, and the tier then rises.
 */
static count_distribution distribution_by_candidates(context *cx, arena *memory,
                                                     const follower *x,
                                                     double mean,
                                                     double variance) {
  const age_chain *chain = cx->chain;
  const int t = x->t;
  candidate data = {*cx, x->now, t};
  const age_chain last = last_step_chain(chain, &data.from);
  count_function function = {.log_prob = candidate_log_prob,
                             .data = &data,
                             .mean = fmin(mean, largest_count(cx)),
                             .sd = sqrt(variance),
                             .noise = step_noise(cx),
                             .most = largest_count(cx),
                             .censored = t == 0 && !is_missing(chain->y[0]) &&
                                         is_open(chain)};
  for (;;) {
    function.provisional =
        t > 0 && cx->order > 1 && cx->accuracy.tier < WHOLE_TAILS_TIER;
    data.cx = *cx;
    data.cx.chain = &last;
    data.cx.wants.count_only = t == 0;
    const count_distribution dist =
        count_distribution_of_function(memory, &function);
    if (dist.blocks > 0)
      return dist;
    filter_set_tier(cx, cx->accuracy.tier + 1);
  }
}

/* One step with the count left open gives the whole distribution. It is the
 * cheaper way if that step is needed anyway, or if it starts from many counts.
 */
static bool distribution_needs_step(const context *cx, int t) {
  const observation *y = cx->chain->y;
  const bool wide = t > 0 && is_missing(y[t - 1]);
  return cx->order > 0 && (is_missing(y[t]) ? t + 1 < cx->chain->n || wide
                                            : wide && cx->order > 1);
}

count_distribution next_distribution(context *cx, arena *memory,
                                     const follower *x, double mean,
                                     double variance, const step **open_step) {
  *open_step = distribution_needs_step(cx, x->t)
                   ? next_step(cx, &x->now, x->t, unobserved())
                   : NULL;
  arena_reset(memory);
  return *open_step ? missing_count_distribution(cx, memory, *open_step, NULL)
                    : distribution_by_candidates(cx, memory, x, mean, variance);
}

/* From here on the work has a budget of its own. */
static void look_ahead(context *cx, double budget) {
  cx->accuracy.ahead = true;
  cx->work->spent = 0;
  cx->work->budget = cx->work->allowed = budget;
  if (is_open(cx->chain) || cx->chain->latent_sd > 0) {
    cx->accuracy.depth = OPEN_AHEAD_DEPTH;
    cx->accuracy.tolerance =
        cx->accuracy.logs ? 0 : fmax(cx->accuracy.tolerance, 1e-16);
    tables_clear(cx);
  }
}

bool filter_predict(const age_chain *chain, double budget, double ahead_budget,
                    predictive *out) {
  const int known = known_times(chain->y, chain->n);
  follower x;
  context *cx =
      settled_filter(chain, known, budget, out->first < out->n, &x,
                     out->skips_past ? min_int(out->first, known) : 0);
  if (!cx)
    return false;
  /* This changes the grids of counts, and what was kept for them is void. */
  cx->wants.predictions = out->first < out->n;
  tables_clear(cx);
  arena memory = {0};
  const double renews = 1 - chain->zeros;
  for (int t = x.t; t < chain->n; t++) {
    cx->t = t;
    cx->size = size_at(chain, t);
    if (t == known && t + 1 < chain->n)
      look_ahead(cx, ahead_budget);
    else if (t <= known)
      cx->work->spent = 0;
    const double before = cx->work->spent;
    double mean, variance;
    next_moments(cx, &x.now, t, &mean, &variance);
    out->mean[t] = renews * mean;
    out->variance[t] = renews * (variance + chain->zeros * mean * mean);

    const observation y = chain->y[t];
    const bool missing = is_missing(y);
    const step *s = NULL;
    if (t >= out->first) {
      const count_distribution dist =
          next_distribution(cx, &memory, &x, mean, variance, &s);
      predictive_record(out, t, &dist);
    }
    if (missing && t + 1 == chain->n)
      break;
    s = s && missing ? s : next_step(cx, &x.now, t, y);
    if (!missing)
      out->log_prob[t] = s->log_prob;
    if (s->log_prob == -INFINITY)
      break;
    follow(cx, &x, s);
    /* Later steps cost at least as much, so give up early. */
    if (cx->accuracy.ahead &&
        cx->work->spent + (cx->work->spent - before) * (chain->n - 1 - t) >
            cx->work->budget)
      stop_work();
  }
  return true;
}

/* Sums of exponentials give uniforms in rising order, so one sweep over the
 * states finds every draw. They are then shuffled. */
static void draw_states(const context *cx, const filtering *x, int size,
                        int count, chain_state *states) {
  double *point = scratch_doubles(count + 1.0), total = 0, reached = 0;
  for (int i = 0; i <= count; i++)
    point[i] = total += exp_rand();
  int done = 0;
  for (int g = 0; g < x->nodes; g++) {
    const age_distribution *dist = cx->order > 0 ? node_ages(x, g) : NULL;
    const double weight = exp(x->log_weight[g]) * total;
    for (int l = 0; l < (dist ? dist->lines : 1); l++) {
      for (int i = 0; i < (dist ? dist->line[l].n : 1); i++) {
        reached +=
            weight *
            (dist ? mass_value(cx, dist->mass[dist->line[l].at + i]) : 1);
        for (; done < count && point[done] <= reached; done++) {
          states[done].latent = node_value(x, g);
          states[done].units[0] = size;
          if (dist)
            distribution_state(cx, dist, l, i, states[done].units);
        }
      }
    }
  }
  /* Rounding in the total can leave the last point just out of reach. */
  for (; done > 0 && done < count; done++) {
    states[done].latent = states[done - 1].latent;
    memcpy(states[done].units, states[done - 1].units,
           sizeof(int) * ((size_t)cx->order + 1));
  }
  for (int i = 0; i < count; i++) {
    states[i].link = x->link;
    const int other = min_int((int)(unif_rand() * (i + 1)), i);
    const chain_state spare = states[i];
    states[i] = states[other];
    states[other] = spare;
  }
}

bool filter_draw(const age_chain *chain, int known, double budget, int count,
                 chain_state *states) {
  follower x;
  const context *cx = settled_filter(chain, known, budget, false, &x, known);
  if (!cx || x.t < known)
    return false;
  draw_states(cx, &x.now, size_at(chain, known - 1), count, states);
  return true;
}
