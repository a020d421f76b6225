/* The filter run forward only: one-step distributions, and draws of the state.
 * A forecast is the one-step distribution after a run of missing counts. */
#include "filter_parts.h"

#include <R_ext/Random.h>

/* At small sizes it costs little to keep even the farthest tails. */
#define WHOLE_TAILS_SIZE 30
#define WHOLE_TAILS_PRECISION 3

/* With no total the tails ahead are long, and are followed down to 1e-11. */
#define OPEN_AHEAD_DEPTH 25.0

/* The filtering distribution, kept off the tape. */
typedef struct {
  filtering now;
  arena pools[2];
  int turn;
} follower;

static void follow(filter *f, follower *x, const step *s) {
  arena *pool = x->pools + (x->turn ^= 1);
  arena_reset(pool);
  x->now = filtering_copy(f, pool, &s->out);
}

static const step *next_step(filter *f, const filtering *from, int t, int y) {
  arena_reset(&f->tape);
  return step_forward(f, from, t, y);
}

/* A filter at the precision that the first `known` counts need; NULL if there
 * is no start. */
static filter *settled_filter(const age_chain *chain, int known, double budget,
                              int least_precision) {
  filter *f = filter_new(chain, budget);
  filter_result settled = {0};
  if (known > 0 && !filter_settle(f, known, FILTER_VERIFIED, &settled))
    return NULL;
  f->score = false;
  const bool ready = known > 0 && f->precision >= least_precision;
  return ready || filter_set_precision(f, least_precision) ? f : NULL;
}

typedef struct {
  filter *f;
  filtering from;
  int t;
} candidate;

/* The probability of a count is that of the step which observes it. */
static double candidate_log_prob(void *data, int count) {
  const candidate *x = (const candidate *)data;
  x->f->count_only = x->t == 0;
  const step *s = next_step(x->f, &x->from, x->t, count);
  x->f->count_only = false;
  return s->log_prob;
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

/* Under a trend, the first count's own law may reach past the integers. Only
 * its quantiles are used, which censoring leaves as they are.
 *
 * Above order 1, one set of tables serves every value of the shock. It can lose
 * part of a count less likely than the one seen, and the precision then rises.
 */
static count_law law_by_candidates(filter *f, arena *pool, const follower *x,
                                   int t, double mean, double variance) {
  const age_chain *chain = f->chain;
  candidate data = {f, x->now, t};
  const age_chain last = last_step_chain(chain, &data.from);
  count_function function = {.log_prob = candidate_log_prob,
                             .data = &data,
                             .mean = fmin(mean, largest_count(f)),
                             .sd = sqrt(variance),
                             .noise = step_noise(f),
                             .most = largest_count(f),
                             .censored =
                                 t == 0 && chain->y[0] >= 0 && is_open(chain)};
  for (;;) {
    function.provisional =
        t > 0 && f->order > 1 && f->precision < WHOLE_TAILS_PRECISION;
    f->chain = &last;
    const count_law law = count_law_of_function(pool, &function);
    f->chain = chain;
    if (law.blocks > 0)
      return law;
    filter_set_precision(f, f->precision + 1);
  }
}

/* One step with the count left open gives the whole law. It is the cheaper way
 * if that step is needed anyway, or if it starts from many counts. */
static bool law_needs_step(const filter *f, int t) {
  const int *y = f->chain->y;
  const bool wide = t > 0 && y[t - 1] < 0;
  return f->order > 0 &&
         (y[t] < 0 ? t + 1 < f->chain->n || wide : wide && f->order > 1);
}

/* From here on the work has a budget of its own. */
static void look_ahead(filter *f, double budget) {
  f->ahead = true;
  f->spent = 0;
  f->budget = budget;
  if (is_open(f->chain) || f->chain->latent_sd > 0) {
    f->depth = OPEN_AHEAD_DEPTH;
    f->tolerance = f->logs ? 0 : fmax(f->tolerance, 1e-16);
    tables_clear(f);
  }
}

bool filter_predict(const age_chain *chain, double budget, double ahead_budget,
                    predictive *out) {
  int known = chain->n;
  while (known > 0 && chain->y[known - 1] < 0)
    known--;
  const bool small = chain->size <= WHOLE_TAILS_SIZE && chain->latent_sd == 0;
  filter *f =
      settled_filter(chain, known, budget,
                     small && out->first < out->n ? WHOLE_TAILS_PRECISION : 0);
  if (!f)
    return false;
  /* This changes the grids of counts, and what was kept for them is void. */
  f->predicts = out->first < out->n;
  tables_clear(f);
  follower x = {filtering_before(), {{0}, {0}}, 0};
  arena pool = {0};
  const double renews = 1 - chain->zeros;
  for (int t = 0; t < chain->n; t++) {
    if (t == known && t + 1 < chain->n)
      look_ahead(f, ahead_budget);
    else if (t <= known)
      f->spent = 0;
    const double before = f->spent;
    double mean, variance;
    next_moments(f, &x.now, t, &mean, &variance);
    out->mean[t] = renews * mean;
    out->variance[t] = renews * (variance + chain->zeros * mean * mean);

    const int y = chain->y[t];
    const step *s = NULL;
    if (t >= out->first) {
      arena_reset(&pool);
      s = law_needs_step(f, t) ? next_step(f, &x.now, t, -1) : NULL;
      const count_law law =
          s ? missing_count_law(f, &pool, s, NULL)
            : law_by_candidates(f, &pool, &x, t, mean, variance);
      predictive_record(out, t, &law);
    }
    if (y < 0 && t + 1 == chain->n)
      break;
    s = s && y < 0 ? s : next_step(f, &x.now, t, y);
    if (y >= 0)
      out->log_prob[t] = s->log_prob;
    if (s->log_prob == -INFINITY)
      break;
    follow(f, &x, s);
    /* Later steps cost at least as much, so give up early. */
    if (f->ahead &&
        f->spent + (f->spent - before) * (chain->n - 1 - t) > f->budget)
      stop_work();
  }
  return true;
}

/* Sums of exponentials give uniforms in rising order, so one sweep over the
 * states finds every draw. They are then shuffled. */
static void draw_states(filter *f, const filtering *x, int count,
                        chain_state *states) {
  double *point = scratch_doubles(count + 1.0), total = 0, reached = 0;
  for (int i = 0; i <= count; i++)
    point[i] = total += exp_rand();
  int done = 0;
  for (int g = 0; g < x->nodes; g++) {
    const age_law *law = f->order > 0 ? node_ages(x, g) : NULL;
    const double weight = exp(x->log_weight[g]) * total;
    for (int l = 0; l < (law ? law->lines : 1); l++) {
      for (int i = 0; i < (law ? law->line[l].n : 1); i++) {
        reached +=
            weight * (law ? mass_value(f, law->mass[law->line[l].at + i]) : 1);
        for (; done < count && point[done] <= reached; done++) {
          states[done].latent = node_value(x, g);
          states[done].units[0] = f->size;
          if (law)
            law_state(f, law, l, i, states[done].units);
        }
      }
    }
  }
  /* Rounding in the total can leave the last point just out of reach. */
  for (; done > 0 && done < count; done++) {
    states[done].latent = states[done - 1].latent;
    memcpy(states[done].units, states[done - 1].units,
           sizeof(int) * ((size_t)f->order + 1));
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
  filter *f = settled_filter(chain, known, budget, 0);
  if (!f)
    return false;
  follower x = {filtering_before(), {{0}, {0}}, 0};
  for (int t = 0; t < known; t++) {
    f->spent = 0;
    const step *s = next_step(f, &x.now, t, chain->y[t]);
    if (s->log_prob == -INFINITY)
      return false;
    follow(f, &x, s);
  }
  draw_states(f, &x.now, count, states);
  return true;
}
