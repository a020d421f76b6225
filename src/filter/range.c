/* A step above order 0 whose count lies in a range. It is made of the other
 * methods' steps, so every effect comes with it. */
#include "filter/ages.h"

/* A range of up to this many counts is the mixture of the steps to each. That
 * is quick, and stays accurate however improbable they are. A wider one is a
 * step with the count missing, cut to the range, which under a normal shock or
 * a latent process costs about as much as this many. */
#define MOST_MIXED 16

struct range_part {
  age_record record;
  double mass; /* that multiplies its distribution in the step's own */
};

static bool is_narrow(const context *cx, observation y) {
  return min_int(y.hi, largest_count(cx)) - y.lo < MOST_MIXED;
}

static const age_method *part_method(const context *cx, const age_step *s) {
  const bool by_counts = is_narrow(cx, s->renew.y) || s->in.counts;
  return cx->order == 1 && cx->t > 0 && by_counts ? &hidden_count
                                                  : &general_classes;
}

static double part_forward(const context *cx, age_step *s, observation y) {
  age_plan plan = {.y = y};
  return part_method(cx, s)->forward(cx, &plan, cx->t > 0 ? &s->in : NULL,
                                     s->renew.mean_eta,
                                     &s->part[s->parts].record);
}

static void mix_counts(const context *cx, age_step *s) {
  const observation y = s->renew.y;
  age_distribution dists[MOST_MIXED];
  double mass[MOST_MIXED] = {0};
  s->log_prob = -INFINITY;
  for (int count = y.lo; count <= min_int(y.hi, largest_count(cx)); count++) {
    const double log_prob = part_forward(cx, s, exactly(count));
    if (!(log_prob > -INFINITY))
      continue;
    s->log_prob = log_add(s->log_prob, log_prob);
    dists[s->parts] = s->part[s->parts].record.step->out;
    mass[s->parts++] = log_prob;
  }
  for (int i = 0; i < s->parts; i++)
    s->part[i].mass = mass[i] = mass_of_log(cx, mass[i] - s->log_prob);
  if (s->parts > 0)
    s->out = distribution_sum(cx, cx->memory.tape, dists, mass, s->parts);
}

/* The distribution keeps its cells where they were, and only its lines are cut.
 * The count is a line's running slot at order 1, and above that its first key.
 */
static void cut_missing(const context *cx, age_step *s) {
  const observation y = s->renew.y;
  part_forward(cx, s, unobserved());
  s->out = distribution_copy(cx, cx->memory.tape, &s->part->record.step->out);
  for (int l = 0; l < s->out.lines; l++) {
    line *row = s->out.line + l;
    const int first = cx->order > 1 ? line_key(cx, &s->out, l)[0] : row->lo;
    const int last = cx->order > 1 ? first : first + row->n - 1;
    if (last < y.lo || first > y.hi) {
      row->n = 0;
    } else if (cx->order == 1) {
      row->lo = max_int(first, y.lo);
      row->at += row->lo - first;
      row->n = min_int(last, y.hi) - row->lo + 1;
    }
  }
  const double total = distribution_normalise(cx, &s->out);
  /* A subnormal total has too few digits, and a higher tier must find it. */
  s->parts = cx->accuracy.logs ? total > -INFINITY : total > DBL_MIN;
  s->log_prob = s->parts ? mass_log(cx, total) : -INFINITY;
  s->part->mass = mass_inverse(cx, total);
}

static double range_forward(const context *cx, age_plan *plan,
                            const age_distribution *in, double eta,
                            age_record *record) {
  age_step *s = record->step = age_step_new(cx, in, plan->y, eta);
  s->part = (struct range_part *)arena_take(cx->memory.tape, MOST_MIXED,
                                            sizeof *s->part);
  (is_narrow(cx, plan->y) ? mix_counts : cut_missing)(cx, s);
  return s->log_prob;
}

/* The transpose of the cut. */
static void uncut(const context *cx, const age_step *s, const double *beta_out,
                  double *beta) {
  for (const line *row = s->out.line; row < s->out.line + s->out.lines; row++)
    for (int c = row->at; c < row->at + row->n; c++)
      beta[c] = mass_times(cx, beta_out[c], s->part->mass);
  distribution_note_dropped(cx, &s->out, beta);
}

static void range_backward(const context *cx, const age_record *record,
                           double *beta_out, double *beta_in,
                           step_score *score) {
  const age_step *s = record->step;
  for (int i = 0; i < s->parts; i++) {
    const struct range_part *part = s->part + i;
    const age_distribution *dist = &part->record.step->out;
    double *beta = masses_new(cx, cx->memory.backward, dist->cells);
    if (is_narrow(cx, s->renew.y))
      distribution_gather(cx, &s->out, beta_out, dist, part->mass, beta);
    else
      uncut(cx, s, beta_out, beta);
    part_method(cx, s)->backward(cx, &part->record, beta, beta_in, score);
  }
}

const age_method counts_in_range = {range_forward, range_backward};
