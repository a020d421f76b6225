/* Finds a distribution of blocks from a few of its log probabilities. The
 * counts are covered by panels, outward from the mean. On each, a polynomial
 * through the Chebyshev points stands for the logarithms if it predicts two of
 * them from the rest, and otherwise the panel is halved. */
#include "distributions/count_distribution.h"

#include <Rmath.h>
#include <stdlib.h>

#define POINTS 17

/* A panel this narrow costs little more count by count. */
#define DENSE_PANEL 26

/* A distribution on so few counts is kept whole, with its farthest tails. */
#define DENSE_DISTRIBUTION 64

/* A stretch of counts with less probability is left out. */
#define NEGLIGIBLE 1e-17

/* More probability than this is no error of interpolation. */
#define MOST_MISSED 1e-5

/* A block's half width, in units of the distance over which the probability
 * changes by a factor of e. Its error goes as the cube of this. */
#define BLOCK_SHARE 0.005

typedef struct {
  const count_function *function;
  arena *memory;
  count_distribution dist;
  int room;
  double total, peak;
} builder;

/* Newton's form, in x = (count - lo) * scale. */
typedef struct {
  double lo, scale, point[POINTS], coef[POINTS];
} polynomial_panel;

static void append(builder *b, count_block block) {
  b->dist.block = (count_block *)arena_extend(
      b->memory, b->dist.block, b->dist.blocks, &b->room, sizeof(count_block));
  b->dist.block[b->dist.blocks++] = block;
  b->total += block_cumulative(&block, block_end(&block));
}

static double append_single(builder *b, int k) {
  const double p = exp(b->function->log_prob(b->function->data, k));
  const count_block single = {k, 0, {p, p, p}};
  if (p > 0)
    append(b, single);
  return p;
}

/* The value, and unless NULL the first two derivatives by the count. */
static double evaluate(const polynomial_panel *panel, double count,
                       double *slopes) {
  const double x = (count - panel->lo) * panel->scale;
  double value = 0, first = 0, second = 0;
  for (int i = POINTS - 1; i >= 0; i--) {
    const double d = x - panel->point[i];
    if (slopes) {
      second = second * d + 2 * first;
      first = first * d + value;
    }
    value = value * d + panel->coef[i];
  }
  if (slopes) {
    slopes[0] = first * panel->scale;
    slopes[1] = second * panel->scale * panel->scale;
  }
  return value;
}

/* Returns the error of predicting the last two points, and sets *top to the
 * largest probability met. */
static double fit_panel(const builder *b, int lo, int hi,
                        polynomial_panel *panel, double *top) {
  /* Far apart first, which keeps the divided differences stable. */
  static const int turn[POINTS] = {0, 16, 7,  11, 4, 13, 2, 9, 14,
                                   5, 1,  15, 10, 6, 12, 8, 3};
  double error = 0;
  panel->lo = lo;
  panel->scale = 4.0 / (hi - lo);
  *top = -INFINITY;
  for (int i = 0; i < POINTS; i++) {
    /* Each point is at least one past the one before. */
    const double share = (1 - cospi(turn[i] / (POINTS - 1.0))) / 2;
    const int k = lo + turn[i] + (int)nearbyint(share * (hi - lo - POINTS + 1));
    double value = b->function->log_prob(b->function->data, k), product = 1;
    *top = fmax(*top, value);
    panel->point[i] = (k - lo) * panel->scale;
    for (int j = 0; j < i; j++) {
      value = (value - panel->coef[j]) / (panel->point[i] - panel->point[j]);
      product *= panel->point[i] - panel->point[j];
    }
    panel->coef[i] = value;
    if (i >= POINTS - 2)
      error += fabs(value * product);
  }
  *top = exp(*top);
  return error;
}

static void append_panel(builder *b, const polynomial_panel *panel, int lo,
                         int hi) {
  for (int k = lo; k <= hi;) {
    double slopes[2];
    const double p = exp(evaluate(panel, k, slopes));
    const double rate =
        fmax(fmax(fabs(slopes[0]), sqrt(fabs(slopes[1]))), panel->scale);
    /* The tails can afford a larger relative error. */
    const double slack = fmin(sqrt(sqrt(b->peak / p)), 20);
    const int half = (int)fmin(BLOCK_SHARE * slack / rate, (hi - k) / 2.0);
    count_block block = {k, half, {p, p, p}};
    for (int i = 1; half > 0 && i < 3; i++)
      block.prob[i] = exp(evaluate(panel, k + i * half, NULL));
    append(b, block);
    k = block_end(&block) + 1;
  }
}

/* Adds counts lo ... hi, and returns the probability at the end on `side`. */
static double cover(builder *b, int lo, int hi, int side) {
  if (hi - lo < DENSE_PANEL) {
    double ends[2] = {0, 0};
    for (int k = lo; k <= hi; k++) {
      ends[k > lo] = append_single(b, k);
      b->peak = fmax(b->peak, ends[k > lo]);
    }
    return ends[side > 0 && hi > lo];
  }
  /* The logarithms are singular just beyond both ends of the support. */
  const double most = b->function->most;
  double middle = lo + (hi - lo) / 2.0;
  if (hi > 3.0 * (lo + 4)) {
    middle = fmax(sqrt((lo + 4.0) * hi), fmin(lo + DENSE_PANEL - 1, hi - 1));
  } else if (most - lo > 3 * (most - hi + 4)) {
    middle = fmin(most - sqrt((most - hi + 4) * (most - lo)), hi - DENSE_PANEL);
  } else {
    polynomial_panel panel;
    double top;
    const double error = fit_panel(b, lo, hi, &panel, &top);
    b->peak = fmax(b->peak, top);
    if (error < 1 && error * top <= b->function->noise * b->peak) {
      append_panel(b, &panel, lo, hi);
      return exp(evaluate(&panel, side > 0 ? hi : lo, NULL));
    }
    if (!(top * (hi - lo) > NEGLIGIBLE))
      return 0;
  }
  /* The half nearer the mean goes first, to set the peak. */
  const int split = (int)middle;
  if (side > 0) {
    cover(b, lo, split, side);
    return cover(b, split + 1, hi, side);
  }
  cover(b, split + 1, hi, side);
  return cover(b, lo, split, side);
}

static bool is_whole_distribution(const builder *b) {
  return b->total > 1 - 1e-7;
}

/* Covers counts from *next toward one end, until they cannot matter even to its
 * variance, or with `to_end` until the total is found. */
static void march(builder *b, double *next, int side, bool to_end) {
  const count_function *fn = b->function;
  const double sd = fn->sd + 1, end = side > 0 ? fn->most - 1 : 1;
  while (side * (end - *next) >= 0 && !(to_end && is_whole_distribution(b))) {
    const double away = fabs(*next - fn->mean);
    const double width = ceil(fmax(3 * sd, away / 2));
    const double far =
        side > 0 ? fmin(*next + width, end) : fmax(*next - width, end);
    const double p =
        cover(b, (int)fmin(*next, far), (int)fmax(*next, far), side);
    *next = far + side;
    if (!to_end && p * width * pow(1 + away / sd, 2) < 10 * NEGLIGIBLE)
      return;
  }
}

static int by_count(const void *a, const void *b) {
  const int x = ((const count_block *)a)->lo, y = ((const count_block *)b)->lo;
  return (x > y) - (x < y);
}

count_distribution count_distribution_of_function(arena *memory,
                                                  const count_function *fn) {
  builder b = {fn, memory, {0, NULL}, 0, 0, 0};
  if (fn->most <= DENSE_DISTRIBUTION) {
    for (int k = 0; k <= fn->most; k++)
      append_single(&b, k);
  } else {
    if (!(fn->mean <= fn->most))
      stop_work();
    append_single(&b, 0);
    double up = fmin(fmax(floor(fn->mean), 1), fn->most - 1), down = up - 1;
    /* A second round looks past a valley, if probability is still missing. */
    for (int round = 0; round < 2 - fn->provisional; round++) {
      march(&b, &down, -1, round);
      march(&b, &up, 1, round);
      if (round == 0 && up == fn->most && !fn->censored)
        append_single(&b, (int)up++);
    }
    const double rest = 1 - b.total;
    if (up == fn->most && fn->censored && rest > MOST_MISSED)
      append(&b, (count_block){fn->most, 0, {rest, rest, rest}});
    else if (up == fn->most)
      append_single(&b, fn->most);
    if (b.dist.blocks > 0)
      qsort(b.dist.block, (size_t)b.dist.blocks, sizeof(count_block), by_count);
  }
  if (fn->provisional && !is_whole_distribution(&b))
    return (count_distribution){0, NULL};
  /* Only counts beyond an integer's range can have been missed. */
  if (!(b.total > 1 - MOST_MISSED))
    stop_work();
  for (int i = 0; i < b.dist.blocks; i++)
    for (int j = 0; j < 3; j++)
      b.dist.block[i].prob[j] /= b.total;
  return b.dist;
}
