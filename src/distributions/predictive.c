#include "distributions/predictive.h"

/* The mean, the second to fourth central moments, and the sum of the squared
 * probabilities. */
static void distribution_moments(const count_distribution *dist,
                                 double *moment) {
  const count_block *end = dist->block + dist->blocks;
  const double origin = dist->blocks > 0 ? dist->block[dist->blocks / 2].lo : 0;
  memset(moment, 0, 5 * sizeof(double));
  for (int pass = 0; pass < 2; pass++) {
    for (const count_block *b = dist->block; b < end; b++) {
      for (int i = b->half == 0; i < (b->half == 0 ? 2 : 3); i++) {
        const double p = block_weight(b->half, i) * b->prob[i];
        const double k = b->lo - origin + (double)i * b->half;
        const double d = k - moment[0], square = d * d * p;
        if (pass == 0) {
          moment[0] += k * p;
          continue;
        }
        moment[1] += square;
        moment[2] += square * d;
        moment[3] += square * d * d;
        moment[4] += p * b->prob[i];
      }
    }
  }
  moment[0] += origin;
}

static count_distribution
distribution_of_array(predictive *out, const double *prob, int lo, int count) {
  arena_reset(&out->brief);
  return count_distribution_of_array(&out->brief, prob, lo, count);
}

void predictive_moments(predictive *out, int t, const double *prob, int lo,
                        int count) {
  const count_distribution dist = distribution_of_array(out, prob, lo, count);
  double moment[5];
  distribution_moments(&dist, moment);
  out->mean[t] = moment[0];
  out->variance[t] = moment[1];
  if (is_exact(out->y[t])) {
    const int at = out->y[t].lo - lo;
    out->log_prob[t] = at >= 0 && at < count ? log(prob[at]) : -INFINITY;
  }
}

/* The sum of (base + the block's cumulative probability)^2 over from ... to. */
static double squared_misses(const count_block *b, int from, int to,
                             double base) {
  if (from > to)
    return 0;
  const int half = (to - from) / 2;
  const double last = base + block_cumulative(b, to);
  double sum = from + 2 * half < to || half == 0 ? last * last : 0;
  for (int i = 0; i < 3 && from < to; i++) {
    const double miss = base + block_cumulative(b, from + i * half);
    sum += block_weight(half, i) * miss * miss;
  }
  return sum;
}

/* The same over counts from ... to that lie in no block. */
static double flat_misses(double from, double to, double y, double cdf) {
  return fmax(fmin(to, y - 1) - from + 1, 0) * cdf * cdf +
         fmax(to - fmax(from, y) + 1, 0) * (1 - cdf) * (1 - cdf);
}

void distribution_tails(const count_distribution *dist, observation y,
                        double *below, double *above) {
  *below = *above = 0;
  for (const count_block *b = dist->block; b < dist->block + dist->blocks;
       b++) {
    const int end = block_end(b);
    if (b->lo < y.lo)
      *below += block_cumulative(b, min_int(end, y.lo - 1));
    if (end > y.hi)
      *above += block_cumulative(b, end) -
                (b->lo > y.hi ? 0 : block_cumulative(b, y.hi));
  }
}

static void score(const count_distribution *dist, int y, double squares,
                  double *summary, size_t rows) {
  double own = 0, rps = 0, cdf = 0, next = 0;
  for (const count_block *b = dist->block; b < dist->block + dist->blocks;
       b++) {
    const int end = block_end(b);
    if (next < b->lo)
      rps += flat_misses(next, b->lo - 1.0, y, cdf);
    rps += squared_misses(b, b->lo, min_int(end, y - 1), cdf) +
           squared_misses(b, max_int(b->lo, y), end, cdf - 1);
    if (b->lo <= y && y <= end)
      own = block_prob(b, y);
    cdf += block_cumulative(b, end);
    next = end + 1.0;
  }
  summary[SUMMARY_RPS * rows] = rps + flat_misses(next, y, y, 1);
  summary[SUMMARY_BRIER * rows] = 1 + squares - 2 * own;
}

/* The allowance keeps rounding from moving a quantile that falls exactly on a
 * jump, as in qbinom(). */
int distribution_quantile(const count_distribution *dist, double prob) {
  const count_block *b = dist->block;
  double left = prob * (1 - 1e-13);
  for (; b < dist->block + dist->blocks - 1; b++) {
    const double mass = block_cumulative(b, block_end(b));
    if (mass >= left)
      break;
    left -= mass;
  }
  int lo = b->lo;
  for (int hi = block_end(b); lo < hi;) {
    const int middle = lo + (hi - lo) / 2;
    if (block_cumulative(b, middle) < left)
      lo = middle + 1;
    else
      hi = middle;
  }
  return lo;
}

void predictive_record(predictive *out, int t, const count_distribution *dist) {
  const size_t rows = (size_t)(out->n - out->first);
  const size_t row = (size_t)(t - out->first);
  double *summary = out->summary + row, moment[5];
  distribution_moments(dist, moment);
  const double variance = moment[1];
  const bool varies = variance > 1e-100;
  summary[SUMMARY_SKEW * rows] = varies ? moment[2] / pow(variance, 1.5) : 0;
  summary[SUMMARY_KURTOSIS * rows] =
      varies ? moment[3] / (variance * variance) : 1;
  const observation y = out->y[t];
  if (!is_missing(y)) {
    double below, above;
    distribution_tails(dist, y, &below, &above);
    summary[SUMMARY_BELOW * rows] = below;
    summary[SUMMARY_ABOVE * rows] = above;
    const double u = out->uniform ? out->uniform[t] : 0.5;
    summary[SUMMARY_COUNT * rows] =
        is_exact(y)
            ? y.lo
            : nearest_count(y, distribution_quantile(
                                   dist, below + u * (1 - below - above)));
  }
  if (is_exact(y))
    score(dist, y.lo, moment[4], summary, rows);
  for (int i = 0; i < out->quantiles && dist->blocks > 0; i++)
    out->quantile[row + rows * (size_t)i] =
        distribution_quantile(dist, out->quantile_prob[i]);
  if (out->dist)
    out->dist[row] = count_distribution_copy(&out->kept, dist);
  else if (out->width > 0)
    count_distribution_write(dist, out->width, out->pmf + row, rows);
}

void predictive_record_array(predictive *out, int t, const double *prob, int lo,
                             int count) {
  const count_distribution dist = distribution_of_array(out, prob, lo, count);
  predictive_record(out, t, &dist);
}
