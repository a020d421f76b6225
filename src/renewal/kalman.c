#include "renewal/kalman.h"

#include "renewal/sequence.h"
#include "renewal/shock.h"

/* Matrices are classes x classes and symmetric. */
typedef struct {
  const age_chain *chain;
  size_t classes;
  double spacing;
  node_cache nodes;
  shifted average;           /* hazards averaged over the shock */
  double *spread;            /* E h (1 - h) */
  double *together;          /* Cov(h_i, h_j) */
  double *mean, *covariance; /* of the class counts, given nothing */
  double *noise;             /* covariance of a step's error */
  double *temporary, *moved;
} moments;

/* After move_classes(), puts each class that grew older in its successor. */
static void to_successors(const moments *m, double *x, size_t stride) {
  for (size_t j = 1; m->chain->start && j < m->classes; j++)
    m->moved[m->chain->successor[j - 1]] = x[j * stride];
  for (size_t j = 1; m->chain->start && j < m->classes; j++)
    x[j * stride] = m->moved[j];
}

static void move_matrix(const moments *m, double *x, const double *renew,
                        const double *keep) {
  move_class_matrix(x, m->classes, renew, keep);
  for (size_t i = 0; m->chain->start && i < 2 * m->classes; i++) {
    const bool row = i < m->classes;
    to_successors(m, x + (row ? i * m->classes : i - m->classes),
                  row ? 1 : m->classes);
  }
}

static void average_hazards(moments *m, int t) {
  const size_t c = m->classes;
  const double eta = eta_at(m->chain, t);
  double *h = m->average.hazard, *stay = m->average.stay;
  hazards_given_eta(hazard_at(m->chain, t), (int)c, eta, &m->average);
  for (size_t j = 0; j < c; j++)
    m->spread[j] = m->chain->shock > 0 ? 0 : h[j] * stay[j];
  if (m->chain->shock == 0)
    return;
  /* Moments about the hazards at zero shock, so that little cancels. */
  const shock_grid grid = shock_grid_at(eta, m->chain->shock, m->spacing);
  const int reach = shock_reach(&grid, 8.5);
  double *excess = m->temporary;
  memset(excess, 0, sizeof(double) * c);
  memset(m->together, 0, sizeof(double) * c * c);
  /* The ratios of neighbouring normal weights are in geometric progression. */
  const double first = grid.centre - reach, z_step = grid.step / grid.sd;
  const double decay = exp(-z_step * z_step);
  double weight = exp(node_log_weight(&grid, first));
  double ratio = exp(-z_step * (node_score(&grid, first) + z_step / 2));
  for (int away = -reach; away <= reach;
       away++, weight *= ratio, ratio *= decay) {
    const shifted *at = node_hazards(&m->nodes, &grid, grid.centre + away);
    for (size_t i = 0; i < c; i++) {
      const double part = weight * (at->hazard[i] - h[i]);
      excess[i] += part;
      m->spread[i] += weight * at->hazard[i] * at->stay[i];
      for (size_t j = 0; j < c; j++)
        m->together[i * c + j] += part * (at->hazard[j] - h[j]);
    }
  }
  for (size_t i = 0; i < c; i++) {
    h[i] += excess[i];
    stay[i] -= excess[i];
    for (size_t j = 0; j < c; j++)
      m->together[i * c + j] -= excess[i] * excess[j];
  }
}

/* An unexpected renewal adds one to class 0 and takes one from the next class.
 * `errors` holds the covariance of those renewals, by class. */
static void errors_to_classes(moments *m, double *errors) {
  double *plus = m->temporary, *minus = plus + m->classes;
  for (size_t j = 0; j < m->classes; j++) {
    plus[j] = 1;
    minus[j] = -1;
  }
  move_matrix(m, errors, plus, minus);
}

static void set_noise(moments *m) {
  const size_t c = m->classes;
  for (size_t i = 0; i < c; i++)
    for (size_t j = 0; j < c; j++)
      m->noise[i * c + j] = m->together[i * c + j] * (m->covariance[i * c + j] +
                                                      m->mean[i] * m->mean[j]) +
                            (i == j ? m->mean[i] * m->spread[i] : 0);
  errors_to_classes(m, m->noise);
}

static void advance(const moments *m, double *mean, double *covariance) {
  const size_t c = m->classes;
  move_classes(mean, 1, c, m->average.hazard, m->average.stay);
  to_successors(m, mean, 1);
  move_matrix(m, covariance, m->average.hazard, m->average.stay);
  for (size_t i = 0; i < c * c; i++)
    covariance[i] += m->noise[i];
}

/* Adds `value` at (i, j) and (j, i), and balances it in the last class, since
 * the counts have a fixed sum. */
static void add_balanced(double *x, size_t c, size_t i, size_t j,
                         double value) {
  const size_t p = c - 1;
  for (int turn = 0; turn < (i == j ? 1 : 2); turn++) {
    const size_t row = turn ? j : i, column = turn ? i : j;
    x[row * c + column] += value;
    x[row * c + p] -= value;
    x[p * c + column] -= value;
    x[p * c + p] += value;
  }
}

static void pack(const double *x, size_t c, double sign, double *out) {
  for (size_t i = 0; i + 1 < c; i++)
    for (size_t j = 0; j <= i; j++)
      *out++ += sign * x[i * c + j];
}

/* The shock makes each pair of units covary. That addition to the multinomial
 * covariance is the fixed point of a linear map. */
static bool add_shock_covariance(moments *m) {
  const size_t c = m->classes, n = c * (c - 1) / 2;
  const double size = m->chain->size;
  double *matrix = scratch_doubles((double)n * (double)n);
  double *rhs = scratch_doubles((double)n);
  double *x = scratch_doubles((double)(c * c)), *errors = m->noise;
  /* On a lattice the map has a unit eigenvalue, which the shock leaves alone.
   */
  lifetime life = lifetime_of_hazards(m->chain->hazard, (int)c);
  int span, gap;
  lifetime_lattice(&life, &span, &gap);
  for (size_t i = 0, k = 0; i + 1 < c; i++) {
    for (size_t j = 0; j <= i; j++, k++) {
      memset(x, 0, sizeof(double) * c * c);
      add_balanced(x, c, i, j, 1);
      for (size_t e = 0; e < c * c; e++)
        errors[e] = m->together[e] * x[e];
      errors_to_classes(m, errors);
      move_class_matrix(x, c, m->average.hazard, m->average.stay);
      matrix[k * n + k] = span > 1 ? 1 + 1e-9 : 1;
      pack(x, c, -1, matrix + k * n);
      pack(errors, c, -1, matrix + k * n);
    }
  }
  for (size_t i = 0; i < c; i++)
    for (size_t j = 0; j < c; j++)
      errors[i * c + j] =
          m->together[i * c + j] * m->mean[i] * m->mean[j] * (1 - 1 / size);
  errors_to_classes(m, errors);
  pack(errors, c, 1, rhs);
  if (!solve_linear(matrix, rhs, (int)n))
    return false;
  for (size_t i = 0, k = 0; i + 1 < c; i++)
    for (size_t j = 0; j <= i; j++)
      add_balanced(m->covariance, c, i, j, rhs[k++]);
  return true;
}

/* `chain` must outlive the result. */
static bool moments_new(age_chain *chain, moments *m) {
  *chain = with_count_class(*chain);
  const size_t c = m->classes = (size_t)chain->order + 1;
  const double square = (double)c * (double)c;
  m->chain = chain;
  if (chain->shock > 0) {
    m->spacing = moment_spacing(chain->shock);
    m->nodes = node_cache_new(chain->hazard, (int)c);
  }
  m->average = shifted_new((int)c);
  m->spread = scratch_doubles((double)c);
  m->mean = scratch_doubles((double)c);
  m->temporary = scratch_doubles(2.0 * (double)c);
  m->moved = scratch_doubles((double)c);
  m->together = scratch_doubles(square);
  m->covariance = scratch_doubles(square);
  m->noise = scratch_doubles(square);

  average_hazards(m, 0);
  if (chain->start)
    memcpy(m->mean, chain->start, sizeof(double) * c);
  else
    stationary_ages(m->average.hazard, m->average.stay, chain->order, m->mean);
  for (size_t i = 0; i < c; i++) {
    for (size_t j = 0; j < i; j++) {
      const double product = chain->size * m->mean[i] * m->mean[j];
      m->covariance[i * c + j] = m->covariance[j * c + i] = -product;
      m->covariance[i * c + i] += product;
      m->covariance[j * c + j] += product;
    }
  }
  for (size_t i = 0; i < c; i++)
    m->mean[i] *= chain->size;
  return chain->shock == 0 || add_shock_covariance(m);
}

bool chain_autocovariance(const age_chain *chain, int lags, double *mean,
                          double *covariance) {
  age_chain own = *chain;
  moments m = {0};
  if (!moments_new(&own, &m))
    return false;
  *mean = m.mean[0];
  follow_ages(m.average.hazard, own.order, m.covariance, lags, covariance);
  return true;
}

/* Conditions on the count; `gain` receives the regression on its error. */
static void condition(size_t c, double *covariance, double *gain) {
  const double variance = covariance[0];
  for (size_t i = 0; i < c; i++)
    gain[i] = variance > 1e-290 ? covariance[i] / variance : 0;
  for (size_t i = 0; i < c; i++)
    for (size_t j = 0; j < c; j++)
      covariance[i * c + j] -= gain[i] * gain[j] * variance;
}

static bool settled(const double *now, double *before, size_t n) {
  bool same = true;
  for (size_t i = 0; i < n; i++)
    same &= fabs(now[i] - before[i]) <= 1e-15 * now[0];
  memcpy(before, now, sizeof(double) * n);
  return same;
}

bool kalman_predict(const age_chain *chain, double *mean, double *variance) {
  age_chain own = *chain;
  moments m = {0};
  if (!moments_new(&own, &m))
    return false;
  const size_t c = m.classes;
  double *state = scratch_doubles((double)c),
         *gain = scratch_doubles((double)c);
  double *error = scratch_doubles((double)(c * c));
  double *before = scratch_doubles((double)(c * c)), work = 0;
  memcpy(state, m.mean, sizeof(double) * c);
  memcpy(error, m.covariance, sizeof(double) * c * c);
  set_noise(&m);
  /* Without covariates or seasons the variances soon stop changing, and from
   * then until a count is missing only the means need to move. */
  const bool varies = own.eta || own.start;
  bool steady = false;
  for (int t = 0; t < own.n; t++) {
    const bool observed = is_exact(own.y[t]);
    if (t > 0 && varies) {
      average_hazards(&m, t);
      set_noise(&m);
      advance(&m, m.mean, m.covariance);
    }
    if (steady && observed) {
      move_classes(state, 1, c, m.average.hazard, m.average.stay);
      variance[t] = variance[t - 1];
    } else {
      if (t > 0)
        advance(&m, state, error);
      variance[t] = fmax(error[0], 0);
      steady = !varies && settled(error, before, c * c) && observed && t > 0 &&
               is_exact(own.y[t - 1]);
      if (observed)
        condition(c, error, gain);
    }
    mean[t] = state[0];
    for (size_t i = 0; i < c && observed; i++)
      state[i] += gain[i] * (own.y[t].lo - mean[t]);
    interrupt_check(&work, 20.0 * (double)(c * c));
  }
  return true;
}
