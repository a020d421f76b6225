/* The hidden chain of units counted by age, as every kernel reads it. */
#ifndef RENEWALTS_RENEWAL_CHAIN_H
#define RENEWALTS_RENEWAL_CHAIN_H

#include "distributions/observation.h"
#include "renewal/shock.h"

/* With no total, the last class is a store of this many units that never renew
 * by hazard, and arrivals are drawn from it. Counts stay below half of it. */
#define ENDLESS_SIZE 2000000000
#define MOST_OPEN_COUNT 1000000000

/* A grid's length grows as 1 / sqrt(1 - ar^2). */
#define MOST_LATENT_AR 0.99999

/* Units in classes 0 ... order. At each step a unit of class j renews with
 * hazard j and moves to class 0, or else grows older: class j becomes class
 * successor[j], and the last two classes merge. */
typedef struct {
  int size, order;  /* the size is the largest, if it varies */
  const int *sizes; /* at each time; NULL if constant */
  double arrivals;  /* positive if there is no total; the last hazard is 0 */
  int phases;       /* time t uses column t mod phases of the hazards */
  const double *hazard; /* order + 1 rows */
  const int *successor; /* a permutation of 1 ... order */
  const double *start; /* class probabilities at time 0; NULL for equilibrium */
  /* The rest need phases = 1 and no `start`. */
  double shock, latent_sd, latent_ar, zeros;
  double level_sd; /* only filter/level.h reads it */
  bool frozen; /* the start holds time 0's shock and latent value for ever */
  /* With no total; see filter/feedback.h. A gamma shock may be 0, and still add
   * the level's variance. */
  bool gamma;
  double gamma_shock, feedback_sd, feedback_decay;
  int n;
  int most_count;           /* that the observations are sure to reach */
  const observation *y;     /* one for each time */
  const double *eta;        /* of the logit hazards, or with no total of the log
                                 arrivals; NULL for none */
  const double *dispersion; /* of the arrivals; NULL if they are Poisson */
} age_chain;

static inline bool is_open(const age_chain *chain) {
  return chain->arrivals > 0;
}

static inline int size_at(const age_chain *chain, int t) {
  return chain->sizes ? chain->sizes[t] : chain->size;
}

/* How many counts at times from ... to - 1 are hidden: missing, or in a range.
 */
static inline int hidden_counts(const age_chain *chain, int from, int to) {
  int count = 0;
  for (int t = max_int(from, 0); t < to; t++)
    count += !is_exact(chain->y[t]);
  return count;
}

/* How many of the first n times come before a last run of missing counts. */
static inline int known_times(const observation *y, int n) {
  while (n > 0 && is_missing(y[n - 1]))
    n--;
  return n;
}

/* What the covariates add to every logit hazard. */
static inline double eta_at(const age_chain *chain, int t) {
  return chain->eta && !is_open(chain) ? chain->eta[t] : 0;
}

/* The mean arrivals before the shock and the latent process; 0 with a total. */
static inline double arrivals_at(const age_chain *chain, int t) {
  return chain->eta && is_open(chain) ? chain->arrivals * exp(chain->eta[t])
                                      : chain->arrivals;
}

static inline double dispersion_at(const age_chain *chain, int t) {
  return chain->dispersion ? chain->dispersion[t] : 0;
}

static inline const double *hazard_at(const age_chain *chain, int t) {
  return chain->hazard + (chain->phases > 1 ? (size_t)(t % chain->phases) : 0) *
                             (size_t)(chain->order + 1);
}

/* In place along x[0], x[stride], ...: a share `renew` of each class goes to
 * class 0, and a share `keep` to the next class. */
static inline void move_classes(double *x, size_t stride, size_t classes,
                                const double *renew, const double *keep) {
  const size_t p = classes - 1;
  double renewed = renew[p] * x[p * stride];
  x[p * stride] *= keep[p];
  for (size_t j = p; j-- > 0;) {
    renewed += renew[j] * x[j * stride];
    x[(j + 1) * stride] += keep[j] * x[j * stride];
    x[j * stride] = 0;
  }
  x[0] += renewed;
}

/* The same along both sides of a square matrix. */
static inline void move_class_matrix(double *x, size_t c, const double *renew,
                                     const double *keep) {
  for (size_t i = 0; i < c; i++)
    move_classes(x + i * c, 1, c, renew, keep);
  for (size_t i = 0; i < c; i++)
    move_classes(x + i, c, c, renew, keep);
}

/* The `n` times from `first`, as a series of their own. */
age_chain chain_part(const age_chain *chain, int first, int n);

/* The same model with class 0 as the count: order 0 becomes order 1 with equal
 * hazards. */
age_chain with_count_class(age_chain chain);

/* One unit's stationary class probabilities. The last hazard is positive. */
void stationary_ages(const double *hazard, const double *stay, int order,
                     double *prob);

/* The equilibrium that time t's hazards would have if `eta` held for ever:
 * one unit's class probabilities, or with no total each class's Poisson mean,
 * the last being 0. Leaves those hazards in `at`. */
void chain_equilibrium(const age_chain *chain, int t, double eta, shifted *at,
                       double *share);

/* The mean count from these class sizes at time t, with the logits moved by
 * `eta`. Its variance goes to *variance. */
double chain_mean_count(const age_chain *chain, int t, const double *units,
                        double eta, double *variance);

#endif
