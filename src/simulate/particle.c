#include "simulate/particle.h"

#include "renewal/shock.h"
#include "simulate/draw.h"

#include <R_ext/Memory.h>
#include <R_ext/Random.h>
#include <Rmath.h>

#define NOT_YET (-1)

typedef struct {
  const particle_model *model;
  size_t units;
  int *age, *next_age; /* a row of units for each particle */
  double *eta;         /* each particle's, at this step */
  double *weight;
  double *hazard; /* of each unit of the particle in hand */
  double
      *table; /* row i: the distribution of renewals among the first i units */
  double *mixture;
  shifted now;
  double work;
} particle_settings;

static bool draw_first_ages(particle_settings *s) {
  const particle_model *m = s->model;
  const double classes = m->order + 1.0;
  for (size_t i = 0; i < s->units * (size_t)m->particles; i++)
    s->age[i] = NOT_YET;
  if (m->delay)
    return true;
  double *prob = scratch_doubles(classes);
  double *workspace = scratch_doubles(classes * (classes + 4));
  for (size_t k = 0; k < (size_t)m->particles; k++) {
    const void *mark = vmaxget();
    if (!draw_age_probabilities(m->hazard, m->order, m->eta ? m->eta[0] : 0,
                                m->shock, workspace, prob))
      return false;
    vmaxset(mark);
    for (size_t i = 0; i < s->units; i++) {
      int age = 0;
      for (double u = unif_rand(); age < m->order && u >= prob[age]; age++)
        u -= prob[age];
      s->age[k * s->units + i] = age;
    }
    interrupt_check(&s->work, 1e4);
  }
  return true;
}

/* One shock from each of `particles` equally likely strata, dealt at random. */
static void draw_etas(particle_settings *s, int t) {
  const particle_model *m = s->model;
  for (int k = 0; k < m->particles; k++) {
    double eta = m->eta ? m->eta[t] : 0;
    int place = k;
    if (m->shock > 0) {
      eta += m->shock * qnorm((k + unif_rand()) / m->particles, 0, 1, 1, 0);
      place = min_int((int)(unif_rand() * (k + 1)), k);
    }
    s->eta[k] = s->eta[place];
    s->eta[place] = eta;
  }
}

static const double *hazards_under(particle_settings *s, double eta) {
  if (eta != 0 && s->now.eta != eta)
    hazards_given_eta(s->model->hazard, s->model->order + 1, eta, &s->now);
  return eta != 0 ? s->now.hazard : s->model->hazard;
}

static inline double unit_hazard(const particle_model *m, const double *by_age,
                                 int age, int t) {
  return age == NOT_YET && m->delay ? m->delay[t] : by_age[age];
}

static inline int age_after(const particle_model *m, int age, bool renews) {
  return renews ? 0 : age == NOT_YET ? NOT_YET : min_int(age + 1, m->order);
}

/* Loads particle k, with the table's columns 0 ... top. */
static void tabulate(particle_settings *s, int k, int t, size_t top) {
  const particle_model *m = s->model;
  const double *by_age = hazards_under(s, s->eta[k]);
  s->table[0] = 1;
  for (size_t i = 0; i < s->units; i++) {
    const int age = s->age[(size_t)k * s->units + i];
    const double h = s->hazard[i] = unit_hazard(m, by_age, age, t);
    const double *restrict row = s->table + i * (s->units + 1);
    double *restrict next = s->table + (i + 1) * (s->units + 1);
    const size_t last = i + 1 < top ? i + 1 : top;
    next[0] = (1 - h) * row[0];
    /* Entries above the diagonal are never written, and stay zero. */
    for (size_t r = 1; r <= last; r++)
      next[r] = (1 - h) * row[r] + h * row[r - 1];
  }
  interrupt_check(&s->work, (double)s->units * (double)(top + 10));
}

static double table_at(const particle_settings *s, size_t units, size_t count) {
  return s->table[units * (s->units + 1) + count];
}

/* The probability of count y, summed over how many units are counted. */
static double count_prob(const particle_settings *s, size_t y) {
  double sum = 0;
  for (size_t n = y; n <= s->units; n++)
    sum += s->model->counted[n] * table_at(s, n, y);
  return sum;
}

/* Moves the loaded particle on, given the count if y is exact. */
static void move(particle_settings *s, const int *age, observation y,
                 double prob, int *next_age) {
  const particle_model *m = s->model;
  size_t counted = 0, left = (size_t)y.lo;
  if (is_exact(y)) {
    double u = unif_rand() * prob;
    for (size_t n = left; n <= s->units && u >= 0; n++) {
      const double part = m->counted[n] * table_at(s, n, left);
      counted = part > 0 ? n : counted;
      u -= part;
    }
  }
  for (size_t i = s->units; i-- > 0;) {
    bool renews;
    if (i >= counted) {
      renews = unif_rand() < s->hazard[i];
    } else {
      renews = left > 0 && unif_rand() * table_at(s, i + 1, left) <
                               s->hazard[i] * table_at(s, i, left - 1);
      left -= renews;
    }
    next_age[i] = age_after(m, age[i], renews);
  }
}

/* Records the count's distribution, and weights the particles by the observed
 * count. */
static double weigh(particle_settings *s, int t, observation y,
                    predictive *out) {
  const particle_model *m = s->model;
  double total = 0, mass = 0;
  memset(s->mixture, 0, sizeof(double) * (s->units + 1));
  for (int k = 0; k < m->particles; k++) {
    tabulate(s, k, t, (size_t)m->most);
    for (int n = 0; out && n <= m->units; n++) {
      const double share = m->counted[n],
                   *row = s->table + (size_t)n * (s->units + 1);
      for (int r = share > 0 ? min_int(n, m->most) : -1; r >= 0; r--)
        s->mixture[r] += share * row[r];
    }
    total += s->weight[k] = is_exact(y) ? count_prob(s, (size_t)y.lo) : 1;
  }
  if (!out)
    return total;
  for (size_t r = 0; r <= s->units; r++)
    mass += s->mixture[r];
  for (size_t r = 0; r <= s->units; r++)
    s->mixture[r] /= mass;
  predictive_moments(out, t, s->mixture, 0, m->units + 1);
  if (t >= out->first)
    predictive_record_array(out, t, s->mixture, 0, m->units + 1);
  return total;
}

/* Systematic resampling, so the copies of a particle share its table. */
static void resample_and_move(particle_settings *s, int t, observation y,
                              double total) {
  const int particles = s->model->particles;
  const double offset = unif_rand();
  int parent = 0, loaded = -1, last = particles - 1;
  while (s->weight[last] == 0)
    last--;
  double reached = s->weight[0];
  for (int k = 0; k < particles; k++) {
    while (parent < last && reached <= (k + offset) * total / particles)
      reached += s->weight[++parent];
    if (parent != loaded)
      tabulate(s, loaded = parent, t, (size_t)y.lo);
    move(s, s->age + (size_t)parent * s->units, y, s->weight[parent],
         s->next_age + (size_t)k * s->units);
  }
  int *spare = s->age;
  s->age = s->next_age;
  s->next_age = spare;
}

static particle_settings particles_new(const particle_model *model) {
  const double units = model->units, particles = model->particles;
  const particle_settings s = {model,
                               (size_t)model->units,
                               scratch_ints(units * particles),
                               scratch_ints(units * particles),
                               scratch_doubles(particles),
                               scratch_doubles(particles),
                               scratch_doubles(units),
                               scratch_doubles((units + 1) * (units + 1)),
                               scratch_doubles(units + 1),
                               shifted_new(model->order + 1),
                               0};
  return s;
}

/* Filters n counts, recording their distributions unless `out` is NULL. */
static bool follow(particle_settings *s, const observation *y, int n,
                   predictive *out) {
  if (!draw_first_ages(s))
    return false;
  for (int t = 0; t < n; t++) {
    draw_etas(s, t);
    const double total = weigh(s, t, y[t], out);
    if (!(total > 1e-280))
      return false;
    resample_and_move(s, t, y[t], total);
  }
  return true;
}

bool particle_predict(const particle_model *model, predictive *out) {
  particle_settings s = particles_new(model);
  return follow(&s, out->y, out->n, out);
}

/* Moves these ages on with nothing observed, and returns the count. */
static int draw_count(particle_settings *s, int *age, int t) {
  const particle_model *m = s->model;
  const double *by_age =
      hazards_under(s, (m->eta ? m->eta[t] : 0) +
                           (m->shock > 0 ? m->shock * norm_rand() : 0));
  int counted = 0, count = 0;
  for (double u = unif_rand(); counted < m->units && u >= m->counted[counted];)
    u -= m->counted[counted++];
  for (int i = 0; i < m->units; i++) {
    const bool renews = unif_rand() < unit_hazard(m, by_age, age[i], t);
    count += renews && i < counted;
    age[i] = age_after(m, age[i], renews);
  }
  interrupt_check(&s->work, 15.0 * m->units);
  return count;
}

bool particle_paths(const particle_model *model, const observation *y,
                    int known, int n, int count, int *paths) {
  particle_settings s = particles_new(model);
  if (!follow(&s, y, known, NULL))
    return false;
  for (int i = 0; i < count; i++) {
    const size_t parent = (size_t)R_unif_index(model->particles);
    memcpy(s.next_age, s.age + parent * s.units, sizeof(int) * s.units);
    for (int t = known; t < n; t++)
      *paths++ = draw_count(&s, s.next_age, t);
  }
  return true;
}
