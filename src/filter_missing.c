/* A step of the filter whose count is missing or yet to come. Under a shock
 * it is a mixture of plain steps, one for each node, and its result is laid
 * out as the whole law. */
#include "filter_parts.h"

/* Nodes are dropped at the same tolerance as states. On logarithms the range
 * allows for the furthest that later counts could pull the shock. */
static int nodes_each_side(const filter *f, const shock_grid *grid) {
  return shock_reach(grid, f->logs ? fmax(40, 3 * sqrt(f->size))
                                   : sqrt(-2 * log(f->tolerance)));
}

static step node_forward(filter *f, const step *s, double shift) {
  step plain = *s;
  plain.shift = shift;
  arena_reset(&f->node);
  stages_forward(f, &f->node, &s->in, -1, &plain);
  return plain;
}

/* Given s->t and s->in, sets s->out, which is not trimmed. */
void missing_forward(filter *f, arena *pool, step *s) {
  if (f->chain->shock == 0) {
    s->shift = shift_at(f->chain, s->t);
    stages_forward(f, pool, &s->in, -1, s);
    return;
  }
  const shock_grid grid = grid_at(f, s->t);
  const int reach = nodes_each_side(f, &grid);
  s->out = law_copy(f, pool, law_whole(f));
  for (int away = -reach; away <= reach; away++) {
    const double q = grid.centre + away;
    const double weight = mass_of_log(f, node_log_weight(&grid, q));
    const age_law part = node_forward(f, s, node_shift(&grid, q)).out;
    for (int l = 0; l < part.lines; l++) {
      const line row = part.line[l];
      double *sum =
          s->out.mass + whole_offset(f, line_key(f, &part, l)) + row.lo;
      for (int i = 0; i < row.n; i++)
        sum[i] =
            mass_plus(f, sum[i], mass_times(f, weight, part.mass[row.at + i]));
    }
  }
}

/* Adds a plain step's part to `beta_in` and the score; z is its shock. */
static void plain_backward(filter *f, arena *pool, const step *s,
                           double *beta_out, double z, double *beta_in,
                           step_score *score) {
  double *renewed = score ? arena_doubles(pool, (size_t)f->order + 1) : NULL;
  const double *beta = stages_backward(f, pool, &s->in, s, beta_out, renewed);
  for (int c = 0; c < s->in.cells; c++)
    beta_in[c] = mass_plus(f, beta_in[c], beta[c]);
  if (!score)
    return;
  const double *hazard = tables_at(f, s->t, s->shift)->at.hazard;
  for (int j = 0; j <= f->order; j++) {
    const double excess = renewed[j] - f->mean_in[j] * hazard[j];
    score->hazard[j] += excess;
    score->shock += z * excess;
  }
}

/* Adds to `beta_in` and, unless NULL, to the score. Each node's stages are
 * computed again, since a tape of them all could be very large. */
void missing_backward(filter *f, const step *s, double *beta_out,
                      double *beta_in, step_score *score) {
  if (f->chain->shock == 0) {
    plain_backward(f, &f->backward, s, beta_out, 0, beta_in, score);
    return;
  }
  const shock_grid grid = grid_at(f, s->t);
  const int reach = nodes_each_side(f, &grid);
  for (int away = -reach; away <= reach; away++) {
    const double q = grid.centre + away;
    const double weight = mass_of_log(f, node_log_weight(&grid, q));
    const step plain = node_forward(f, s, node_shift(&grid, q));
    double *beta = masses_new(f, &f->node, plain.out.cells);
    for (int l = 0; l < plain.out.lines; l++) {
      const line row = plain.out.line[l];
      const double *whole =
          beta_out + whole_offset(f, line_key(f, &plain.out, l)) + row.lo;
      for (int i = 0; i < row.n; i++)
        beta[row.at + i] = mass_times(f, weight, whole[i]);
    }
    plain_backward(f, &f->node, &plain, beta, node_score(&grid, q), beta_in,
                   score);
  }
}
