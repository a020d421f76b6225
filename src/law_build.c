/* Builds the curves of law.h. */
#include "law.h"

#include <Rmath.h>

/* Knots this far apart in the score, and at most this ratio apart in the count,
 * leave an error of about a hundredth of a standard deviation between them. */
#define SCORE_STEP 0.4
#define COUNT_RATIO 1.35

/* The knots of a law from its moments reach about this score. */
#define REACH 5.6

/* Draws are followed more closely, since their shape can be anything. */
#define DRAW_STEP 0.1

/* The first two knots and the last are left for close_tails(). */
#define TAIL_KNOTS 3

static void add_knot(curve_writer *out, double score, double root) {
  if (out->score) {
    out->score[out->knots] = score;
    out->root[out->knots] = root;
  }
  out->knots++;
}

/* The slope from the knot `end` to the first that is a whole score away, which
 * the noise in one knot barely moves. */
static double end_slope(const curve_writer *out, int end, int other) {
  int j = end;
  while (j != other && fabs(out->score[j] - out->score[end]) < 1)
    j += other > end ? 1 : -1;
  return fabs(out->root[j] - out->root[end]) /
         fmax(fabs(out->score[j] - out->score[end]), 1);
}

/* Carries the curve out to the last scores, and no lower than X = 0. */
static void close_tails(curve_writer *out) {
  const int first = TAIL_KNOTS - 1, last = out->knots - 1;
  if (out->score) {
    const double down = end_slope(out, first, last),
                 up = end_slope(out, last, first);
    const double reach = fmin(out->score[first] + LAST_SCORE,
                              out->root[first] / fmax(down, 1e-9));
    out->score[0] = -LAST_SCORE;
    out->score[1] = fmax(out->score[first] - reach, -LAST_SCORE);
    out->root[0] = out->root[1] = fmax(out->root[first] - down * reach, 0);
    out->score[last + 1] = LAST_SCORE;
    out->root[last + 1] =
        out->root[last] + up * (LAST_SCORE - out->score[last]);
  }
  out->knots++;
}

static double share_score(double below, int n) {
  return qnorm(fmin(fmax(below, 0.5), n - 0.5) / n, 0, 1, true, false);
}

/* A knot stands between two distinct draws, unless it is close to the last
 * knot and the next draw is rare. Small counts all get theirs. */
void curve_of_draws(const double *sorted, int n, curve_writer *out) {
  double last = share_score(0, n);
  out->knots = TAIL_KNOTS - 1;
  if (sorted[0] > 0)
    add_knot(out, last, sqrt(sorted[0]));
  for (int i = 1, next = 1; i < n; i = next) {
    for (next = i + 1; next < n && sorted[next] == sorted[i];)
      next++;
    if (sorted[i] == sorted[i - 1])
      continue;
    const double score = share_score(i, n);
    if (sorted[i] <= 32 || score - last >= DRAW_STEP ||
        share_score(next, n) - score >= DRAW_STEP) {
      add_knot(out, score, sqrt((sorted[i - 1] + 1 + sorted[i]) / 2));
      last = score;
    }
  }
  add_knot(out, share_score(n, n), sqrt(sorted[n - 1] + 1));
  close_tails(out);
}

static double root_between(const law_curve *law, int j, double score) {
  if (j == 0 || law->score[j] <= score)
    return law->root[j];
  return law->root[j] - (law->root[j] - law->root[j - 1]) *
                            (law->score[j] - score) /
                            (law->score[j] - law->score[j - 1]);
}

void curve_of_mixture(const law_curve *a, const law_curve *b, double weight,
                      curve_writer *out) {
  out->knots = 0;
  for (int i = 0, j = 0; i < a->knots && j < b->knots;) {
    const double score = fmin(a->score[i], b->score[j]);
    add_knot(out, score,
             (1 - weight) * root_between(a, i, score) +
                 weight * root_between(b, j, score));
    i += a->score[i] == score;
    j += b->score[j] == score;
  }
}

/* The count at about this score, by Wilson and Hilferty's cube. */
static double rough_count(count_moments law, double score) {
  const double c = fmax(1 / law.mean + law.dispersion, 1e-18);
  const double root = 1 - c / 9 + score * sqrt(c) / 3;
  return root > 0 ? law.mean * root * root * root : 0;
}

void curve_of_moments(count_moments law, const double *calibration,
                      curve_writer *out) {
  /* The cube fails for a very skewed law, whose tail is geometric. */
  const double scale = fmax(1 + law.dispersion * law.mean, 0);
  const double top =
      fmax(rough_count(law, REACH) + 3, law.mean < scale ? 10 * scale : 0);
  double aim = -REACH, x = fmax(floor(rough_count(law, aim)), 1);
  out->knots = TAIL_KNOTS - 1;
  for (bool done = false; !done;) {
    double score = out->score ? score_through(law, x - 1) : 0;
    if (out->score && calibration)
      score = calibrated_score(calibration, score);
    add_knot(out, score, sqrt(x));
    done = x >= top;
    while (aim < REACH && rough_count(law, aim) < x + 1)
      aim += SCORE_STEP;
    const double next = aim < REACH ? rough_count(law, aim) : top;
    x = fmax(x + 1, floor(fmin(next, COUNT_RATIO * x)));
  }
  close_tails(out);
}
