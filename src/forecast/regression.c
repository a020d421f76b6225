#include "forecast/regression.h"

#include "numeric/linear_algebra.h"

/* Forecasts settle to within their sampling error by then. */
#define ROUNDS 10

/* The prior precision of each coefficient, for the mean and the dispersion. */
#define MEAN_PENALTY 2.0
#define SPREAD_PENALTY 0.3

/* Huber's weights begin at a deviance residual of 2. A Pearson residual beyond
 * 6 is cut too, since the deviance grows only slowly with a large count. */
#define HUBER 2.0
#define MOST_PEARSON 6.0

/* An origin needs this many counts before its state says anything, unless the
 * series is new, when that is just what there is to learn. */
#define LEAST_COUNTS 3

/* One zero in a sample stands for this many at most. */
#define MOST_THINNING 12

/* So few rows would only add noise to the priors. */
#define FEWEST_ROWS 3

typedef struct {
  regression_row row;
  double y, weight, underdispersion;
} training_case;

typedef struct {
  training_case *cases;
  int count;
  double effective_size; /* the independent counts that they amount to */
} training_set;

/* Loops run in blocks of this many, which compilers turn into vector
 * instructions. It divides the columns of the mean. */
#define BLOCK 4

static inline double dot(const double *a, const double *b, int n) {
  double sum[BLOCK] = {0};
  int j = 0;
  for (; j + BLOCK <= n; j += BLOCK)
    for (int k = 0; k < BLOCK; k++)
      sum[k] += a[j + k] * b[j + k];
  for (; j < n; j++)
    sum[0] += a[j] * b[j];
  return (sum[0] + sum[1]) + (sum[2] + sum[3]);
}

double regression_mean(const pooled_regression *fit,
                       const regression_row *row) {
  const double eta = row->mean_prior + dot(row->mean, fit->mean, MEAN_COLUMNS);
  return fit->family->mean(exp(clamp(eta, -30, 25)), row->total);
}

/* Below the lower limit the distribution is Poisson for any count up to a
 * million. */
static double regression_dispersion(const pooled_regression *fit,
                                    const regression_row *row) {
  return exp(
      clamp(row->spread_prior + dot(row->spread, fit->spread, SPREAD_COLUMNS),
            -14, 4));
}

/* A gamma factor whose variance is over 1 has its mode at 0. That suits lumpy
 * counts, whose dispersion is large from the first step. But doubt about a
 * trend should not make 0 the likeliest count of a growing epidemic. So the
 * dispersion rises with the steps only to 1, or to this many times that of the
 * first step. */
#define MOST_WIDENING 2

/* `extra` is added to the dispersion. */
static count_parameters row_distribution(const pooled_regression *fit,
                                         const regression_row *row,
                                         double extra, double underdispersion) {
  double first = row->spread_prior - row->spread_rise;
  for (int j = 0; j < SPREAD_TERMS; j++)
    first += (row->spread[j] + row->spread[SPREAD_TERMS + j]) * fit->spread[j];
  first = exp(clamp(first, -14, 4));
  const double mean = regression_mean(fit, row);
  const double excess =
      fit->family->excess(mean, row->total,
                          fmin(regression_dispersion(fit, row) + extra,
                               fmax(1, MOST_WIDENING * first)) +
                              row->noise);
  const count_parameters x = {fit->family, mean, excess - (1 - underdispersion),
                              row->total};
  return x;
}

count_parameters regression_distribution(const pooled_regression *fit,
                                         const regression_row *row,
                                         const series_state *state,
                                         bool unseen) {
  double variance = 0;
  for (size_t j = 0; unseen && j < MEAN_COLUMNS; j++)
    variance += row->mean[j] * dot(fit->covariance + j * MEAN_COLUMNS,
                                   row->mean, MEAN_COLUMNS);
  return row_distribution(fit, row, fmin(variance, 1), state->underdispersion);
}

/* A number in [0, 1) that depends on a series' counts alone, so that its sample
 * of rows does not depend on its place in the pool. */
static double series_phase(const series_pool *pool, int i) {
  unsigned int hash = 2166136261U;
  for (size_t cell = pool->first[i]; cell < pool->first[i + 1]; cell++)
    hash = (hash ^ (unsigned int)pool->y[cell]) * 16777619U;
  return (hash >> 8) / 16777216.0;
}

/* The weight of an origin at each time. One a quarter of the record back has
 * half that of the last. */
static double *recency_weights(const series_pool *pool) {
  int last = 1;
  for (int i = 0; i < pool->series; i++)
    last =
        max_int(last, pool->time[pool->first[i] + (size_t)pool->known[i] - 1]);
  double *weight = scratch_doubles(pool->times + 1.0);
  for (int time = 1; time <= last; time++)
    weight[time] = pow(0.5, 4.0 * (last - time) / last);
  return weight;
}

/* A systematic sample of the pairs of origin and step, in proportion to their
 * weights, or all of them if they are few. Steps follow the golden ratio, which
 * spreads them evenly and falls in with no cycle. */
static training_set sample_cases(const row_source *source, double most) {
  const series_pool *pool = source->pool;
  const double *recency = recency_weights(pool), golden = 0.6180339887498949;
  double seen = 0, positive = 0, pairs = 0, weighted = 0, work = 0;
  for (int i = 0; i < pool->series; i++) {
    for (int t = 0; t < pool->known[i]; t++) {
      const size_t cell = pool->first[i] + (size_t)t;
      const int steps = min_int(source->horizon, pool->known[i] - 1 - t);
      seen += pool->y[cell] >= 0;
      positive += pool->y[cell] > 0;
      pairs += pool->y[cell] >= 0 ? steps : 0;
      weighted += pool->y[cell] >= 0 ? steps * recency[pool->time[cell]] : 0;
    }
  }
  /* In a sparse pool the counts above 0 tell the most. So more pairs are drawn,
   * and only one in so many of their zeros is kept, with that weight. */
  const double thinning =
      pairs > most
          ? floor(clamp((seen - positive) / (positive + 1), 1, MOST_THINNING))
          : 1;
  const double drawn = most * seen / (positive + (seen - positive) / thinning);
  const double room =
      fmin(pairs, (thinning > 1 ? 1.5 : 1.1) * most + pool->series);
  training_set set = {(training_case *)scratch(room, sizeof(training_case)), 0,
                      0};
  series_state *state = (series_state *)scratch(pool->longest, sizeof *state);
  double total = 0, usable = 0;
  for (int i = 0; i < pool->series; i++) {
    const int *y = pool->y + pool->first[i],
              *time = pool->time + pool->first[i];
    double due = series_phase(pool, i), turn = fmod(1000 * due, 1),
           zeros = floor(fmod(1e6 * due, thinning));
    series_states(pool, i, state);
    for (int t = 0; t < pool->known[i] - 1; t++) {
      if (y[t] < 0 || (state[t].counts < LEAST_COUNTS && !state[t].is_new))
        continue;
      const int steps = min_int(source->horizon, pool->known[i] - 1 - t);
      const double weight = recency[time[t]],
                   rate = pairs > most ? fmin((thinning > 1 ? drawn : most) *
                                                  weight / weighted,
                                              1)
                                       : 1;
      due += rate * steps;
      const int taken = min_int((int)due, steps);
      due -= taken;
      turn = fmod(turn + golden, 1);
      for (int k = 0; k < taken && set.count < room; k++) {
        const int target = t + 1 + (int)((k + turn) * steps / taken);
        if (target >= pool->known[i] || y[target] < 0)
          continue;
        const double stands_for = y[target] == 0 ? thinning : 1;
        if (stands_for > 1 && fmod(++zeros, thinning) != 0)
          continue;
        training_case *next = set.cases + set.count++;
        regression_row_at(source, i, state + t, target, &next->row);
        next->y = y[target];
        next->underdispersion = state[t].underdispersion;
        total += next->weight = stands_for * weight / rate;
        usable += stands_for / rate;
      }
    }
    interrupt_check(&work, 60.0 * pool->known[i]);
  }
  /* Rows from nearby origins share their errors, so together they are worth the
   * counts over the root of the horizon. A short record has fewer rows. */
  set.effective_size = fmin(seen, 1.5 * usable / source->horizon);
  for (int c = 0; c < set.count; c++)
    set.cases[c].weight *= set.effective_size / sqrt(source->horizon) / total;
  return set;
}

static inline void add_multiple(double *restrict sum, const double *restrict x,
                                int n, double by) {
  int j = 0;
  for (; j + BLOCK <= n; j += BLOCK)
    for (int k = 0; k < BLOCK; k++)
      sum[j + k] += by * x[j + k];
  for (; j < n; j++)
    sum[j] += by * x[j];
}

/* Adds weight x x' to the lower triangle of `information`, and to a little of
 * the upper one. */
WIDE_LOOP static void add_square(const double *x, int n, double weight,
                                 double *information) {
  for (int j = 0; j < n; j++)
    if (x[j] != 0)
      add_multiple(information + (size_t)j * (size_t)n, x,
                   min_int(j / BLOCK * BLOCK + BLOCK, n), weight * x[j]);
}

/* Replaces that triangle by the inverse of its matrix. */
static void invert_lower(double *information, int n) {
  for (int j = 0; j < n; j++)
    for (int k = 0; k < j; k++)
      information[k * n + j] = information[j * n + k];
  invert_positive(information, n);
}

/* Replaces `score` by the Newton step. */
static void newton_step(const double *inverse, double *score, int n) {
  double step[MEAN_COLUMNS];
  for (int j = 0; j < n; j++)
    step[j] = dot(inverse + (size_t)j * (size_t)n, score, n);
  memcpy(score, step, sizeof(double) * (size_t)n);
}

/* One round of Fisher scoring for both sets of coefficients. The first rounds
 * take shorter steps, while the dispersion is still far out. The mean's
 * information is most of the cost, and after those is found every third round.
 */
static void scoring_round(const training_set *set, int series, int round,
                          pooled_regression *fit) {
  double score[MEAN_COLUMNS], spread_score[SPREAD_COLUMNS];
  double spread_information[SPREAD_COLUMNS * SPREAD_COLUMNS] = {0}, work = 0;
  const bool afresh = round <= 3 || round % 3 == 0;
  if (afresh)
    memset(fit->covariance, 0, sizeof(double) * MEAN_COLUMNS * MEAN_COLUMNS);
  for (int j = 0; j < MEAN_COLUMNS; j++) {
    const double penalty = MEAN_PENALTY * (is_shared_column(j) ? series : 1);
    if (afresh)
      fit->covariance[j * MEAN_COLUMNS + j] = penalty;
    score[j] = -penalty * fit->mean[j];
  }
  for (int j = 0; j < SPREAD_COLUMNS; j++) {
    spread_information[j * SPREAD_COLUMNS + j] = SPREAD_PENALTY;
    spread_score[j] = -SPREAD_PENALTY * fit->spread[j];
  }
  for (int c = 0; c < set->count; c++) {
    const training_case *one = set->cases + c;
    const double y = one->y, total = one->row.total,
                 mean = regression_mean(fit, &one->row),
                 learnt = regression_dispersion(fit, &one->row),
                 dispersion = learnt + one->row.noise,
                 share = learnt / dispersion,
                 slope = fit->family->variance(mean, total),
                 inflation = 1 + fit->family->excess(mean, total, dispersion);
    const count_score own = fit->family->score(y, mean, total, dispersion);
    const double huber = fmin(1, HUBER / sqrt(fmax(own.deviance, 1e-9)));
    const double weight = one->weight * huber / inflation *
                          fmin(1, MOST_PEARSON * sqrt(slope * inflation) /
                                      fmax(fabs(y - mean), 1e-300));
    add_multiple(score, one->row.mean, MEAN_COLUMNS, weight * (y - mean));
    if (afresh)
      add_square(one->row.mean, MEAN_COLUMNS, weight * slope, fit->covariance);
    add_multiple(spread_score, one->row.spread, SPREAD_COLUMNS,
                 one->weight * huber * huber * share * own.score);
    add_square(one->row.spread, SPREAD_COLUMNS,
               one->weight * share * share * own.information,
               spread_information);
    interrupt_check(&work, 800);
  }
  if (afresh)
    invert_lower(fit->covariance, MEAN_COLUMNS);
  invert_lower(spread_information, SPREAD_COLUMNS);
  newton_step(fit->covariance, score, MEAN_COLUMNS);
  newton_step(spread_information, spread_score, SPREAD_COLUMNS);
  double squares = 0;
  for (int c = 0; c < set->count; c++)
    squares +=
        pow(dot(set->cases[c].row.spread, spread_score, SPREAD_COLUMNS), 2);
  for (int j = 0; j < MEAN_COLUMNS; j++)
    fit->mean[j] += (round < 2 ? 0.6 : 0.9) * score[j];
  for (int j = 0; j < SPREAD_COLUMNS; j++)
    fit->spread[j] +=
        spread_score[j] / fmax(1, sqrt(ratio_or_zero(squares, set->count)));
}

int fit_regression(const row_source *source, double most,
                   pooled_regression *fit) {
  training_set set = sample_cases(source, most);
  if (set.count <= FEWEST_ROWS)
    set.count = 0;
  for (int round = 0; round < (set.count > 0 ? ROUNDS : 1); round++)
    scoring_round(&set, source->pool->series, round, fit);
  error_tally tally = tally_new();
  double work = 0;
  for (int c = 0; c < set.count; c++) {
    const training_case *one = set.cases + c;
    const count_parameters x =
        row_distribution(fit, &one->row, 0, one->underdispersion);
    tally_error(&tally, one->y, one->weight, &x);
    interrupt_check(&work, 1000);
  }
  calibrate(&tally, set.effective_size, fit->calibration);
  return set.count;
}
