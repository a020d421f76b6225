#include "forecast/spikes.h"

/* A count is measured against the second highest of so many on each side, so
 * that two spikes close together do not hide each other. It is high at twice
 * that, and a spike at four times. */
#define NEIGHBOURS 3
#define HIGH_RATIO 2
#define SPIKE_RATIO 4

/* Added to both counts of that ratio, so that 9 beside 1 is no spike. */
#define SMALL_COUNT 5

/* Fewer than this in a pool are left to the search for outliers. */
#define LEAST_SPIKES 3

typedef struct {
  double first, second;
} highest;

static highest with_rates(highest top, const double *rate, int from, int to) {
  for (int t = from; t < to; t++) {
    top.second = fmax(top.second, fmin(top.first, rate[t]));
    top.first = fmax(top.first, rate[t]);
  }
  return top;
}

static double exposure_of(const series_pool *pool, size_t cell) {
  return exp(offset_of(pool, cell) + effect_of(pool, cell)) *
         (pool->total ? pool->total[cell] : 1);
}

static double height_above(const series_pool *pool, size_t cell, double rate) {
  return (pool->y[cell] + SMALL_COUNT) /
         (rate * exposure_of(pool, cell) + SMALL_COUNT);
}

/* The higher rate of those a cycle before and after step t of series i. */
static double rate_in_season(const series_pool *pool, int i, int t, int cycle) {
  double rate = 0;
  for (int other = t - cycle; other <= t + cycle; other += 2 * cycle) {
    const size_t cell = pool->first[i] + (size_t)other;
    if (other >= 0 && other < pool->known[i])
      rate = fmax(rate, pool->y[cell] / exposure_of(pool, cell));
  }
  return rate;
}

void find_spikes(const series_pool *pool, int cycle, int outliers, int *spike) {
  double *rate = scratch_doubles(pool->longest), work = 0;
  int *step = scratch_ints(pool->longest);
  double spikes = 0, high = 0, lasting = 0;
  for (int i = 0; i < pool->series; i++) {
    int n = 0;
    for (int t = 0; t < pool->known[i]; t++) {
      const size_t cell = pool->first[i] + (size_t)t;
      if (pool->y[cell] >= 0) {
        rate[n] = pool->y[cell] / exposure_of(pool, cell);
        step[n++] = t;
      }
    }
    for (int k = NEIGHBOURS; k < n; k++) {
      const size_t cell = pool->first[i] + (size_t)step[k];
      const highest before =
          with_rates((highest){0, 0}, rate, k - NEIGHBOURS, k);
      if (rate[k] <= HIGH_RATIO * before.second)
        continue;
      const int end = min_int(k + 1 + NEIGHBOURS, n);
      /* At the end it may be the start of a rise, so any high count beside or
       * after it tells against a spike. */
      const double near =
          n - k > NEIGHBOURS
              ? with_rates(before, rate, k + 1, end).second
              : with_rates((highest){fmax(before.second, rate[k - 1]), 0}, rate,
                           k + 1, end)
                    .first;
      const double usual =
          fmax(near, cycle > 1 ? rate_in_season(pool, i, step[k], cycle) : 0);
      const double height = height_above(pool, cell, usual);
      spike[cell] = height > SPIKE_RATIO;
      spikes += spike[cell] && k < n - 1;
      high += !spike[cell] && height > HIGH_RATIO;
      lasting +=
          !spike[cell] && height_above(pool, cell, before.first) > SPIKE_RATIO;
    }
    interrupt_check(&work, 40.0 * pool->known[i]);
  }
  /* Where jumps last they are rises. Where far more counts are merely high,
   * these are the tail of lumpy demand, which the dispersion follows better. */
  if (spikes + outliers < LEAST_SPIKES || spikes < lasting || spikes < high / 2)
    memset(spike, 0, sizeof(int) * pool->first[pool->series]);
}
