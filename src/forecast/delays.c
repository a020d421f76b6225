#include "forecast/delays.h"

#include "forecast/pool.h"

/* A report has half its weight after this many periods, and none once that is
 * below the second. */
#define HALF_LIFE 12
#define LEAST_WEIGHT 0.03

/* The prior of the delays' factors has the weight of so many cases, and that of
 * each weekday's of the second. */
#define DELAY_CASES 1
#define WEEKDAY_CASES 10

/* In a pool, a series with many more cases a step than this counts for no more
 * than one with that many. Its shares vary for other reasons than chance. */
#define LARGE_SERIES 100

/* A change that came in no more periods than this is not expected again. */
#define FEW_PERIODS 1.5

/* Weighted sums over the reports: cases `observed`, and those `expected` for a
 * factor of 1. `noise` is the variance of the first, from its residuals. */
typedef struct {
  double *observed[STREAMS], *noise[STREAMS], *expected;
  double *net;     /* by delay within period */
  double *poisson; /* its variance by delay, for independent cases */
  double day_observed[2 * MOST_CYCLE], day_expected[2 * MOST_CYCLE];
} tally;

struct delay_fit {
  const report_table *x;
  delay_factors prior, pool, shrunk, *own;
  tally sums;
  double *waiting; /* `stay` to each power */
  double *weight, *level, *cases[STREAMS], work;
};

static int day_of(const report_table *x, int t, int delay) {
  return (t + delay) % x->cycle + (delay == 0 ? x->cycle : 0);
}

double share_by(const delay_fit *fit, const delay_factors *f, int stream, int t,
                int period) {
  const report_table *x = fit->x;
  const int row = t % x->cycle * x->open;
  const double *sums = f->sums[stream] + row;
  const int delay = period - t;
  if (period < x->times && delay < x->open)
    return delay < 0 ? 0 : sums[delay];
  const double left = period < x->times ? fit->waiting[delay - x->open + 1] : 0;
  return sums[x->open - 1] + f->by_delay[stream][x->open] * (1 - left);
}

/* Fills in the sums, after scaling the factors as delays.h has them. */
static void normalise(const report_table *x, delay_factors *f) {
  double gross = 0, net = 0;
  for (int d = 0; d <= x->open; d++) {
    gross += f->by_delay[ADDED][d];
    net += f->by_delay[ADDED][d] - f->by_delay[STRUCK][d];
  }
  for (int stream = 0; stream < STREAMS; stream++) {
    for (int d = 0; d <= x->open; d++)
      f->by_delay[stream][d] /= fmax(net, gross / 20);
    for (int t = 0; t < x->cycle; t++) {
      double sum = 0;
      for (int d = 0; d < x->open; d++) {
        sum += f->by_delay[stream][d] * f->by_day[day_of(x, t, d)];
        f->sums[stream][t * x->open + d] = sum;
      }
    }
  }
}

/* Each delay has `ratio` times the cases of the one before. */
static delay_factors new_factors(const report_table *x, double ratio) {
  delay_factors f;
  for (int stream = 0; stream < STREAMS; stream++) {
    f.by_delay[stream] = scratch_doubles(x->open + 1);
    f.sums[stream] = scratch_doubles((double)x->open * x->cycle);
  }
  for (int d = 0; d <= x->open; d++)
    f.by_delay[ADDED][d] = pow(ratio, fmin(d, 30));
  for (int j = 0; j < 2 * MOST_CYCLE; j++)
    f.by_day[j] = 1;
  normalise(x, &f);
  return f;
}

/* With no reports to go by, counts are taken to be complete at once. */
delay_fit *new_delay_fit(const report_table *x) {
  delay_fit *fit = (delay_fit *)scratch(1, sizeof *fit);
  *fit = (delay_fit){.x = x,
                     .prior = new_factors(x, 0),
                     .pool = new_factors(x, 0.5),
                     .shrunk = new_factors(x, 0.5),
                     .own = scratch(x->series, sizeof(delay_factors)),
                     .sums.expected = scratch_doubles(x->open + 1),
                     .sums.poisson = scratch_doubles(x->open + 1),
                     .sums.net = scratch_doubles((x->open + 1.0) * x->times),
                     .waiting = scratch_doubles(x->times + 1),
                     .weight = scratch_doubles(x->times),
                     .level = scratch_doubles(x->times)};
  for (int stream = 0; stream < STREAMS; stream++) {
    fit->sums.observed[stream] = scratch_doubles(x->open + 1);
    fit->sums.noise[stream] = scratch_doubles(x->open + 1);
    fit->cases[stream] = scratch_doubles((x->open + 1.0) * x->times);
  }
  for (int i = 0; i < x->series; i++)
    fit->own[i] = new_factors(x, 0.5);
  for (int k = 0; k <= x->times; k++)
    fit->waiting[k] = pow(x->stay, k);
  return fit;
}

int last_reported(const report_table *x, int series, int origin) {
  const int *status = x->status + (size_t)series * (size_t)x->times;
  while (origin >= 0 && status[origin] == PERIOD_CLOSED)
    origin--;
  return origin;
}

/* Weighs the periods up to `last`, and returns the first that has any weight.
 * The latest that teaches anything has a weight of 1. */
static int set_weights(double *weight, const int *status, int last) {
  const double decay = pow(0.5, 1.0 / HALF_LIFE);
  double next = 1;
  for (int p = last; p >= 0; p--) {
    if (status[p] != PERIOD_CLOSED && next < LEAST_WEIGHT)
      return p + 1;
    weight[p] = status[p] == PERIOD_CLOSED ? weight[p + 1]
                : status[p] == PERIOD_ODD  ? 0
                                           : next;
    next *= weight[p] > 0 || next < 1 ? decay : 1;
  }
  return 0;
}

/* Adds the `k`th report to the cases by period and delay. One that follows
 * closed periods is shared out among them, as the factors would have it. */
static void place_report(delay_fit *fit, const delay_factors *f,
                         const int *status, int k) {
  const report_table *x = fit->x;
  const int t = x->time[k], period = x->period[k],
            stream = x->count[k] < 0 ? STRUCK : ADDED;
  int from = period;
  while (from > t && status[from - 1] == PERIOD_CLOSED)
    from--;
  const double whole = from < period ? share_by(fit, f, stream, t, period) -
                                           share_by(fit, f, stream, t, from - 1)
                                     : 0;
  for (int p = whole > 0 ? from : period; p <= period; p++) {
    double part = 1;
    if (whole > 0)
      part = (share_by(fit, f, stream, t, p) -
              share_by(fit, f, stream, t, p - 1)) /
             whole;
    fit->cases[stream][p * (x->open + 1) + min_int(p - t, x->open)] +=
        part * fabs(x->count[k]);
  }
}

/* Adds one period's cases to the sums. `waiting` is the sum of the levels in
 * the open-ended class, each times the part of it that is still waiting. */
static void tally_period(delay_fit *fit, const delay_factors *f, int p,
                         double waiting, double weight) {
  const report_table *x = fit->x;
  tally *sums = &fit->sums;
  for (int d = 0; d <= min_int(p, x->open); d++) {
    const bool is_open = d == x->open;
    const int day = day_of(x, p - d, d);
    const double level = is_open ? waiting * (1 - x->stay) : fit->level[p - d],
                 exposure = level * (is_open ? 1 : f->by_day[day]);
    sums->expected[d] += weight * exposure;
    for (int stream = 0; stream < STREAMS; stream++) {
      const double cases = fit->cases[stream][p * (x->open + 1) + d],
                   error = weight * (cases - exposure * f->by_delay[stream][d]);
      sums->observed[stream][d] += weight * cases;
      sums->noise[stream][d] += error * error;
      sums->net[p * (x->open + 1) + d] +=
          (stream == ADDED ? weight : -weight) * cases;
      sums->poisson[d] += weight * weight * cases;
      if (!is_open) {
        sums->day_observed[day] += weight * cases;
        sums->day_expected[day] += weight * level * f->by_delay[stream][d];
      }
    }
  }
}

/* Tallies a series' periods from `first` to `last`. A time's level is its count
 * by then, over the share that should be in. */
static void tally_periods(delay_fit *fit, const delay_factors *f, int series,
                          int first, int last, bool pooled) {
  const report_table *x = fit->x;
  const int *status = x->status + (size_t)series * (size_t)x->times;
  const size_t width = (size_t)x->open + 1,
               cells = (size_t)(last + 1 - first) * width;
  memset(fit->level, 0, sizeof(double) * (size_t)x->times);
  for (int stream = 0; stream < STREAMS; stream++)
    memset(fit->cases[stream] + (size_t)first * width, 0,
           sizeof(double) * cells);
  for (int k = x->start[series]; k < x->start[series + 1]; k++) {
    if (x->period[k] <= last)
      fit->level[x->time[k]] += x->count[k];
    if (x->period[k] <= last && x->period[k] >= first)
      place_report(fit, f, status, k);
  }
  double waiting = 0, cases = 0;
  for (int t = first; pooled && t <= last; t++)
    cases += fmax(fit->level[t], 0) / (last + 1 - first);
  for (int p = 0; p <= last; p++) {
    const double seen =
        share_by(fit, f, ADDED, p, last) - share_by(fit, f, STRUCK, p, last);
    fit->level[p] = fmax(fit->level[p], 0) / fmax(seen, 1e-6);
    waiting = x->stay * waiting + (p < x->open ? 0 : fit->level[p - x->open]);
    if (p >= first)
      tally_period(fit, f, p, waiting,
                   fit->weight[p] / (1 + cases / LARGE_SERIES));
  }
  interrupt_check(&fit->work, 10.0 * (double)cells);
}

/* An odd period may restate the counts, so each stretch between two such is
 * tallied with levels of its own. */
static void tally_series(delay_fit *fit, const delay_factors *f, int series,
                         int origin, bool pooled) {
  const report_table *x = fit->x;
  int last = last_reported(x, series, origin);
  const int earliest = set_weights(
      fit->weight, x->status + (size_t)series * (size_t)x->times, last);
  while (last >= earliest) {
    int first = last + 1;
    while (first > earliest && fit->weight[first - 1] > 0)
      first--;
    if (first <= last)
      tally_periods(fit, f, series, first, last, pooled);
    last = min_int(first, last) - 1;
  }
}

static void clear_tally(tally *sums, int classes, int periods) {
  const size_t bytes = sizeof(double) * (size_t)classes;
  for (int stream = 0; stream < STREAMS; stream++) {
    memset(sums->observed[stream], 0, bytes);
    memset(sums->noise[stream], 0, bytes);
  }
  memset(sums->expected, 0, bytes);
  memset(sums->poisson, 0, bytes);
  memset(sums->net, 0, bytes * (size_t)periods);
  memset(sums->day_observed, 0, sizeof sums->day_observed);
  memset(sums->day_expected, 0, sizeof sums->day_expected);
}

/* Each half of the weekdays' factors is given a mean of 1. */
static void scale_days(const tally *sums, int cycle, const double *prior,
                       double *by_day) {
  double mean[2] = {0, 0};
  for (int j = 0; j < 2 * cycle; j++) {
    by_day[j] = (sums->day_observed[j] + WEEKDAY_CASES * prior[j]) /
                (sums->day_expected[j] + WEEKDAY_CASES);
    mean[j / cycle] += by_day[j] / cycle;
  }
  for (int j = 0; j < 2 * cycle; j++)
    by_day[j] /= mean[j / cycle];
}

static double net_cases(const tally *sums, int d) {
  return sums->observed[ADDED][d] - sums->observed[STRUCK][d];
}

/* How far the net change at a delay rests on few periods: 1 / m if it came in m
 * of them, and 0 if it is no lumpier than independent cases. */
static double lumpiness(const report_table *x, const tally *sums, int d) {
  double squares = -sums->poisson[d];
  for (int p = 0; p < x->times; p++)
    squares += pow(sums->net[p * (x->open + 1) + d], 2);
  return ratio_or_zero(fmax(squares, 0), pow(net_cases(sums, d), 2));
}

/* A revision that came once will not come again. So a net change is cut by as
 * much as it is lumpier than that of the commonest delay. */
static void scale_delays(const report_table *x, const tally *sums,
                         const delay_factors *prior, delay_factors *f) {
  int commonest = 0;
  for (int d = 0; d <= x->open; d++)
    if (net_cases(sums, d) > net_cases(sums, commonest))
      commonest = d;
  const double usual = lumpiness(x, sums, commonest);
  for (int d = 0; d <= x->open; d++) {
    const double lumps =
        fmin(fmax(FEW_PERIODS * (lumpiness(x, sums, d) - usual), 0), 1);
    const double cut = lumps * net_cases(sums, d);
    for (int stream = 0; stream < STREAMS; stream++) {
      const double cases =
          sums->observed[stream][d] - fmax(stream == ADDED ? cut : -cut, 0);
      f->by_delay[stream][d] =
          (fmax(cases, 0) + DELAY_CASES * prior->by_delay[stream][d]) /
          (sums->expected[d] + DELAY_CASES);
    }
  }
}

/* Iterative scaling over the series `from` to before `to`. With weekdays, every
 * other round is theirs, and the last is the delays'. */
static void scale_factors(delay_fit *fit, delay_factors *f,
                          const delay_factors *prior, int from, int to,
                          int origin, int rounds) {
  const report_table *x = fit->x;
  const tally *sums = &fit->sums;
  while (rounds-- > 0) {
    clear_tally(&fit->sums, x->open + 1, x->times);
    for (int series = from; series < to; series++)
      tally_series(fit, f, series, origin, to - from > 1);
    if (x->cycle > 1 && rounds % 2 == 1)
      scale_days(sums, x->cycle, prior->by_day, f->by_day);
    else
      scale_delays(x, sums, prior, f);
    normalise(x, f);
  }
}

const delay_factors *fit_pool(delay_fit *fit, int origin, int rounds) {
  scale_factors(fit, &fit->pool, &fit->prior, 0, fit->x->series, origin,
                rounds);
  return &fit->pool;
}

/* The James-Stein weight of the factors `f` that were tallied last: the part of
 * their chi-squared distance from the pool's that is not noise. */
static double own_weight(const delay_fit *fit, const delay_factors *f) {
  const tally *sums = &fit->sums;
  double distance = 1e-9, noise = 0;
  for (int stream = 0; stream < STREAMS; stream++)
    for (int d = 0; d <= fit->x->open; d++) {
      const double own = sums->expected[d] * f->by_delay[stream][d],
                   pooled = sums->expected[d] * fit->pool.by_delay[stream][d],
                   scale = own + pooled + 1;
      distance += (own - pooled) * (own - pooled) / scale;
      /* Weighted Poisson counts have about half their mean as variance. */
      noise += fmax(sums->noise[stream][d], pooled / 2) / scale;
    }
  return fmax(1 - noise / distance, 0);
}

const delay_factors *fit_series(delay_fit *fit, int series, int origin,
                                int rounds) {
  const report_table *x = fit->x;
  if (x->series == 1)
    return &fit->pool;
  delay_factors *own = fit->own + series, *shrunk = &fit->shrunk;
  scale_factors(fit, own, &fit->pool, series, series + 1, origin, rounds);
  const double weight = own_weight(fit, own);
  for (int stream = 0; stream < STREAMS; stream++)
    for (int d = 0; d <= x->open; d++)
      shrunk->by_delay[stream][d] =
          weight * own->by_delay[stream][d] +
          (1 - weight) * fit->pool.by_delay[stream][d];
  memcpy(shrunk->by_day, own->by_day, sizeof own->by_day);
  normalise(x, shrunk);
  return shrunk;
}
