/* The forward and backward passes of the exact filter, and the choice of how
 * much it may drop. */
#include "filter/passes.h"
#include "filter/stationary.h"

#include <Rmath.h>

/* From this tier on, masses are logarithms and only grids and windows are
 * cut, each at four times the depth of the one before. */
#define LOG_TIER 4
#define MOST_TIER 10

/* A search gives up on a very improbable path here. Logarithms are cheap only
 * where the ages are known. */
#define SEARCH_TIER 3
#define KNOWN_AGES_SEARCH_TIER 5

/* The truncation errors that are accepted, from dropped masses and from the
 * edges of grids and windows. */
#define MOST_LOSS 1e-9
#define MOST_EDGE_LOSS 2e-8

/* A rough run drops terms of this share, and masses of its square. Its latent
 * grids reach to this depth, doubled at each tier, and may lose this much
 * at their edges. */
#define ROUGH_TOLERANCE 1e-7
#define ROUGH_DEPTH 17
#define ROUGH_EDGE_LOSS 1e-3

static const double pruning_tolerance[LOG_TIER] = {1e-19, 1e-40, 1e-110,
                                                   1e-270};

bool filter_set_tier(context *cx, int tier) {
  const int beyond = max_int(tier - LOG_TIER + 1, 0);
  cx->accuracy.tier = tier;
  cx->accuracy.logs = beyond > 0;
  cx->accuracy.tolerance = cx->accuracy.logs ? 0 : pruning_tolerance[tier];
  cx->accuracy.depth =
      ldexp(-log(pruning_tolerance[tier - beyond]), 2 * beyond);
  if (cx->accuracy.rough && tier == 0)
    cx->accuracy.tolerance = ROUGH_TOLERANCE * ROUGH_TOLERANCE;
  if (cx->accuracy.rough && cx->chain->latent_sd > 0 && tier < 2)
    cx->accuracy.depth = ROUGH_DEPTH << tier;
  tables_clear(cx);
  arena_reset(cx->memory.tape);
  arena_reset(cx->memory.kept);
  const context first = context_at(cx, 0);
  return !starts_under_shock(cx) || stationary_solve(&first);
}

/* A stretch of steps that fits on the tape. Only its first filtering
 * distribution is kept; the backward pass computes the steps again. */
typedef struct segment segment;
struct segment {
  const segment *previous;
  int from, to;
  filtering in;
};

/* Segments of at least sqrt(n) steps keep memory in proportion to sqrt(n)
 * states, unless single steps are so large that this would not fit. */
static bool tape_is_full(const context *cx, int steps, int n) {
  return cx->memory.tape->used >
         ((double)steps * steps < n ? 1U << 28 : 1U << 23);
}

typedef struct {
  const segment *last_segment;
  const step *last_step;
  double *log_prob; /* of the latest order + 2 counts */
  /* The sum over steps of 1 / P(those counts), which bounds what a dropped mass
   * of one could have grown to. */
  double growth;
  double ordinary_work, last_work;
  follower *kept; /* or NULL */
  int until;
} forward_pass;

/* An outlier after a missing count may be the work of the shock or the latent
 * process at either time. Those are two modes, and the edge of one says nothing
 * of the other. */
static bool may_hide_mode(const context *cx, int t) {
  const age_chain *chain = cx->chain;
  return !cx->accuracy.rough && (chain->shock > 0 || chain->latent_sd > 0) &&
         follows_hidden(cx, t);
}

/* A run is given up once its ordinary steps use the budget this many times too
 * fast, and have used the least share that is a fair sample. Steps near a
 * missing count are no guide to the rest, nor are those at a raised tier. */
#define MOST_PACE 10.0
#define LEAST_SAMPLE 0.01

static step *paced_step(const context *cx, const filtering *in, int t, int n,
                        forward_pass *pass) {
  const observation y = cx->chain->y[t];
  const bool ordinary =
      cx->accuracy.tier == 0 && is_exact(y) && !follows_hidden(cx, t);
  const double before = cx->work->spent, share = MOST_PACE * (t + 1) / n;
  if (ordinary)
    filter_pace(cx, before - pass->ordinary_work,
                share > LEAST_SAMPLE ? share : LEAST_SAMPLE);
  step *s = step_forward(cx, in, t, y);
  filter_pace(cx, 0, 1);
  pass->last_work = cx->work->spent - before;
  pass->ordinary_work += ordinary ? pass->last_work : 0;
  return s;
}

/* With `everywhere`, the growth of dropped masses is bounded at every step. */
static double run_forward(const context *cx, int n, bool everywhere,
                          forward_pass *pass) {
  /* Compensated, so that a million terms keep their digits. */
  double loglik = 0, lost = 0;
  const int memory = cx->order + 2;
  const filtering before = filtering_before(), *current = &before;
  for (int t = 0; t < n;) {
    segment *part = (segment *)arena_take(cx->memory.kept, 1, sizeof(segment));
    part->previous = pass->last_segment;
    part->from = t;
    part->in = filtering_copy(cx, cx->memory.kept, current);
    current = &part->in;
    arena_reset(cx->memory.tape);
    pass->last_step = NULL;
    for (; t < n && !tape_is_full(cx, t - part->from, n); t++) {
      step *s = paced_step(cx, current, t, n, pass);
      if (!(s->log_prob > -INFINITY))
        return -INFINITY;
      s->previous = pass->last_step;
      pass->last_step = s;
      current = &s->out;
      if (pass->kept && t + 1 == pass->until)
        follow(cx, pass->kept, s);
      const double term = s->log_prob - lost, sum = loglik + term;
      lost = (sum - loglik) - term;
      loglik = sum;
      pass->log_prob[t % memory] = s->log_prob;
      if (everywhere || may_hide_mode(cx, t)) {
        double recent = 0;
        for (int j = 0; j < memory; j++)
          recent += pass->log_prob[j];
        pass->growth += exp(-recent);
      }
    }
    part->to = t;
    pass->last_segment = part;
  }
  return loglik;
}

static const step *replay(const context *cx, const segment *part) {
  const step *last = NULL;
  arena_reset(cx->memory.tape);
  for (int t = part->from; t < part->to; t++) {
    step *s =
        step_forward(cx, last ? &last->out : &part->in, t, cx->chain->y[t]);
    s->previous = last;
    last = s;
  }
  return last;
}

static void run_backward(const context *cx, const forward_pass *forward,
                         filter_result *result) {
  recorder record = recorder_new(cx, result);
  arena arenas[2] = {{0}, {0}};
  const step *s = forward->last_step;
  if (!s)
    return;
  smoothing later = smoothing_last(cx, arenas + (s->t + 1) % 2, &s->out);
  for (const segment *part = forward->last_segment; part;
       part = part->previous) {
    for (s = s ? s : replay(cx, part); s; s = s->previous) {
      arena *memory = arenas + s->t % 2;
      arena_reset(memory);
      if (cx->wants.states)
        record_states(cx, &record, s, &later);
      later = step_backward(cx, memory, s, &later,
                            cx->wants.score ? &record.score : NULL);
      if (cx->wants.score)
        record_score(cx, &record, s);
    }
  }
}

/* With a hazard near 0 or 1, beta can leap between neighbouring states, so
 * the kept states say little about the dropped ones. A dropped state cannot
 * gain more than the improbability of the next few counts. */
static bool has_extreme_hazard(const age_chain *chain) {
  for (int i = 0; i < chain->phases * (chain->order + 1) - is_open(chain); i++)
    if (chain->hazard[i] < 1e-3 || chain->hazard[i] > 1 - 1e-3)
      return true;
  return false;
}

/* The next tier that could be enough. */
static int raised_tier(const context *cx, bool possible, double sensitivity) {
  int tier = cx->accuracy.tier + 1 + (cx->error->edges > 0.01);
  while (possible && tier < LOG_TIER &&
         !(sensitivity * pruning_tolerance[tier] <= MOST_LOSS))
    tier++;
  return tier;
}

bool filter_settle(context *cx, int n, filter_effort effort,
                   filter_result *result, follower *kept, int until) {
  const age_chain *chain = cx->chain;
  const bool verify = effort == FILTER_VERIFIED, latent = chain->latent_sd > 0;
  cx->accuracy.rough = effort == FILTER_ROUGH;
  if (cx->accuracy.rough && chain->shock > 0)
    shock_nodes_of(cx)->negligible = ROUGH_TOLERANCE;
  cx->wants.states = result->ages != NULL;
  /* The first latent value is smoothed from moments that the score collects. */
  cx->wants.score = result->hazard_score || (latent && cx->wants.states);
  const double most_edge_loss = !latent              ? MOST_LOSS
                                : cx->accuracy.rough ? ROUGH_EDGE_LOSS
                                                     : MOST_EDGE_LOSS;
  const bool prunes = cx->order > 1 || starts_under_shock(cx) ||
                      (cx->order == 1 && hidden_counts(chain, 0, n) > 0);
  cx->accuracy.normal = cx->accuracy.rough && latent && !prunes;
  const bool checks =
      prunes || latent || (cx->order == 1 && (chain->sizes || chain->frozen));
  const bool cuts = checks && !(latent && cx->accuracy.rough);
  const bool extreme = prunes && has_extreme_hazard(chain);
  const int last = verify   ? MOST_TIER
                   : prunes ? SEARCH_TIER
                            : KNOWN_AGES_SEARCH_TIER;
  for (int tier = cx->accuracy.tier;;) {
    if (!filter_set_tier(cx, tier))
      return false;
    forward_pass pass = {.log_prob = scratch_doubles(cx->order + 2),
                         .kept = kept,
                         .until = until};
    result->loglik = run_forward(cx, n, verify && extreme, &pass);
    const bool possible = result->loglik > -INFINITY;
    *cx->error = (truncation_error){0, 0};
    if (possible && (cx->wants.score || cx->wants.states || cuts))
      run_backward(cx, &pass, result);
    const double sensitivity = prunes ? cx->error->dropped + pass.growth : 0;
    const bool reached = possible
                             ? (cx->accuracy.logs ||
                                sensitivity * cx->accuracy.tolerance <=
                                    (cx->accuracy.rough ? 0.01 : MOST_LOSS)) &&
                                   cx->error->edges <= most_edge_loss
                             : !prunes || cx->accuracy.logs;
    result->verified = reached && (verify || !(cx->accuracy.rough || extreme));
    if (reached || (tier == last && !verify))
      return true;
    if (tier == last)
      stop_work();
    tier = min_int(raised_tier(cx, possible, sensitivity), last);
  }
}

bool filter_smooth(const age_chain *chain, filter_request request,
                   filter_result *result) {
  const filter_effort effort = request.effort;
  context *cx = context_new(chain, request.budget);
  arena_lend(cx->memory.tape, request.workspace, request.bytes);
  /* A missing count has no distribution at a tier too low to reach it. */
  filter_result plain = {0};
  if (result->ages && cx->order == 1 && hidden_counts(chain, 0, chain->n) > 0 &&
      !filter_settle(cx, chain->n, effort, &plain, NULL, 0))
    return false;
  const bool found = filter_settle(cx, chain->n, effort, result, NULL, 0);
  result->work = cx->work->spent;
  return found;
}

bool filter_pilot(const age_chain *chain, double budget, double *work) {
  context *cx = context_new(chain, budget);
  forward_pass pass = {.log_prob = scratch_doubles(cx->order + 2)};
  if (!filter_set_tier(cx, 0))
    return false;
  run_forward(cx, chain->n, false, &pass);
  work[0] = cx->work->spent;
  work[1] = pass.last_work;
  return true;
}
