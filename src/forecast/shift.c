#include "forecast/shift.h"

/* The level remembers about 50 counts, and its errors about 100. Nothing is
 * looked for until so many errors show how steady the series is. */
#define LEVEL_DECAY 0.98
#define ERROR_DECAY 0.99
#define LEAST_ERRORS 15

/* The CUSUM adds up what errors exceed one standard deviation by. An error
 * counts as 4 at most, so passing the limit takes four counts, and chance does
 * so less than once in ten million. */
#define ALLOWANCE 1
#define MOST_ERROR 4
#define LIMIT 9

/* A series that wanders has long runs anyway, so an error is measured in the
 * long-run standard deviation of an AR(1). */
static double standard_error(const shift_detector *x, double variance) {
  const double rho = clamp(x->products / (x->squares + 2), 0, 0.95);
  return sqrt(variance * (1 + rho) / (1 - rho));
}

const level_run *detect_shift(shift_detector *x, const count_family *family,
                              int t, double y, double total, double factor) {
  const double expected = factor * family->denominator(y, total);
  const double level = (x->level.top + 0.5) / (x->level.bottom + 0.01);
  const double error =
      x->level.bottom > 0
          ? family->stabilised(y, total) -
                family->stabilised(family->mean(level * factor, total), total)
          : 0;
  const double variance = fmax((x->squares + 2) / (x->count + 2), 1);
  const level_run *found = NULL;
  for (int side = 0; side < 2 && x->count > LEAST_ERRORS; side++) {
    level_run *run = x->runs + side;
    /* A run that has only just begun is no part of a shift that follows it. */
    if (run->statistic < ALLOWANCE || run->statistic > LIMIT)
      *run = (level_run){.from = t,
                         .statistic = run->statistic * (run->statistic < LIMIT),
                         .scale = standard_error(x, variance)};
    const double z = clamp(error / run->scale, -MOST_ERROR, MOST_ERROR);
    run->statistic = fmax(run->statistic + (side ? -z : z) - ALLOWANCE, 0);
    run->counts++;
    discount(&run->level, 1, y, expected);
    found = run->statistic > LIMIT ? run : found;
  }
  /* A shift must not hide itself by raising the variance. */
  const double limit = x->count > 5 ? 3 * sqrt(variance) : INFINITY,
               kept = clamp(error, -limit, limit);
  x->squares = ERROR_DECAY * x->squares + kept * kept;
  x->products = ERROR_DECAY * x->products + kept * x->last;
  x->count = ERROR_DECAY * x->count + 1;
  x->last = kept;
  discount(&x->level, LEVEL_DECAY, y, expected);
  if (found)
    x->level = found->level;
  return found;
}
