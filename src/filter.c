/* The forward and backward passes of the exact filter, and the choice of how
 * much it may prune. */
#include "filter_parts.h"

#define LOG_PRECISION 4
#define MOST_LOSS 1e-9

static const double pruning_tolerance[LOG_PRECISION + 1] = {1e-19, 1e-40,
                                                            1e-110, 1e-270, 0};

filter *filter_new(const age_chain *chain) {
  filter *f = (filter *)scratch(1, sizeof(filter));
  const int classes = chain->order + 1;
  f->chain = chain;
  f->size = chain->size;
  f->order = chain->order;
  f->now = shifted_new(classes);
  f->trial = shifted_new(classes);
  f->state = scratch_ints(classes);
  f->moved = scratch_ints(classes);
  f->mean_in = scratch_doubles(classes);
  f->mean_out = scratch_doubles(classes);
  f->buffer = scratch_doubles(chain->size + 1.0 + ROW_PAD);
  if (chain->shock > 0) {
    f->spacing = shock_spacing(chain->shock, chain->size);
    f->nodes = node_cache_new(chain->hazard, classes);
  }
  laws_prepare(f);
  return f;
}

void filter_set_precision(filter *f, int precision) {
  f->logs = precision == LOG_PRECISION;
  f->tolerance = pruning_tolerance[precision];
  f->sensitivity = 0;
  tables_clear(f);
  arena_reset(&f->tape);
  arena_reset(&f->kept);
}

/* The step from `in` to time t, on the tape. */
step *step_forward(filter *f, const age_law *in, int t) {
  step *s = (step *)arena_take(&f->tape, 1, sizeof(step));
  memset(s, 0, sizeof(step));
  s->t = t;
  s->in = *in;
  if (f->chain->y[t] >= 0) {
    observed_forward(f, s);
  } else {
    missing_forward(f, &f->tape, s);
    law_trim(f, &s->out);
  }
  interrupt_check(&f->work, 100);
  return s;
}

/* A stretch of steps that fits on the tape. Only its first law is kept; the
 * backward pass computes the steps again. */
typedef struct segment segment;
struct segment {
  const segment *previous;
  int from, to;
  age_law in;
};

/* Segments of at least sqrt(n) steps keep memory in proportion to sqrt(n)
 * states, unless single steps are so large that this would not fit. */
static bool tape_is_full(const filter *f, int steps, int n) {
  return f->tape.used > ((double)steps * steps < n ? 1U << 28 : 1U << 22);
}

typedef struct {
  age_law first;
  double first_log_prob;
  const segment *last_segment;
  const step *last_step;
  double *log_prob; /* of the latest order + 2 counts */
  double surprise;  /* sum over steps of 1 / P(those counts) */
} forward_pass;

static double run_forward(filter *f, int n, bool wary, forward_pass *pass) {
  /* Compensated, so that a million terms keep their digits. */
  double loglik = pass->first_log_prob, lost = 0;
  const int memory = f->order + 2;
  age_law current = pass->first;
  memset(pass->log_prob, 0, sizeof(double) * (size_t)memory);
  for (int t = 1; t < n && loglik > -INFINITY;) {
    segment *part = (segment *)arena_take(&f->kept, 1, sizeof(segment));
    part->previous = pass->last_segment;
    part->from = t;
    part->in = law_copy(f, &f->kept, &current);
    current = part->in;
    arena_reset(&f->tape);
    pass->last_step = NULL;
    for (; t < n && !tape_is_full(f, t - part->from, n); t++) {
      step *s = step_forward(f, &current, t);
      if (!(s->log_prob > -INFINITY))
        return -INFINITY;
      s->previous = pass->last_step;
      pass->last_step = s;
      current = s->out;
      const double term = s->log_prob - lost, sum = loglik + term;
      lost = (sum - loglik) - term;
      loglik = sum;
      if (wary) {
        double recent = 0;
        pass->log_prob[t % memory] = s->log_prob;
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
    step *s = step_forward(f, last ? &last->out : &part->in, t);
    s->previous = last;
    last = s;
  }
  return last;
}

typedef struct {
  filter_result *result;
  step_score score;
  int missing, missing_left;
} backward_pass;

static void record_smoothed(filter *f, backward_pass *pass, int t,
                            const age_law *x, const double *beta) {
  filter_result *result = pass->result;
  if (!result->ages)
    return;
  law_means(f, x, beta, f->mean_out);
  for (int j = 0; j <= f->order; j++)
    result->ages[(size_t)t + (size_t)j * (size_t)f->chain->n] = f->mean_out[j];
  if (f->chain->y[t] < 0)
    law_add_counts(f, x, beta, result->missing + --pass->missing_left,
                   (size_t)pass->missing);
}

/* Moves one step's score into the result and clears it for the next. */
static void record_score(const filter *f, backward_pass *pass, int t) {
  filter_result *result = pass->result;
  if (!result->hazard_score)
    return;
  result->shift_score[t] = 0;
  for (int j = 0; j <= f->order; j++) {
    result->hazard_score[j] += pass->score.hazard[j];
    result->shift_score[t] += pass->score.hazard[j];
    pass->score.hazard[j] = 0;
  }
  result->shock_score += pass->score.shock;
  pass->score.shock = 0;
}

static backward_pass backward_new(const filter *f, filter_result *result) {
  backward_pass pass = {result, {scratch_doubles(f->order + 1), 0}, 0, 0};
  if (result->ages) {
    for (int t = 0; t < f->chain->n; t++)
      pass.missing += f->chain->y[t] < 0;
    pass.missing_left = pass.missing;
    memset(result->missing, 0,
           sizeof(double) * (size_t)pass.missing * ((size_t)f->size + 1));
  }
  if (result->hazard_score)
    memset(result->hazard_score, 0, sizeof(double) * ((size_t)f->order + 1));
  result->shock_score = 0;
  return pass;
}

/* Beta is scaled so that mass times beta is the smoothed distribution. */
static void run_backward(filter *f, const forward_pass *forward,
                         filter_result *result) {
  backward_pass pass = backward_new(f, result);
  step_score *score = f->score ? &pass.score : NULL;
  arena pools[2] = {{0}, {0}};
  const step *s = forward->last_step;
  const int cells = s ? s->out.cells : forward->first.cells;
  double *beta = scratch_doubles(cells);
  for (int c = 0; c < cells; c++)
    beta[c] = f->logs ? 0 : 1;

  for (const segment *part = forward->last_segment; part;
       part = part->previous) {
    for (s = s ? s : replay(f, part); s; s = s->previous) {
      arena *pool = pools + s->t % 2;
      arena_reset(pool);
      arena_reset(&f->backward);
      double *earlier = masses_new(f, pool, s->in.cells);
      record_smoothed(f, &pass, s->t, &s->out, beta);
      if (f->chain->y[s->t] >= 0) {
        observed_backward(f, s, beta, earlier, score);
      } else {
        law_add_sensitivity(f, &s->out, beta);
        missing_backward(f, s, beta, earlier, score);
      }
      record_score(f, &pass, s->t);
      beta = earlier;
      interrupt_check(&f->work, 100);
    }
  }
  record_smoothed(f, &pass, 0, &forward->first, beta);
  start_backward(f, &forward->first, forward->first_log_prob, beta, score);
  record_score(f, &pass, 0);
}

/* With a hazard near 0 or 1, beta can leap between neighbouring states, so
 * the kept states say little about the dropped ones. A dropped state cannot
 * gain more than the improbability of the next few counts. */
static bool has_extreme_hazard(const age_chain *chain) {
  for (int i = 0; i < chain->phases * (chain->order + 1); i++)
    if (chain->hazard[i] < 1e-3 || chain->hazard[i] > 1 - 1e-3)
      return true;
  return false;
}

static bool has_missing(const age_chain *chain, int n) {
  for (int t = 0; t < n; t++)
    if (chain->y[t] < 0)
      return true;
  return false;
}

/* Filters the first n counts with less and less pruning until the loss is
 * negligible. Returns the precision used, or -1 if there is no start. */
int filter_settle(filter *f, int n, filter_effort effort,
                  filter_result *result) {
  const age_chain *chain = f->chain;
  const bool verify = effort == FILTER_VERIFIED;
  const bool prunes = f->order > 1 || chain->shock > 0 || has_missing(chain, n);
  const bool wary = verify && prunes && has_extreme_hazard(chain);
  const int last = verify ? LOG_PRECISION : LOG_PRECISION - 1;
  f->score = result->hazard_score != NULL;
  f->rough = effort == FILTER_ROUGH;
  for (int precision = 0;; precision++) {
    filter_set_precision(f, precision);
    forward_pass pass = {0};
    pass.log_prob = scratch_doubles(f->order + 2);
    if (!start_law(f, &pass.first, &pass.first_log_prob))
      return -1;
    result->loglik = run_forward(f, n, wary, &pass);
    const bool possible = result->loglik > -INFINITY;
    if (possible && (f->score || result->ages || (prunes && !f->logs)))
      run_backward(f, &pass, result);
    const double sensitivity = f->sensitivity + pass.surprise;
    const bool settled =
        !prunes || (possible && sensitivity * f->tolerance <= MOST_LOSS);
    result->verified =
        verify || (settled && !f->rough && !has_extreme_hazard(chain));
    if (precision == last || settled)
      return precision;
    while (possible && precision + 1 < last &&
           !(sensitivity * pruning_tolerance[precision + 1] <= MOST_LOSS))
      precision++;
  }
}

bool filter_smooth(const age_chain *chain, filter_effort effort,
                   filter_result *result) {
  return filter_settle(filter_new(chain), chain->n, effort, result) >= 0;
}
