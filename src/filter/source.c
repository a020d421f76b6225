/* The states from which a step of order 0 or 1 begins, and their probabilities
 * of a count under the unshifted hazards. At order 0 every unit is old. */
#include "distributions/negbin.h"
#include "distributions/pair_sum.h"
#include "filter/markov.h"
#include "filter/tables.h"

#include <Rmath.h>

/* The distribution of the young units after a change of total, given `young`
 * before. They are hypergeometric if it falls; if it rises, they gain a
 * binomial. They are lo, lo + 1, ... hi, which are whole unless `young` is not
 * and most units stay. */
typedef struct {
  double young, before, after;
  double prob, rest; /* that a newcomer is young, and is not */
  double lo, hi;
} young_distribution;

static young_distribution young_distribution_new(const context *cx,
                                                 double young) {
  young_distribution x = {
      young, size_at(cx->chain, cx->t - 1), cx->size, 0, 0, 0, 0};
  const int change = cx->size - (int)x.before;
  if (change < 0) {
    const double part = -change <= cx->size ? young - floor(young) : 0;
    x.lo = part + ceil(fmax(young + change, 0) - part - COUNT_SLACK);
    x.hi = part + floor(fmin(young, cx->size) - part + COUNT_SLACK);
    return x;
  }
  x.prob = newcomers(cx)->share[0];
  x.rest = newcomers(cx)->share[1];
  x.lo = young + (x.rest > 0 ? 0 : change);
  x.hi = young + (x.prob > 0 ? change : 0);
  return x;
}

static double young_log_prob(const young_distribution *x, double k) {
  const double change = x->after - x->before;
  if (change > 0)
    return dbinom_raw(nearbyint(k - x->young), change, x->prob, x->rest, 1);
  /* Thin each class, by those that leave or stay, whichever are whole. */
  const bool leave = -change <= x->after;
  const double drawn = leave ? -change : x->after;
  const double young = nearbyint(leave ? x->young - k : k);
  const double prob = drawn / x->before, rest = (x->before - drawn) / x->before;
  return dbinom_raw(young, x->young, prob, rest, 1) +
         dbinom_raw(drawn - young, x->before - x->young, prob, rest, 1) -
         dbinom_raw(drawn, x->before, prob, rest, 1);
}

/* P(k + 1) / P(k). Unless NULL, *precision is the curvature of log P there. */
static double young_ratio(const young_distribution *x, double k,
                          double *precision) {
  const bool falls = x->after < x->before;
  const double up = falls ? x->young - k : x->after - x->before + x->young - k;
  const double down = falls ? k + 1 : k - x->young + 1;
  const double old = x->after - k, left = x->before - x->young - old + 1;
  if (precision)
    *precision =
        1 / (up + 1) + 1 / down + (falls ? 1 / (old + 1) + 1 / left : 0);
  return up / down * (falls ? old / left : x->prob / x->rest);
}

/* How the count's probability changes with one more young unit, by the saddle
 * point: it is flat under the linear predictor that makes the count's mean y.
 * The hazards are kept off 0 and 1, since this only places a window. */
static double count_ratio(const context *cx, double young, observation y,
                          double odds, double *precision) {
  const double *h = hazard_at(cx->chain, cx->t), old = cx->size - young;
  const double a = fmax(h[0], 1e-12) / fmax(1 - h[0], 1e-12);
  const double b = fmax(h[1], 1e-12) / fmax(1 - h[1], 1e-12);
  double x = odds;
  if (is_exact(y)) {
    const double count = fmin(fmax(y.lo, 0.3), cx->size - 0.3);
    const double square = a * b * (cx->size - count);
    const double linear = a * (young - count) + b * (old - count);
    const double root = sqrt(linear * linear + 4 * square * count);
    x = linear > 0 ? 2 * count / (linear + root)
                   : (root - linear) / (2 * square);
  }
  if (precision) {
    const double stay_young = 1 / (1 + a * x), stay_old = 1 / (1 + b * x);
    *precision += (stay_young - stay_old) * (stay_young - stay_old) /
                  (young * stay_young * (1 - stay_young) +
                   old * stay_old * (1 - stay_old) + 1e-9);
  }
  return (1 + a * x) / (1 + b * x) * ((1 + b * odds) / (1 + a * odds));
}

typedef struct {
  markov_source source;
  arena *memory;
  int room;
} builder;

static struct markov_cell *append(builder *b, double young, int origin,
                                  double log_mass) {
  markov_source *s = &b->source;
  s->cell = (struct markov_cell *)arena_extend(b->memory, s->cell, s->n,
                                               &b->room, sizeof *s->cell);
  struct markov_cell *cell = s->cell + s->n++;
  cell->young = young;
  cell->origin = origin;
  cell->edge = false;
  cell->log_mass = log_mass;
  return cell;
}

static void reverse_from(markov_source *s, int first) {
  for (int i = first, j = s->n - 1; i < j; i++, j--) {
    const struct markov_cell spare = s->cell[i];
    s->cell[i] = s->cell[j];
    s->cell[j] = spare;
  }
}

/* A window already leans toward the count, so it needs less depth than a grid
 * that must allow for later ones. */
#define WINDOW_DEPTH 0.7

/* The count's log probability is concave in the young units, so its tangent at
 * the mode bounds what lies beyond the window. */
static void append_window(const context *cx, builder *b, double young,
                          int origin, double log_mass, observation y,
                          double eta) {
  const int first = b->source.n;
  const young_distribution dist = young_distribution_new(cx, young);
  const double odds = exp(fmax(fmin(eta, 100), -100));
  const int span = (int)nearbyint(dist.hi - dist.lo);
  int below = 0;
  for (int end = span; below < end;) {
    const int middle = below + (end - below) / 2;
    if (young_ratio(&dist, dist.lo + middle, NULL) *
            count_ratio(cx, dist.lo + middle + 0.5, y, odds, NULL) >
        1)
      below = middle + 1;
    else
      end = middle;
  }
  const double mode = dist.lo + below;
  double precision = 1, slope = 0;
  if (span > 0) {
    young_ratio(&dist, mode, &precision);
    slope = log(count_ratio(cx, mode, y, odds, &precision));
  }
  const int stride = b->source.stride = summing_stride(1 / precision);
  const double top = young_log_prob(&dist, mode), base = log_mass + log(stride);
  append(b, mode, origin, base + top);
  for (int side = -1; side <= 1; side += 2) {
    double log_prob = top;
    const int room = side > 0 ? span - below : below;
    for (int away = stride; away <= room; away += stride) {
      const double k = mode + side * away;
      log_prob =
          stride > 1
              ? young_log_prob(&dist, k)
              : log_prob + side * log(young_ratio(&dist, k - (side > 0), NULL));
      struct markov_cell *cell = append(b, k, origin, base + log_prob);
      cell->edge = away < room && away > 2 &&
                   log_prob - top + slope * (k - mode) <
                       -WINDOW_DEPTH * cx->accuracy.depth;
      if (cell->edge)
        break;
    }
    if (side < 0)
      reverse_from(&b->source, first);
  }
  filter_work(cx, 500 + (stride > 1 ? 250.0 : 20.0) * (b->source.n - first));
}

/* Every latent node meets the same windows after a grid of counts. They lean
 * toward no count, as the grid is far wider than they are. */
static const markov_source *grid_window(const context *cx,
                                        const count_grid *grid, int node) {
  step_cache *cache = step_cache_of(cx);
  if (!cache->windows)
    cache->windows = (markov_source *)arena_zeros(
        &cache->memory, (size_t)grid->n, sizeof(markov_source));
  if (!cache->windows[node].cell) {
    builder b = {.memory = &cache->memory};
    append_window(cx, &b, grid->count[node], 0, 0, unobserved(), 0);
    cache->windows[node] = b.source;
  }
  return cache->windows + node;
}

static void append_copy(builder *b, const markov_source *window, int origin,
                        double log_mass) {
  b->source.stride = window->stride;
  for (const struct markov_cell *cell = window->cell;
       cell < window->cell + window->n; cell++)
    append(b, cell->young, origin, log_mass + cell->log_mass)->edge =
        cell->edge;
}

markov_source markov_source_new(const context *cx, arena *memory,
                                const age_distribution *in, bool resize,
                                observation y, double eta) {
  const line row = cx->order > 0 ? only_line(in) : (line){0, 1, 0, 0};
  builder b = {{.stride = 1,
                .arrivals = arrivals_at(cx->chain, cx->t),
                .dispersion = dispersion_at(cx->chain, cx->t)},
               memory,
               row.n};
  b.source.cell = (struct markov_cell *)arena_take(memory, (size_t)row.n,
                                                   sizeof(struct markov_cell));
  if (cx->chain->zeros > 0) {
    b.source.log_zeros = log(cx->chain->zeros);
    b.source.log_renews = log1p(-cx->chain->zeros);
  }
  if (cx->order == 0)
    append(&b, 0, 0, 0);
  for (int i = 0; cx->order > 0 && i < row.n; i++) {
    const int node = row.lo + i, origin = row.at + i;
    const double log_mass =
        row.n > 1 || in->counts ? mass_log(cx, in->mass[origin]) : 0;
    if (log_mass == -INFINITY)
      continue;
    if (!resize)
      append(&b, node_count(in->counts, node), origin, log_mass);
    else if (in->counts)
      append_copy(&b, grid_window(cx, in->counts, node), origin, log_mass);
    else
      append_window(cx, &b, node, origin, log_mass, y, eta);
  }
  for (int c = 1; c < b.source.n; c++)
    b.source.span = fmax(b.source.span,
                         fabs(b.source.cell[c].young - b.source.cell[0].young));
  return b.source;
}

/* Small counts keep meeting the same few hundred transitions. After a large
 * missing count every latent node meets the same few thousand, and more if the
 * total changes. */
static unsigned transition_slots(const age_chain *chain) {
  const bool hidden =
      chain->most_count > 30 && hidden_counts(chain, 0, chain->n) > 0;
  return !hidden ? 512 : chain->sizes ? 65536 : 16384;
}

struct transition_cache {
  unsigned slots; /* a power of two */
  transition slot[];
};

const transition *transition_from(const context *cx,
                                  const markov_source *source, double young,
                                  double y) {
  struct transition_cache *cache = cx->caches->transitions;
  if (!cache) {
    const unsigned slots = transition_slots(cx->chain);
    cache = cx->caches->transitions =
        (struct transition_cache *)scratch(slots + 1, sizeof(transition));
    cache->slots = slots;
  }
  const int phase = cx->chain->phases > 1 ? cx->t % cx->chain->phases : 0;
  const unsigned key =
      0x9E3779B1U * (unsigned)young + 0x85EBCA6BU * (unsigned)y;
  transition *slot = cache->slot + ((key >> 16) & (cache->slots - 1));
  if (slot->young != young || slot->y != y || slot->phase != phase ||
      slot->size != cx->size + 1 || slot->arrivals != source->arrivals ||
      slot->dispersion != source->dispersion) {
    const double *h = hazard_at(cx->chain, cx->t);
    const count_pair pair = {young, cx->size - young, h[0], h[cx->order],
                             source->arrivals};
    *slot = (transition){cx->size + 1,       phase, young, y, source->arrivals,
                         source->dispersion, 0,     0,     0};
    double terms = 0;
    if (source->dispersion > 0) {
      slot->log_prob = negbin_pair_log(
          young, h[0], source->arrivals, source->dispersion, y, &slot->renewed,
          cx->wants.score ? &slot->rising : NULL, &terms);
    } else {
      slot->log_prob = pair_sum_log(&pair, y, &slot->renewed);
      terms = 2.5 * sqrt(fmin(fmin(young, y), 20000));
    }
    filter_work(cx, 200 + 10 * terms);
  }
  return slot;
}

void markov_set_count(const context *cx, markov_source *source, double y) {
  source->y = y;
  source->slope = NAN;
  for (int c = 0; c < source->n; c++) {
    struct markov_cell *cell = source->cell + c;
    const transition *move = transition_from(cx, source, cell->young, y);
    cell->log_joint = cell->log_mass + move->log_prob;
    cell->renewed = move->renewed;
    cell->rising = move->rising;
  }
}
