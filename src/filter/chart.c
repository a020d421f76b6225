#include "filter/chart.h"

#include "distributions/either.h"
#include "filter/feedback.h"
#include "filter/passes.h"

/* The filter, on a chain whose observations can change as it goes. The `raised`
 * chain is the same but for the CUSUM's shift, and has a context of its own
 * because the caches hold what they found for one linear predictor. */
typedef struct {
  const age_chain *model;
  age_chain chain, raised;
  observation *y;
  double *eta, *raised_eta, *dispersion, log_shift;
  context *cx, *raised_cx;
  follower x;
  feedback_sums sums;
} watcher;

static void set_level(watcher *w, int t) {
  feedback_apply(w->model, w->sums, t, w->eta, w->dispersion);
  w->raised_eta[t] = w->eta[t] + w->log_shift;
}

/* Readies the filter at the accuracy that the first `known` counts need. */
static bool watcher_start(watcher *w, const age_chain *model, double log_shift,
                          int known, int from, double budget) {
  const int n = model->n;
  *w = (watcher){.model = model, .chain = *model, .log_shift = log_shift};
  w->y = (observation *)scratch(n, sizeof(observation));
  memcpy(w->y, model->y, sizeof(observation) * (size_t)n);
  w->eta = scratch_doubles(n);
  w->raised_eta = scratch_doubles(n);
  w->dispersion = scratch_doubles(n);
  for (int t = 0; t < n; t++) {
    set_level(w, t);
    w->sums = feedback_next(model, w->sums, t, w->y[t]);
  }
  w->chain.y = w->y;
  w->chain.eta = w->eta;
  w->chain.dispersion = w->dispersion[0] > 0 ? w->dispersion : NULL;
  w->raised = w->chain;
  w->raised.eta = w->raised_eta;
  w->cx = settled_filter(&w->chain, known, budget, from > 0, &w->x, from);
  if (!w->cx)
    return false;
  w->cx->wants.predictions = true;
  tables_clear(w->cx);
  w->sums = feedback_before(model, w->x.t);
  w->raised_cx = context_new(&w->raised, budget);
  return log_shift == 0 || filter_set_tier(w->raised_cx, w->cx->accuracy.tier);
}

/* Each step has the whole budget, so that a series of any length can be
 * watched. */
static void begin_step(watcher *w) {
  w->cx->t = w->x.t;
  w->cx->size = size_at(&w->chain, w->x.t);
  w->cx->work->spent = w->raised_cx->work->spent = 0;
  set_level(w, w->x.t);
}

static double log_prob_of(const watcher *w, const context *cx, observation y) {
  return next_step(cx, &w->x.now, w->x.t, y)->log_prob;
}

/* Takes y in, and returns its log probability. If that is -Inf, the filter has
 * not moved. */
static double advance(watcher *w, observation y) {
  const int t = w->x.t;
  w->y[t] = y;
  const step *s = next_step(w->cx, &w->x.now, t, y);
  if (s->log_prob > -INFINITY) {
    follow(w->cx, &w->x, s);
    w->sums = feedback_next(w->model, w->sums, t, y);
  }
  return s->log_prob;
}

/* The ratio is taken as infinite for a count that is impossibly high, and as 0
 * for one that is impossibly low. */
static double log_ratio(const watcher *w, observation y, double mean) {
  const double usual = log_prob_of(w, w->cx, y);
  if (usual == -INFINITY)
    return y.lo > mean ? INFINITY : -INFINITY;
  return log_prob_of(w, w->raised_cx, y) - usual;
}

/* The largest count whose log ratio is at most `room`, as that rises with the
 * count. If none up to `top` is over it, the largest that there can be. */
static double cusum_threshold(const watcher *w, double room, double mean,
                              int top) {
  if (!(log_ratio(w, exactly(top), mean) > room))
    return is_open(&w->chain) ? HUGE_VAL : w->cx->size;
  int quiet = 0;
  while (top - quiet > 1) {
    const int middle = quiet + (top - quiet) / 2;
    *(log_ratio(w, exactly(middle), mean) > room ? &top : &quiet) = middle;
  }
  return quiet;
}

/* The threshold is looked for up to this many times the count that only one in
 * 1e12 exceeds. */
#define THRESHOLD_REACH 4

static double upper_tail(const count_distribution *dist, double above) {
  double below, tail;
  distribution_tails(dist, exactly((int)fmin(above, NO_UPPER_BOUND)), &below,
                     &tail);
  return tail;
}

typedef struct {
  count_distribution dist;
  double mean, variance;
  double reaches; /* the chance of a count as high as the one that came */
} next_count;

static next_count next_count_of(watcher *w, arena *memory, observation y) {
  const step *unused;
  next_count x;
  next_moments(w->cx, &w->x.now, w->x.t, &x.mean, &x.variance);
  x.dist = next_distribution(w->cx, memory, &w->x, x.mean, x.variance, &unused);
  /* The distribution leaves out its far tail, where one count's own probability
   * is most of what lies beyond. */
  x.reaches = fmin(
      upper_tail(&x.dist, y.lo) + exp(log_prob_of(w, w->cx, exactly(y.lo))), 1);
  return x;
}

/* The count at time t, from a watcher that is behind it and stays there.
 * `probe` is room for the steps between. */
static next_count count_from_behind(watcher *w, follower *probe, int t,
                                    arena *memory, observation y) {
  const follower stays = w->x;
  const feedback_sums sums = w->sums;
  probe->now = stays.now;
  probe->t = stays.t;
  w->x = *probe;
  for (int s = stays.t; s < t; s++) {
    begin_step(w);
    advance(w, unobserved());
  }
  begin_step(w);
  const next_count x = next_count_of(w, memory, y);
  *probe = w->x;
  w->x = stays;
  w->sums = sums;
  return x;
}

/* Writes row i of a CUSUM, whose `sum` so far it carries on. */
static void cusum_step(const watcher *w, const next_count *x, chart *out, int i,
                       double *sum) {
  const observation y = w->y[w->x.t];
  const double top =
      THRESHOLD_REACH * (count_distribution_top(&x->dist, 1e-12) + 1.0);
  out->mean[i] = (1 - w->chain.zeros) * x->mean;
  out->threshold[i] =
      cusum_threshold(w, out->limit - *sum, x->mean,
                      (int)fmin(fmax(top, y.lo), largest_count(w->cx)));
  out->risk[i] = upper_tail(&x->dist, out->threshold[i]);
  out->p_value[i] = x->reaches;
  *sum = is_missing(y) ? *sum : fmax(*sum + log_ratio(w, y, x->mean), 0);
  out->statistic[i] = *sum;
  *sum = *sum > out->limit ? 0 : *sum;
}

/* Writes row i of a Shewhart chart, and returns the observation to take in. The
 * errors of two forecasts by the true model are correlated as the ratio of
 * their standard deviations. */
static observation shewhart_step(const watcher *w, const next_count *x,
                                 const next_count *earlier, chart *out, int i) {
  const observation y = w->y[w->x.t];
  const double rho =
      earlier == x ? 1 : sqrt(x->variance / fmax(earlier->variance, 1e-300));
  double each = out->alpha;
  for (int round = 0; round < 4; round++)
    each *= out->alpha / either_tail(each, rho);
  const double own = distribution_quantile(&x->dist, 1 - each),
               threshold =
                   fmin(own, distribution_quantile(&earlier->dist, 1 - each));
  out->mean[i] = (1 - w->chain.zeros) * (threshold < own ? earlier : x)->mean;
  out->threshold[i] = threshold;
  out->risk[i] = either_tail(fmin(upper_tail(&x->dist, threshold),
                                  upper_tail(&earlier->dist, threshold)),
                             rho);
  out->p_value[i] = either_tail(fmin(x->reaches, earlier->reaches), rho);
  const double low =
      fmin(distribution_quantile(&x->dist, out->alpha), threshold);
  return y.lo > threshold ? exactly((int)threshold)
         : y.hi < low     ? exactly((int)low)
                          : y;
}

/* Takes in `y`, or a missing count if that is impossible. */
static bool take_in(watcher *w, observation y) {
  return advance(w, y) > -INFINITY || advance(w, unobserved()) > -INFINITY;
}

bool chart_run(const age_chain *model, double budget, chart *out) {
  const int lag = out->lag;
  watcher w, behind = {0};
  /* Only a CUSUM takes in the counts of an outbreak, which may need more
   * accuracy. */
  const int known = out->log_shift > 0 ? model->n : out->from;
  if (!watcher_start(&w, model, out->log_shift, known, out->from, budget) ||
      (lag > 1 && !watcher_start(&behind, model, 0, known,
                                 max_int(out->from + 1 - lag, 0), budget)))
    return false;
  arena memory[2] = {{0}};
  follower probe = {0};
  double sum = 0;
  for (int t = w.x.t; t < model->n; t++) {
    begin_step(&w);
    observation y = w.y[t];
    if (t < out->from) {
      if (advance(&w, y) == -INFINITY)
        return false;
      continue;
    }
    const next_count x = next_count_of(&w, memory, y);
    if (out->log_shift > 0) {
      cusum_step(&w, &x, out, t - out->from, &sum);
    } else if (lag > 1) {
      for (int s = behind.x.t; s <= t - lag; s++) {
        begin_step(&behind);
        if (!take_in(&behind, w.y[s]))
          return false;
      }
      const next_count earlier =
          count_from_behind(&behind, &probe, t, memory + 1, y);
      y = shewhart_step(&w, &x, &earlier, out, t - out->from);
    } else {
      y = shewhart_step(&w, &x, &x, out, t - out->from);
    }
    if (t + 1 < model->n && !take_in(&w, y))
      return false;
  }
  return true;
}

bool chart_ratios(const age_chain *model, double log_shift, double *ratio) {
  watcher w;
  if (!watcher_start(&w, model, log_shift, 0, 0, INFINITY))
    return false;
  for (int t = 0; t < model->n; t++) {
    begin_step(&w);
    const double raised = log_prob_of(&w, w.raised_cx, w.y[t]);
    const double usual = advance(&w, w.y[t]);
    if (usual == -INFINITY)
      return false;
    ratio[t] = raised - usual;
  }
  return true;
}

static double mean_run_length(const double *ratio, int n, double limit) {
  double sum = 0, alarms = 0;
  for (int t = 0; t < n; t++) {
    sum = fmax(sum + ratio[t], 0);
    alarms += sum > limit;
    sum = sum > limit ? 0 : sum;
  }
  interrupt_check_now();
  return n / alarms;
}

/* Sums of the same ratios in another order differ by rounding, and the limit
 * must not fall among them. */
#define LIMIT_MARGIN 1e-6

/* The run length is at least exp(limit), which bounds the bisection. */
double cusum_limit(const double *ratio, int n, double length, double *reached) {
  double lo = 0, hi = log(length) + 1;
  while (hi - lo > LIMIT_MARGIN) {
    const double middle = (lo + hi) / 2;
    *(mean_run_length(ratio, n, middle) >= length ? &hi : &lo) = middle;
  }
  *reached = mean_run_length(ratio, n, hi + LIMIT_MARGIN);
  return hi + LIMIT_MARGIN;
}
