/* The filter's first distribution, and its part of the score. */
#include "filter_parts.h"

#include <Rmath.h>

void stationary_ages(const double *hazard, const double *stay, int order,
                     double *prob) {
  /* Times the last hazard, which may be far too small to divide by. */
  double alive = 1, total = 0;
  for (int j = 0; j < order; j++) {
    total += prob[j] = alive * hazard[order];
    alive *= stay[j];
  }
  total += prob[order] = alive;
  for (int j = 0; j <= order; j++)
    prob[j] /= total;
}

/* Class probabilities at time 0, leaving out the shock. Sets f->trial to the
 * hazards of that time. */
void start_ages(filter *f, double *prob) {
  const age_chain *chain = f->chain;
  shift_hazards(chain->hazard, f->order + 1, shift_at(chain, 0), &f->trial);
  if (chain->start)
    memcpy(prob, chain->start, sizeof(double) * ((size_t)f->order + 1));
  else
    stationary_ages(f->trial.hazard, f->trial.stay, f->order, prob);
}

/* Fills the masses of `x` with multinomial log probabilities. */
void multinomial_logs(filter *f, const double *prob, age_law *x) {
  const int p = f->order;
  for (int l = 0; l < x->lines; l++) {
    const int *key = line_key(f, x, l);
    const line row = x->line[l];
    /* Class by class, each binomial among the units that are left. */
    double rest = prob[p - 1] + prob[p], shared = 0;
    const double share = rest > 0 ? prob[p - 1] / rest : 0;
    const double other = rest > 0 ? prob[p] / rest : 1;
    for (int j = p - 2, units = row.total; j >= 0; j--) {
      const double sum = rest + prob[j];
      units += key[j];
      shared += sum > 0
                    ? dbinom_raw(key[j], units, prob[j] / sum, rest / sum, 1)
                    : (units > 0 ? -INFINITY : 0);
      rest = sum;
    }
    for (int i = 0; i < row.n; i++)
      x->mass[row.at + i] =
          shared + dbinom_raw(row.lo + i, row.total, share, other, 1);
    interrupt_check(&f->work, 50.0 * (row.n + p));
  }
}

static bool under_shock(const filter *f) {
  return f->chain->shock > 0 && !f->rough;
}

/* The distribution at time 0 given its count, whose log probability goes to
 * *log_prob. Returns false if the stationary law is not found. */
bool start_law(filter *f, age_law *out, double *log_prob) {
  if (under_shock(f) && !stationary_solve(f))
    return false;
  *out = law_of_states(f, &f->kept, f->chain->y[0]);
  out->mass = arena_doubles(&f->kept, (size_t)out->cells);
  if (under_shock(f)) {
    for (int l = 0; l < out->lines; l++) {
      const line row = out->line[l];
      const double *mass =
          f->stationary + whole_offset(f, line_key(f, out, l)) + row.lo;
      for (int i = 0; i < row.n; i++)
        out->mass[row.at + i] = mass_log(f, mass[i]);
    }
  } else {
    start_ages(f, f->mean_in);
    multinomial_logs(f, f->mean_in, out);
  }
  *log_prob = law_from_logs(f, out, out->mass);
  *log_prob += mass_log(f, law_normalise(f, out));
  law_trim(f, out);
  return true;
}

/* A class's stationary probability is proportional to the chance of living
 * that long, over the last hazard for the last class. */
static void multinomial_score(filter *f, const age_law *first,
                              const double *beta, step_score *score) {
  const int p = f->order;
  double *excess = f->mean_out, older = 0;
  start_ages(f, f->mean_in);
  law_means(f, first, beta, excess);
  for (int j = p; j > 0; j--) {
    older += excess[j] -= f->size * f->mean_in[j];
    score->hazard[j - 1] = -f->trial.hazard[j - 1] * older;
  }
  score->hazard[p] = -f->trial.stay[p] * excess[p];
}

/* `score` is NULL, or zero on entry. */
void start_backward(filter *f, const age_law *first, double log_prob,
                    const double *beta, step_score *score) {
  const double before = f->sensitivity;
  law_add_sensitivity(f, first, beta);
  if (!under_shock(f)) {
    if (score)
      multinomial_score(f, first, beta, score);
    return;
  }
  /* The stationary law was pruned before it was scaled to the first count. */
  if (!f->logs)
    f->sensitivity += (f->sensitivity - before) * exp(-log_prob);
  if (!score)
    return;
  double *whole = masses_new(f, &f->kept, f->whole.cells);
  for (int l = 0; l < first->lines; l++) {
    const line row = first->line[l];
    double *to = whole + whole_offset(f, line_key(f, first, l)) + row.lo;
    for (int i = 0; i < row.n; i++)
      to[i] = mass_times(f, beta[row.at + i], mass_of_log(f, -log_prob));
  }
  const double sensitivity = f->sensitivity;
  stationary_backward(f, whole, score);
  f->sensitivity = sensitivity;
}
