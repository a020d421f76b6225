/* Smoothed states and one-step distributions under a random level, as mixtures
 * over its nodes. */
#include "filter/feedback.h"
#include "filter/level.h"
#include "filter/level_counts.h"

#include <R_ext/Memory.h>
#include <Rmath.h>

/* One more count narrows the posterior, so these mixtures need nodes twice as
 * close as the likelihood does. */
#define REFINEMENT 2

/* Nodes serve until one has this much of the weight, at a spacing of 0.83
 * posterior standard deviations. */
#define MOST_WEIGHT 0.33

/* A node with less weight adds nothing to a distribution. */
#define LEAST_WEIGHT 1e-13

/* The error allowed in a distribution's probabilities. */
#define MOST_ERROR 1e-8

bool level_states(const age_chain *chain, filter_request request,
                  filter_result *result, double *level) {
  if (chain->level_sd == 0)
    return feedback_smooth(chain, request, result);
  level_posterior x = {.refinement = REFINEMENT};
  level_smooth(chain, request, result, &x);
  const int n = chain->n, hidden = hidden_counts(chain, 0, n);
  const size_t cells = (size_t)n * ((size_t)chain->order + 1);
  count_distribution *parts = (count_distribution *)scratch(
      (double)x.nodes * hidden, sizeof(count_distribution));
  fixed_level at = fixed_level_new(chain);
  for (int k = 0; k < x.nodes; k++) {
    filter_result node = {.ages = scratch_doubles((double)cells),
                          .latent = scratch_doubles(2.0 * n),
                          .missing = parts + (size_t)k * (size_t)hidden};
    const double w = x.weight[k], value = chain->level_sd * x.z[k];
    fix_level(&at, x.z[k]);
    feedback_smooth(&at.chain, request, &node);
    for (size_t i = 0; i < cells; i++)
      result->ages[i] += w * node.ages[i];
    for (int t = 0; t < n; t++) {
      result->latent[t] += w * node.latent[t];
      result->latent[n + t] +=
          w * (pow(node.latent[t], 2) + pow(node.latent[n + t], 2));
    }
    level[0] += w * value;
    level[1] += w * value * value;
  }
  level[1] = sqrt(fmax(level[1] - level[0] * level[0], 0));
  for (int t = 0; t < n; t++)
    result->latent[n + t] =
        sqrt(fmax(result->latent[n + t] - pow(result->latent[t], 2), 0));
  arena memory = {0};
  for (int i = 0; i < hidden; i++)
    result->missing[i] = count_distribution_mixture(
        &memory, parts + i, (size_t)hidden, x.weight, x.nodes);
  return true;
}

/* The filter's one-step results at one value of z. */
typedef struct {
  double z, *mean, *variance, *log_prob;
  double log_weight; /* given the counts before the time in hand */
} level_node;

/* Times from ... to - 1 share their nodes, which are in rising order. */
typedef struct {
  const age_chain *chain;
  double budget, ahead_budget;
  int from, to, nodes;
  level_node *node;
  level_node *room;     /* for the most nodes that there can be */
  level_counts *counts; /* or NULL */
} stretch;

/* Runs the filter at a node up to time `to`, with the distributions from time
 * `first` in `out`. */
static void run_node(const stretch *s, level_node *node, int first, int to,
                     predictive *out) {
  out->n = to;
  out->first = first;
  out->y = s->chain->y;
  out->mean = node->mean;
  out->variance = node->variance;
  out->log_prob = node->log_prob;
  const double level = s->chain->level_sd * node->z;
  if (s->counts && first == to && fabs(level) < MOST_LEVEL) {
    level_counts_predict(s->counts, level, out);
    return;
  }
  const age_chain part = chain_part(s->chain, 0, to);
  fixed_level at = fixed_level_new(&part);
  fix_level(&at, node->z);
  const age_chain given = with_feedback(&at.chain);
  out->summary = scratch_doubles((double)(to - first) * SUMMARY_COLUMNS);
  filter_predict(&given, s->budget, s->ahead_budget / LEVEL_PASSES, out);
}

/* Walks outward until a node is negligible at every time of the stretch. With
 * no total the variance grows as exp(2 level), so the walk upward is longer. */
static void place_nodes(stretch *s, level_lattice lattice) {
  const int to = s->to, half = MOST_LEVEL_NODES / 2;
  const double growth = is_open(s->chain) ? 2 * s->chain->level_sd : 0;
  const age_chain part = chain_part(s->chain, 0, to);
  const double depth = level_depth(&part);
  level_node *middle = s->room + half;
  double *top = scratch_doubles(to + 1.0);
  s->nodes = 0;
  for (int side = -1; side <= 1; side += 2) {
    bool matters = true;
    for (int away = side > 0; matters; away++, s->nodes++) {
      if (away == half)
        stop_work();
      const double step = side * away * lattice.spacing / REFINEMENT;
      level_node *node = middle + (ptrdiff_t)side * away;
      double *values = scratch_doubles(3.0 * to);
      *node = (level_node){lattice.centre + step, values, values + to,
                           values + 2 * (size_t)to, 0};
      const void *mark = vmaxget();
      predictive moments = {0};
      run_node(s, node, to, to, &moments);
      vmaxset(mark);
      s->node = side < 0 ? node : s->node;
      double log_weight = -node->z * node->z / 2;
      matters = false;
      for (int t = 0; t <= to; t++) {
        node->log_weight = t == s->from ? log_weight : node->log_weight;
        top[t] = s->nodes == 0 ? log_weight : fmax(top[t], log_weight);
        matters |= t >= s->from &&
                   log_weight + growth * fmax(step, 0) > top[t] - depth;
        log_weight += t < to ? node->log_prob[t] : 0;
      }
    }
  }
}

/* Writes the nodes' weights, and the largest to *most. Returns the logarithm of
 * the sum by which they were divided. */
static double normalise(const stretch *s, double *weight, double *most) {
  double top = -INFINITY, total = 0;
  for (int k = 0; k < s->nodes; k++)
    top = fmax(top, s->node[k].log_weight);
  for (int k = 0; k < s->nodes; k++)
    total += weight[k] = exp(s->node[k].log_weight - top);
  for (int k = 0; k < s->nodes; k++)
    weight[k] /= total;
  *most = 1 / total;
  return top + log(total);
}

/* Whether neighbouring nodes' distributions at time t overlap enough to mix
 * into a smooth one. For normal densities whose means are d standard deviations
 * apart, the trapezoid rule errs by exp(-2 pi^2 / d^2). The posterior's own
 * curvature adds up to 0.7 to d^2. Excess zeros are taken out first. */
static bool nodes_overlap(const stretch *s, const double *weight, int t) {
  const double renews = 1 - s->chain->zeros;
  double error = 0;
  for (int k = 1; k < s->nodes; k++) {
    const double mean = s->node[k].mean[t] / renews;
    const double apart = mean - s->node[k - 1].mean[t] / renews;
    const double variance =
        s->node[k].variance[t] / renews - s->chain->zeros * mean * mean;
    error += weight[k] * exp(-2 * M_PI * M_PI /
                             (0.7 + apart * apart / fmax(variance, 1e-300)));
  }
  return error < MOST_ERROR;
}

/* The probability of one observation is a ratio of two likelihoods, each with
 * nodes of its own. That serves where the past says little about the level. */
typedef struct {
  age_chain chain;
  observation *y;
  filter_request request;
  double before;
} candidate;

static double last_log_prob(candidate *x, observation y) {
  const void *mark = vmaxget();
  age_chain chain = x->chain;
  x->y[chain.n - 1] = y;
  chain.most_count = max_int(chain.most_count, y.lo);
  chain.n = known_times(chain.y, chain.n);
  filter_result result = {0};
  if (chain.n > 0)
    level_smooth(&chain, x->request, &result, NULL);
  x->request.budget = fmax(x->request.budget - result.work, 0);
  vmaxset(mark);
  interrupt_check_now();
  return result.loglik - x->before;
}

static double candidate_log_prob(void *data, int count) {
  return last_log_prob((candidate *)data, exactly(count));
}

static candidate candidate_new(const stretch *s, int t, arena *memory) {
  const bool ahead = t >= known_times(s->chain->y, s->chain->n);
  candidate x = {
      chain_part(s->chain, 0, t + 1),
      (observation *)arena_copy(memory, s->chain->y, (size_t)t + 1,
                                sizeof(observation)),
      {.budget = ahead ? s->ahead_budget / (s->to - s->from) : s->budget},
      0};
  x.chain.y = x.y;
  x.before = last_log_prob(&x, unobserved());
  return x;
}

static void record_by_candidates(const stretch *s, int t, predictive *out) {
  const age_chain *chain = s->chain;
  arena_reset(&out->brief);
  candidate x = candidate_new(s, t, &out->brief);
  x.request.effort = FILTER_SEARCH;
  const int most = is_open(chain) ? MOST_OPEN_COUNT / max_int(chain->order, 1)
                                  : size_at(chain, t);
  const count_function function = {
      .log_prob = candidate_log_prob,
      .data = &x,
      .mean = fmin(out->mean[t], most),
      .sd = sqrt(out->variance[t]),
      .noise = chain->latent_sd > 0 ? 1e-6 : MOST_ERROR,
      .most = most,
      .censored = is_open(chain) && !is_missing(chain->y[t])};
  const count_distribution dist =
      count_distribution_of_function(&out->brief, &function);
  predictive_record(out, t, &dist);
}

/* Records the distributions from time `first`. `weights` has the nodes' weights
 * at each time of the stretch. */
static void record_distributions(const stretch *s, int first,
                                 const double *weights, predictive *out) {
  const size_t nodes = (size_t)s->nodes, rows = (size_t)(s->to - first);
  const double *weight = weights + (size_t)(first - s->from) * nodes;
  int *mixed = scratch_ints((double)rows);
  for (size_t i = 0; i < rows; i++)
    mixed[i] = nodes_overlap(s, weight + i * nodes, first + (int)i);
  count_distribution *parts = (count_distribution *)scratch(
      (double)(rows * nodes), sizeof(count_distribution));
  for (size_t k = 0; k < nodes; k++) {
    size_t lo = rows, hi = 0;
    for (size_t i = 0; i < rows; i++) {
      if (mixed[i] && weight[i * nodes + k] > LEAST_WEIGHT) {
        lo = lo < i ? lo : i;
        hi = i + 1;
      }
    }
    predictive own = {.dist = parts + k * rows + lo, .skips_past = true};
    if (lo < hi)
      run_node(s, s->node + k, first + (int)lo, first + (int)hi, &own);
  }
  for (size_t i = 0; i < rows; i++) {
    if (!mixed[i]) {
      record_by_candidates(s, first + (int)i, out);
      continue;
    }
    arena_reset(&out->brief);
    const count_distribution dist = count_distribution_mixture(
        &out->brief, parts + i, rows, weight + i * nodes, s->nodes);
    predictive_record(out, first + (int)i, &dist);
  }
}

/* Ends the stretch early at a count that leaves the nodes too far apart.
 * Returns false at one that is impossible. */
static bool predict_stretch(stretch *s, predictive *out) {
  const size_t nodes = (size_t)s->nodes;
  double *weights = scratch_doubles((s->to - s->from + 1.0) * s->nodes), most;
  double before = normalise(s, weights, &most);
  for (int t = s->from; t < s->to; t++) {
    double *weight = weights + (size_t)(t - s->from) * nodes;
    double mean = 0, variance = 0;
    for (size_t k = 0; k < nodes; k++)
      mean += weight[k] * s->node[k].mean[t];
    for (size_t k = 0; k < nodes; k++) {
      variance += weight[k] *
                  (s->node[k].variance[t] + pow(s->node[k].mean[t] - mean, 2));
      s->node[k].log_weight += s->node[k].log_prob[t];
    }
    out->mean[t] = mean;
    out->variance[t] = variance;
    const double after = normalise(s, weight + nodes, &most);
    if (!(after > -INFINITY))
      return false;
    if (!is_missing(out->y[t]))
      out->log_prob[t] = after - before;
    before = after;
    if (most > MOST_WEIGHT) {
      candidate x = candidate_new(s, t, &out->brief);
      out->log_prob[t] = last_log_prob(&x, out->y[t]);
      s->to = t + 1;
    }
  }
  if (out->first < s->to)
    record_distributions(s, max_int(out->first, s->from), weights, out);
  return true;
}

bool level_predict(const age_chain *chain, double budget, double ahead_budget,
                   predictive *out) {
  if (chain->level_sd == 0) {
    const age_chain given = with_feedback(chain);
    return filter_predict(&given, budget, ahead_budget, out);
  }
  const int known = known_times(chain->y, chain->n);
  stretch s = {.chain = chain,
               .budget = budget,
               .ahead_budget = ahead_budget,
               .room =
                   (level_node *)scratch(MOST_LEVEL_NODES, sizeof(level_node)),
               .counts = level_counts_new(chain)};
  for (s.from = out->skips_past ? min_int(out->first, known) : 0;
       s.from < chain->n; s.from = s.to) {
    /* Twice the counts narrow the posterior by the root of 2, which the nodes
     * allow for. */
    s.to = s.from < known ? s.from + min_int(s.from + 1, known - s.from)
                          : chain->n;
    const age_chain seen = chain_part(chain, 0, known_times(chain->y, s.from));
    const level_lattice lattice =
        level_lattice_for(&seen, (filter_request){.budget = budget});
    if (isnan(lattice.centre))
      return false;
    place_nodes(&s, lattice);
    if (!predict_stretch(&s, out))
      return false;
  }
  return true;
}
