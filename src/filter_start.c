/* The ages at time 0, and their part of the score. */
#include "filter_index.h"

#include <Rmath.h>

/* Lists the states class by class, each given those before it. It runs twice,
 * first only to count. */
typedef struct {
  const double *share;
  double *older; /* the sum of the shares after each class */
  age_law law;
} lister;

static void list_classes(filter *f, lister *x, int j, int left, double mass) {
  const double share = x->share[j], both = share + x->older[j];
  const double tolerance = f->logs ? 0 : fmin(f->tolerance / mass, 1);
  const binomial_row row =
      is_open(f->chain)
          ? poisson_masses(f, &f->node, share, tolerance)
          : binomial_masses(f, &f->node, left, both > 0 ? share / both : 0,
                            both > 0 ? x->older[j] / both : 1, tolerance);
  age_law *law = &x->law;
  if (j < f->order - 1) {
    for (int k = row.lo; k <= row.hi; k++) {
      const double part = mass_times(f, mass, row.value[k - row.lo]);
      f->state[j] = k;
      if (part > (f->logs ? -INFINITY : 1e-3 * f->tolerance))
        list_classes(f, x, j + 1, left - k, part);
    }
    return;
  }
  const line made = {row.lo, row.hi - row.lo + 1, left, law->cells};
  if (law->mass) {
    const size_t classes = (size_t)f->order + 1;
    law->line[law->lines] = made;
    memcpy(law->key + (size_t)law->lines * classes, f->state,
           sizeof(int) * classes);
    for (int i = 0; i < made.n; i++)
      law->mass[made.at + i] = mass_times(f, mass, row.value[i]);
  }
  law->lines++;
  check_cells((double)law->cells + made.n);
  law->cells += made.n;
}

static double count_log_prob(const filter *f, double share, double rest,
                             double y) {
  return is_open(f->chain) ? dpois_raw(y, share, 1)
                           : dbinom_raw(y, f->size, share, rest, 1);
}

static age_law counts_on_grid(filter *f, arena *pool, const double *share) {
  const bool open = is_open(f->chain);
  const double mean = share[0] * (open ? 1 : f->size);
  const double reach = count_reach(mean * (open ? 1 : share[1]), f->depth);
  if (open && !(mean + reach < MOST_OPEN_COUNT))
    stop_work();
  const age_law x = law_between(f, pool, mean - reach, mean + reach);
  for (int i = 0, k = x.line->lo; i < x.cells; i++, k++)
    x.mass[i] = mass_of_log(
        f, count_log_prob(f, share[0], share[1], f->counts->count[k]) +
               log(f->counts->weight[k]));
  filter_work(f, 150.0 * x.cells);
  return x;
}

age_law equilibrium_law(filter *f, arena *pool, const double *share, int y,
                        double *log_prob) {
  const int p = f->order;
  lister x = {share, f->mean_out, {0}};
  x.older[p] = 0;
  for (int j = p - 1; j >= 0; j--)
    x.older[j] = x.older[j + 1] + share[j + 1];
  *log_prob = y >= 0 ? count_log_prob(f, share[0], x.older[0], y) : 0;
  if (p == 1 && (y >= 0 || f->counts))
    return y >= 0 ? markov_certain(f, pool, y) : counts_on_grid(f, pool, share);
  if (f->count_only && y > 0)
    return x.law;
  for (int pass = 0; pass < 2 && *log_prob > -INFINITY; pass++) {
    if (pass == 1) {
      const size_t lines = (size_t)x.law.lines;
      x.law.line = (line *)arena_take(pool, lines, sizeof(line));
      x.law.key = arena_ints(pool, lines * ((size_t)p + 1));
      x.law.mass = arena_doubles(pool, (size_t)x.law.cells);
      x.law.lines = x.law.cells = 0;
    }
    arena_reset(&f->node);
    memset(f->state, 0, sizeof(int) * ((size_t)p + 1));
    f->state[0] = max_int(y, 0);
    list_classes(f, &x, y >= 0, f->size - f->state[0], mass_of_log(f, 0));
  }
  return x.law;
}

/* With a total, a class's share is in proportion to the chance of living that
 * long, over the last hazard for the last class. With none, it is the arrivals
 * over the chance of outliving every later class. */
double equilibrium_score(const filter *f, const shifted *at,
                         const double *excess, double *hazard_score) {
  const int p = f->order;
  double younger = 0, sum = 0;
  for (int j = 0; j < p; j++) {
    younger += excess[j];
    hazard_score[j] += at->hazard[j] * younger;
    sum += at->hazard[j] * younger;
  }
  hazard_score[p] += at->stay[p] * younger;
  return sum + at->stay[p] * younger;
}

/* The shares before the step, in f->units. Leaves the hazards in f->trial. */
static void start_shares(filter *f, const renewal_step *s) {
  chain_equilibrium(f->chain, 0, s->mean_shift, &f->trial, f->units);
  if (f->chain->start)
    memcpy(f->units, f->chain->start, sizeof(double) * ((size_t)f->order + 1));
}

/* The part of the stationary law that has the step's count. */
static void stationary_start(filter *f, renewal_step *s) {
  age_law whole = f->whole;
  whole.mass = f->stationary;
  s->out = law_copy(f, &f->tape, &whole);
  if (s->y >= 0 && f->order == 1) {
    s->log_prob = mass_log(f, whole.mass[s->y]);
    s->out = markov_certain(f, &f->tape, s->y);
    return;
  }
  const size_t classes = (size_t)f->order + 1;
  age_law *out = &s->out;
  out->lines = out->cells = 0;
  for (int l = 0; l < whole.lines; l++) {
    const int *key = line_key(f, &whole, l);
    if (s->y >= 0 && key[0] != s->y)
      continue;
    line row = whole.line[l];
    memcpy(out->mass + out->cells, whole.mass + row.at,
           sizeof(double) * (size_t)row.n);
    memcpy(out->key + (size_t)out->lines * classes, key, sizeof(int) * classes);
    row.at = out->cells;
    out->cells += row.n;
    out->line[out->lines++] = row;
  }
  s->log_prob = mass_log(f, law_normalise(f, out));
  law_trim(f, out);
}

/* A step that is no excess zero leaves an equilibrium as it was. */
void start_forward(filter *f, renewal_step *s, bool idle) {
  if (starts_under_shock(f)) {
    stationary_start(f, s);
    return;
  }
  const int p = f->order;
  double *share = f->units;
  start_shares(f, s);
  if (idle) {
    share[p] += is_open(f->chain) ? 0 : share[p - 1];
    for (int j = p - 1; j >= 0; j--)
      share[j] = j > 0 ? share[j - 1] : 0;
  }
  s->out = equilibrium_law(f, &f->tape, share, s->y, &s->log_prob);
}

static void stationary_start_backward(filter *f, const renewal_step *s,
                                      const double *beta, step_score *score) {
  const double before = f->sensitivity, truncation = f->truncation;
  law_add_sensitivity(f, &s->out, beta);
  /* The stationary law was pruned before it was scaled to the first count. */
  if (!f->logs)
    f->sensitivity += (f->sensitivity - before) * exp(-s->log_prob);
  if (!score)
    return;
  age_law given = s->out;
  given.mass =
      (double *)arena_copy(&f->kept, beta, (size_t)given.cells, sizeof(double));
  double *whole = masses_new(f, &f->kept, f->whole.cells);
  law_scatter(f, &f->whole, whole, &given, mass_of_log(f, -s->log_prob));
  const double sensitivity = f->sensitivity;
  stationary_backward(f, whole, score);
  f->sensitivity = sensitivity;
  f->truncation = truncation;
}

void start_backward(filter *f, const renewal_step *s, bool idle,
                    const double *beta, step_score *score) {
  if (starts_under_shock(f)) {
    stationary_start_backward(f, s, beta, score);
    return;
  }
  law_add_sensitivity(f, &s->out, beta);
  if (!score)
    return;
  const int p = f->order;
  const double *share = f->units, *mean = f->mean_out;
  start_shares(f, s);
  const double prob = law_means(f, &s->out, beta, f->mean_out);
  const bool open = is_open(f->chain);
  for (int j = 0; j < p; j++)
    f->excess[j] = mean[j + idle] - prob * share[j] * (open ? 1 : f->size);
  /* After an excess zero, the class before the last has merged with it. */
  const double merged = share[p - 1] + share[p];
  if (idle)
    f->excess[p - 1] = open || merged == 0
                           ? 0
                           : share[p - 1] * (mean[p] / merged - prob * f->size);
  score->common += equilibrium_score(f, &f->trial, f->excess, score->hazard);
}
