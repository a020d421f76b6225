/* The forward and backward passes of the exact filter, and the choice of how
 * much it may drop. */
#include "filter_parts.h"

#include <Rmath.h>

/* From this precision on, masses are logarithms and only grids and windows are
 * cut, each at four times the depth of the one before. */
#define LOG_PRECISION 4
#define MOST_PRECISION 10

/* A search gives up on a very improbable path here. Logarithms are cheap only
 * where the ages are known. */
#define SEARCH_PRECISION 3
#define KNOWN_AGES_SEARCH_PRECISION 5

/* The truncation errors that are accepted, from dropped masses and from the
 * edges of grids and windows. */
#define MOST_LOSS 1e-9
#define MOST_EDGE_LOSS 2e-8

/* A rough run drops terms of this share, and masses of its square. Its latent
 * grids reach to this depth, doubled at each precision, and may lose this much
 * at their edges. */
#define ROUGH_TOLERANCE 1e-7
#define ROUGH_DEPTH 17
#define ROUGH_EDGE_LOSS 1e-3

/* Each refinement of the latent grids moves the smoothed counts far less than
 * the one before. */
#define MOST_REFINEMENTS 3

static const double pruning_tolerance[LOG_PRECISION] = {1e-19, 1e-40, 1e-110,
                                                        1e-270};

static bool has_missing(const age_chain *chain, int n) {
  for (int t = 0; t < n; t++)
    if (chain->y[t] < 0)
      return true;
  return false;
}

filter *filter_new(const age_chain *chain, double budget) {
  filter *f = (filter *)scratch(1, sizeof(filter));
  const int p = chain->order, classes = p + 1;
  f->chain = chain;
  f->order = p;
  f->budget = budget;
  for (int t = 0; t < chain->n; t++)
    f->most_count = max_int(f->most_count, chain->y[t]);
  f->most_lines = p > 0 ? ceil(choose((double)chain->size + p - 1, p - 1)) : 1;
  f->log_zeros = log(chain->zeros);
  f->log_renews = log1p(-chain->zeros);
  /* After a large missing count, every node meets the same few thousand, and
   * more if the total changes. */
  const bool hidden = f->most_count > 30 && has_missing(chain, chain->n);
  f->transition_slots = !hidden ? 512 : chain->sizes ? 65536 : 16384;
  f->now = shifted_new(classes);
  f->trial = shifted_new(classes);
  f->state = scratch_ints(2.0 * classes);
  f->moved = f->state + classes;
  f->mean_in = scratch_doubles(4.0 * classes);
  f->mean_out = f->mean_in + classes;
  f->units = f->mean_out + classes;
  f->excess = f->units + classes;
  if (chain->shock > 0 || chain->latent_sd > 0) {
    f->nodes = node_cache_new(chain->hazard, classes);
    f->smoothed_count = scratch_doubles(chain->n);
  }
  return f;
}

bool filter_set_precision(filter *f, int precision) {
  const int beyond = max_int(precision - LOG_PRECISION + 1, 0);
  f->precision = precision;
  f->logs = beyond > 0;
  f->tolerance = f->logs ? 0 : pruning_tolerance[precision];
  f->depth = ldexp(-log(pruning_tolerance[precision - beyond]), 2 * beyond);
  if (f->rough && precision == 0)
    f->tolerance = ROUGH_TOLERANCE * ROUGH_TOLERANCE;
  if (f->rough && f->chain->latent_sd > 0 && precision < 2)
    f->depth = ROUGH_DEPTH << precision;
  f->size = size_at(f->chain, 0);
  f->counts = NULL;
  tables_clear(f);
  arena_reset(&f->tape);
  arena_reset(&f->kept);
  return !starts_under_shock(f) || stationary_solve(f);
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
static bool tape_is_full(const filter *f, int steps, int n) {
  return f->tape.used > ((double)steps * steps < n ? 1U << 28 : 1U << 23);
}

typedef struct {
  const segment *last_segment;
  const step *last_step;
  double *log_prob; /* of the latest order + 2 counts */
  double surprise;  /* sum over steps of 1 / P(those counts) */
} forward_pass;

/* An outlier after a missing count may be the work of the shock or the latent
 * process at either time. Those are two modes, and the edge of one says nothing
 * of the other. */
static bool may_hide_mode(const filter *f, int t) {
  const age_chain *chain = f->chain;
  return !f->rough && (chain->shock > 0 || chain->latent_sd > 0) &&
         follows_missing(f, t);
}

static double run_forward(filter *f, int n, bool wary, forward_pass *pass) {
  /* Compensated, so that a million terms keep their digits. */
  double loglik = 0, lost = 0;
  const int memory = f->order + 2;
  const filtering before = filtering_before(), *current = &before;
  for (int t = 0; t < n;) {
    segment *part = (segment *)arena_take(&f->kept, 1, sizeof(segment));
    part->previous = pass->last_segment;
    part->from = t;
    part->in = filtering_copy(f, &f->kept, current);
    current = &part->in;
    arena_reset(&f->tape);
    pass->last_step = NULL;
    for (; t < n && !tape_is_full(f, t - part->from, n); t++) {
      step *s = step_forward(f, current, t, f->chain->y[t]);
      if (!(s->log_prob > -INFINITY))
        return -INFINITY;
      s->previous = pass->last_step;
      pass->last_step = s;
      current = &s->out;
      const double term = s->log_prob - lost, sum = loglik + term;
      lost = (sum - loglik) - term;
      loglik = sum;
      pass->log_prob[t % memory] = s->log_prob;
      if (wary || may_hide_mode(f, t)) {
        double recent = 0;
        for (int j = 0; j < memory; j++)
          recent += pass->log_prob[j];
        pass->surprise += exp(-recent);
      }
    }
    part->to = t;
    pass->last_segment = part;
  }
  return loglik;
}

static const step *replay(filter *f, const segment *part) {
  const step *last = NULL;
  arena_reset(&f->tape);
  for (int t = part->from; t < part->to; t++) {
    step *s = step_forward(f, last ? &last->out : &part->in, t, f->chain->y[t]);
    s->previous = last;
    last = s;
  }
  return last;
}

static void run_backward(filter *f, const forward_pass *forward,
                         filter_result *result) {
  recorder record = recorder_new(f, result);
  arena pools[2] = {{0}, {0}};
  const step *s = forward->last_step;
  if (!s)
    return;
  smoothing later = smoothing_last(f, pools + (s->t + 1) % 2, &s->out);
  for (const segment *part = forward->last_segment; part;
       part = part->previous) {
    for (s = s ? s : replay(f, part); s; s = s->previous) {
      arena *pool = pools + s->t % 2;
      arena_reset(pool);
      if (f->states)
        record_states(f, &record, s, &later);
      later =
          step_backward(f, pool, s, &later, f->score ? &record.score : NULL);
      if (f->score)
        record_score(f, &record, s);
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

/* The next precision that could be enough. */
static int raised_precision(const filter *f, bool possible,
                            double sensitivity) {
  int precision = f->precision + 1 + (f->truncation > 0.01);
  while (possible && precision < LOG_PRECISION &&
         !(sensitivity * pruning_tolerance[precision] <= MOST_LOSS))
    precision++;
  return precision;
}

bool filter_settle(filter *f, int n, filter_effort effort,
                   filter_result *result) {
  const age_chain *chain = f->chain;
  const bool verify = effort == FILTER_VERIFIED, latent = chain->latent_sd > 0;
  f->rough = effort == FILTER_ROUGH;
  if (f->rough)
    f->nodes.negligible = ROUGH_TOLERANCE;
  f->states = result->ages != NULL;
  /* The check on a latent grid's spacing reads the score. */
  f->score = result->hazard_score || (latent && !f->rough);
  const double most_edge_loss = !latent    ? MOST_LOSS
                                : f->rough ? ROUGH_EDGE_LOSS
                                           : MOST_EDGE_LOSS;
  const bool prunes = f->order > 1 || starts_under_shock(f) ||
                      (f->order == 1 && has_missing(chain, n));
  f->normal = f->rough && latent && !prunes;
  const bool checks =
      prunes || latent || (f->order == 1 && (chain->sizes || chain->frozen));
  const bool cuts = checks && !(latent && f->rough);
  const bool extreme = prunes && has_extreme_hazard(chain);
  const int last = verify   ? MOST_PRECISION
                   : prunes ? SEARCH_PRECISION
                            : KNOWN_AGES_SEARCH_PRECISION;
  for (int precision = f->precision, refinements = 0;;) {
    if (!filter_set_precision(f, precision))
      return false;
    forward_pass pass = {NULL, NULL, scratch_doubles(f->order + 2), 0};
    result->loglik = run_forward(f, n, verify && extreme, &pass);
    const bool possible = result->loglik > -INFINITY;
    f->sensitivity = f->truncation = 0;
    f->coarse = false;
    if (possible && (f->score || f->states || cuts))
      run_backward(f, &pass, result);
    const double sensitivity = prunes ? f->sensitivity + pass.surprise : 0;
    const bool reached = possible
                             ? (f->logs || sensitivity * f->tolerance <=
                                               (f->rough ? 0.01 : MOST_LOSS)) &&
                                   f->truncation <= most_edge_loss
                             : !prunes || f->logs;
    if (reached && f->coarse && refinements++ < MOST_REFINEMENTS)
      continue;
    result->verified = reached && (verify || !(f->rough || extreme));
    if (reached || (precision == last && !verify))
      return true;
    if (precision == last)
      stop_work();
    precision = min_int(raised_precision(f, possible, sensitivity), last);
  }
}

bool filter_smooth(const age_chain *chain, filter_effort effort, double budget,
                   arena tape, filter_result *result) {
  filter *f = filter_new(chain, budget);
  f->tape = tape;
  /* A missing count has no law at a precision too low to reach it. */
  filter_result plain = {0};
  if (result->ages && f->order == 1 && has_missing(chain, chain->n) &&
      !filter_settle(f, chain->n, effort, &plain))
    return false;
  return filter_settle(f, chain->n, effort, result);
}
