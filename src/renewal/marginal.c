/* A vector here has one entry for each class. With no total the last class
 * holds one unit, which never leaves and whose "hazard" is the mean arrivals.
 */
#include "renewal/marginal.h"

#include <Rmath.h>

/* Standard deviations covered, before allowing for the growth of the moments.
 */
#define REACH 8.5

#define MOST_NODES 20000
#define MOST_WORK 3e10

/* The fixed point is reached when a step changes it by less than this share. */
#define SETTLED 1e-14

typedef struct {
  const age_chain *chain;
  const double *known; /* added to the latent value; NULL for none */
  size_t classes, nodes;
  double spacing, *weight; /* standardised; the stationary probabilities */
  int band;                /* nodes either side that a transition can reach */
  double *move;            /* 2 band + 1 transition weights for each node */
  double shock_spacing;
  shifted at;
  double *renew, *keep, *row;
  double work, spent;
} latent_chain;

static double node_at(const latent_chain *x, size_t g) {
  return ((double)g - (double)(x->nodes - 1) / 2) * x->spacing;
}

/* The node nearest to the mean of the value before node g's. */
static long nearest_before(const latent_chain *x, size_t g) {
  const double middle = (double)(x->nodes - 1) / 2;
  return lround(middle + x->chain->latent_ar * ((double)g - middle));
}

/* Moments are held given the latent value. A Gaussian autoregression is
 * reversible, so the value before a node's has the usual transition
 * distribution. */
static bool latent_chain_new(const age_chain *chain, latent_chain *x) {
  const double sd = chain->latent_sd, ar = chain->latent_ar;
  const double gain = 2.0 * (chain->order + 1), innovation = sqrt(1 - ar * ar);
  const double growth = is_open(chain) ? gain * sd : 0;
  x->chain = chain;
  x->classes = (size_t)chain->order + 1;
  x->spacing = sd > 0 ? trapezoid_spacing(
                            (1 + ar * ar) / pow(innovation * sd * gain / 2, 2),
                            2, INFINITY, 27) /
                            (sd * gain / 2)
                      : 0;
  const double half = sd > 0 ? ceil((REACH + growth) / x->spacing) : 0;
  if (half > MOST_NODES)
    return false;
  x->nodes = 2 * (size_t)half + 1;
  x->band =
      sd > 0
          ? (int)ceil((REACH + growth * innovation) * innovation / x->spacing)
          : 0;
  const size_t width = 2 * (size_t)x->band + 1;
  x->weight = scratch_doubles((double)x->nodes);
  x->move = scratch_doubles((double)x->nodes * (double)width);
  for (size_t g = 0; g < x->nodes; g++) {
    double *move = x->move + g * width, sum = 0;
    x->weight[g] = sd > 0 ? x->spacing * dnorm(node_at(x, g), 0, 1, 0) : 1;
    for (size_t k = 0; k < width; k++) {
      const long i = nearest_before(x, g) + (long)k - x->band;
      if (i >= 0 && i < (long)x->nodes)
        sum += move[k] =
            dnorm(node_at(x, (size_t)i), ar * node_at(x, g), innovation, 0);
    }
    for (size_t k = 0; k < width; k++)
      move[k] /= sum;
  }
  x->shock_spacing = moment_spacing(chain->shock);
  x->at = shifted_new((int)x->classes);
  x->renew = scratch_doubles((double)x->classes);
  x->keep = scratch_doubles((double)x->classes);
  return true;
}

static bool spend(latent_chain *x, double work) {
  interrupt_check(&x->work, work);
  return (x->spent += work) < MOST_WORK;
}

/* Given each node's value, the mean of `width` numbers at the time before. */
static void look_back(latent_chain *x, const double *from, size_t width,
                      double *to) {
  const size_t band = 2 * (size_t)x->band + 1;
  memset(to, 0, sizeof(double) * x->nodes * width);
  for (size_t g = 0; g < x->nodes; g++) {
    const long first = nearest_before(x, g) - x->band;
    for (size_t k = 0; k < band; k++) {
      const double weight = x->move[g * band + k];
      for (size_t j = 0; weight > 0 && j < width; j++)
        to[g * width + j] +=
            weight * from[(size_t)(first + (long)k) * width + j];
    }
  }
  spend(x, (double)(x->nodes * band * (width + 1)));
}

/* Sets the shares of each class that renew and that are kept. */
static void set_shares(latent_chain *x, int t, double eta, bool zero) {
  const size_t p = x->classes - 1;
  hazards_given_eta(x->chain->hazard, (int)x->classes, eta, &x->at);
  for (size_t j = 0; j <= p; j++) {
    x->renew[j] = zero ? 0 : x->at.hazard[j];
    x->keep[j] = zero ? 1 : x->at.stay[j];
  }
  if (is_open(x->chain)) {
    x->renew[p] = zero ? 0 : arrivals_at(x->chain, t) * x->at.odds;
    x->keep[p - 1] = 0;
  }
}

/* Adds `weight` times the step of a vector, or with `square` of a matrix. */
static void add_step(latent_chain *x, const double *from, bool square,
                     double weight, double *to) {
  const size_t c = x->classes, width = square ? c * c : c;
  memcpy(x->row, from, sizeof(double) * width);
  if (square)
    move_class_matrix(x->row, c, x->renew, x->keep);
  else
    move_classes(x->row, 1, c, x->renew, x->keep);
  /* A gamma shock adds its variance to the square of the arrivals' mean. */
  const double spread = x->chain->gamma_shock * x->renew[c - 1];
  if (square)
    x->row[0] += spread * spread * from[width - 1];
  for (size_t j = 0; j < width; j++)
    to[j] += weight * x->row[j];
}

/* What the covariates and node g's latent value add to the logit hazards. */
static double centre_at(const latent_chain *x, int t, size_t g) {
  return eta_at(x->chain, t) + x->chain->latent_sd * node_at(x, g) +
         (x->known ? x->known[t] : 0);
}

/* The shock's nodes about node g's linear predictor. */
static shock_grid shocks_at(const latent_chain *x, int t, size_t g,
                            int *reach) {
  const age_chain *chain = x->chain;
  const shock_grid grid =
      shock_grid_at(centre_at(x, t, g), chain->shock, x->shock_spacing);
  *reach = shock_reach(&grid, REACH + (is_open(chain) ? 2 * chain->shock : 0));
  return grid;
}

/* Adds the step of `from` at node g, averaged over the shock and the zeros. */
static void add_mean_step(latent_chain *x, int t, size_t g, const double *from,
                          bool square, double *to) {
  int reach;
  const shock_grid grid = shocks_at(x, t, g, &reach);
  const double zeros = x->chain->zeros;
  for (int away = -reach; away <= reach; away++) {
    const double q = grid.centre + away;
    set_shares(x, t, node_eta(&grid, q), false);
    add_step(x, from, square, (1 - zeros) * exp(node_log_weight(&grid, q)), to);
  }
  if (zeros > 0) {
    set_shares(x, t, 0, true);
    add_step(x, from, square, zeros, to);
  }
  spend(x, (2.0 * reach + 2) * (double)x->classes *
               (30 + (square ? 4.0 * (double)x->classes : 0)));
}

/* One unit's shares, or with no total the class means, in equilibrium. */
static void equilibrium(latent_chain *x, int t, double eta, double *share) {
  chain_equilibrium(x->chain, t, eta, &x->at, share);
  if (is_open(x->chain))
    share[x->classes - 1] = 1;
}

static void frozen_means(latent_chain *x, double *means) {
  const age_chain *chain = x->chain;
  const double gain = chain->order + 1, shock = chain->shock;
  double *share = scratch_doubles((double)x->classes);
  for (size_t g = 0; g < x->nodes; g++) {
    const shock_grid grid = shock_grid_at(centre_at(x, 0, g), shock,
                                          moment_spacing(shock * gain) / gain);
    const int reach =
        shock_reach(&grid, REACH + (is_open(chain) ? gain * shock : 0));
    for (int away = -reach; away <= reach; away++) {
      const double q = grid.centre + away,
                   weight = exp(node_log_weight(&grid, q));
      equilibrium(x, 0, node_eta(&grid, q), share);
      for (int zero = 0; zero < 2; zero++) {
        set_shares(x, 0, node_eta(&grid, q), zero);
        add_step(x, share, false,
                 weight * (zero ? chain->zeros : 1 - chain->zeros),
                 means + g * x->classes);
      }
    }
  }
}

/* The mean over the nodes of entry `at` of each node's `width`. */
static double average(const latent_chain *x, const double *values, size_t width,
                      size_t at) {
  double sum = 0;
  for (size_t g = 0; g < x->nodes; g++)
    sum += x->weight[g] * values[g * width + at];
  return sum;
}

/* In place, for a vector at each node, or with `square` a matrix. Newcomers
 * are `joined` of the units. */
static void step_all(latent_chain *x, int t, double joined, bool square,
                     double *values, double *before) {
  const size_t c = x->classes, width = square ? c * c : c;
  double *share = before + x->nodes * width;
  look_back(x, values, width, before);
  memset(values, 0, sizeof(double) * x->nodes * width);
  if (joined > 0)
    equilibrium(x, t, eta_at(x->chain, t), share);
  for (size_t g = 0; g < x->nodes; g++) {
    for (size_t j = 0; joined > 0 && j < c; j++)
      before[g * c + j] += joined * (share[j] - before[g * c + j]);
    add_mean_step(x, t, g, before + g * width, square, values + g * width);
  }
}

bool marginal_means(const age_chain *chain, const double *known, double *mean) {
  latent_chain x = {.known = known};
  if (!latent_chain_new(chain, &x))
    return false;
  const double cells = (double)(x.nodes + 1) * (double)x.classes;
  double *means = scratch_doubles(cells), *before = scratch_doubles(cells);
  x.row = scratch_doubles((double)x.classes);
  frozen_means(&x, means);
  for (int t = 0; t < chain->n; t++) {
    const double size = size_at(chain, t);
    if (t > 0)
      step_all(&x, t, size > 0 ? 1 - size_at(chain, t - 1) / size : 0, false,
               means, before);
    mean[t] = (is_open(chain) ? 1 : size) * average(&x, means, x.classes, 0);
  }
  return true;
}

/* The matrix at each node is E(n_i n_j), less n_i if i = j, and for a total it
 * is scaled to the joint distribution of two units. */
static bool stationary_pairs(latent_chain *x, double *pairs, double *before) {
  const size_t c = x->classes, width = c * c;
  double *last = scratch_doubles((double)width);
  equilibrium(x, 0, 0, before);
  for (size_t k = 0; k < x->nodes * width; k++)
    pairs[k] = before[k % c] * before[k / c % c];
  for (bool settled = false; !settled;) {
    if (!spend(x, 100))
      return false;
    step_all(x, 0, 0, true, pairs, before);
    /* Quadrature must not let the total drift. */
    for (size_t g = 0; g < x->nodes; g++) {
      double total = is_open(x->chain) ? pairs[(g + 1) * width - 1] : 0;
      for (size_t k = 0; !is_open(x->chain) && k < width; k++)
        total += pairs[g * width + k];
      for (size_t k = 0; k < width; k++)
        pairs[g * width + k] /= total;
    }
    settled = true;
    for (size_t k = 0; k < width; k++) {
      const double now = average(x, pairs, width, k);
      if (!isfinite(now))
        return false;
      settled &= fabs(now - last[k]) <= SETTLED * now;
      last[k] = now;
    }
  }
  return true;
}

bool marginal_autocovariance(const age_chain *chain, int lags, double *mean,
                             double *covariance) {
  latent_chain x = {0};
  if (!latent_chain_new(chain, &x))
    return false;
  const size_t c = x.classes;
  const double cells = (double)(x.nodes + 1) * (double)c * (double)c;
  double *pairs = scratch_doubles(cells), *before = scratch_doubles(cells);
  double *joint = scratch_doubles(cells), *single = scratch_doubles(cells);
  x.row = scratch_doubles((double)c * (double)c);
  if (!stationary_pairs(&x, pairs, before))
    return false;
  const bool open = is_open(chain);
  const double size = open ? 1 : chain->size,
               others = open ? 1 : size * (size - 1);
  for (size_t k = 0; k < x.nodes * c; k++)
    for (size_t j = open ? c - 1 : 0; j < c; j++)
      single[k] += size * pairs[k * c + j];
  *mean = average(&x, single, c, 0);
  /* The covariance of the count at time 0 with each class, given the node. */
  for (size_t g = 0; g < x.nodes; g++)
    for (size_t j = 0; j < c; j++)
      joint[g * c + j] = others * pairs[g * c * c + j] +
                         (j == 0 ? single[g * c] : 0) -
                         *mean * single[g * c + j];
  for (int lag = 0; lag < lags; lag++) {
    covariance[lag] = flush_tiny(average(&x, joint, c, 0));
    if (lag + 1 < lags)
      step_all(&x, 0, 0, false, joint, before);
  }
  return true;
}
