/* Reads a chain from the list that R's chain_of() makes. */
#include "api/call.h"

static const int *read_successor(SEXP x, int order) {
  int *successor = scratch_ints(order), *seen = scratch_ints(order + 1.0);
  require(Rf_isNull(x) || (TYPEOF(x) == INTSXP && Rf_xlength(x) == order),
          "successor");
  for (int j = 0; j < order; j++) {
    successor[j] = Rf_isNull(x) ? j + 1 : INTEGER(x)[j];
    require(successor[j] >= 1 && successor[j] <= order && !seen[successor[j]]++,
            "successor");
  }
  return successor;
}

static double optional_number(SEXP list, const char *name, double lo, double hi,
                              double otherwise) {
  SEXP x = element(list, name);
  return Rf_isNull(x) ? otherwise : read_number(x, lo, hi, name);
}

/* The square of a smaller standard deviation is zero. */
static double read_sd(SEXP chain, const char *name) {
  const double sd = optional_number(chain, name, 0, MOST_SHOCK, 0);
  return sd < 1e-150 ? 0 : sd;
}

/* The score divides by the square of a dispersion. */
static double without_tiny(double sd) {
  return sd < 1e-50 ? 0 : sd;
}

static void read_sizes(SEXP size, age_chain *out) {
  const double most = 2147483646;
  if (Rf_xlength(size) == 1) {
    out->size = read_whole(size, 0, (int)most, "size");
    return;
  }
  const double *value = read_doubles(size, out->n, 0, most, false, "size");
  int *sizes = scratch_ints(out->n);
  for (int t = 0; t < out->n; t++) {
    require(value[t] == floor(value[t]), "size");
    sizes[t] = (int)value[t];
    out->size = max_int(out->size, sizes[t]);
  }
  out->sizes = sizes;
}

age_chain read_chain(SEXP chain, int n) {
  SEXP hazard = element(chain, "hazard");
  require(Rf_isReal(hazard) && length_of(hazard, "hazard") > 0, "hazard");
  age_chain out = {0};
  out.n = n;
  out.order = Rf_nrows(hazard) - 1;
  out.phases = Rf_ncols(hazard);
  out.hazard = read_doubles(hazard, (out.order + 1.0) * out.phases, 0, 1, false,
                            "hazard");
  out.arrivals = optional_number(chain, "arrivals", 1e-150, 1e150, 0);
  out.size = is_open(&out) ? ENDLESS_SIZE : 0;
  if (!is_open(&out))
    read_sizes(element(chain, "size"), &out);
  out.successor = read_successor(element(chain, "successor"), out.order);
  out.start =
      read_doubles(element(chain, "start"), out.order + 1, 0, 1, true, "start");
  out.shock = read_sd(chain, "shock");
  out.gamma = optional_number(chain, "gamma", 0, 1, 0) > 0;
  out.gamma_shock = out.gamma ? without_tiny(out.shock) : 0;
  out.shock = out.gamma ? 0 : out.shock;
  out.feedback_sd = without_tiny(read_sd(chain, "feedback_sd"));
  out.feedback_decay = optional_number(chain, "feedback_decay", 0, 1, 0);
  out.latent_sd = read_sd(chain, "latent_sd");
  out.latent_ar =
      optional_number(chain, "latent_ar", -MOST_LATENT_AR, MOST_LATENT_AR, 0);
  out.zeros = optional_number(chain, "zeros", 0, 1 - DBL_EPSILON, 0);
  out.level_sd = read_sd(chain, "level_sd");
  out.frozen = optional_number(chain, "frozen", 0, 1, 0) > 0;
  out.eta = read_doubles(element(chain, "eta"), n, is_open(&out) ? -300 : -600,
                         is_open(&out) ? 300 : 600, true, "eta");

  for (int j = 0; j <= out.order && is_open(&out); j++)
    require(j < out.order ? out.hazard[j] < 1 : out.hazard[j] == 0, "hazard");
  require(out.start || is_open(&out) || out.hazard[out.order] > 0, "hazard");
  require(out.frozen ||
              !(is_open(&out) || out.latent_sd + out.zeros + out.level_sd > 0),
          "init");
  require(!out.gamma ||
              (is_open(&out) && (out.order == 0 || out.latent_sd == 0)),
          "shock_law");
  require(out.feedback_sd == 0 ||
              (is_open(&out) &&
               out.shock + out.latent_sd + out.zeros + out.level_sd == 0),
          "feedback");
  if (out.shock > 0 || out.frozen || out.sizes || !out.start)
    require_plain_ages(&out);
  return out;
}

double read_budget(SEXP chain, const char *name) {
  return optional_number(chain, name, 0, INFINITY, INFINITY);
}

/* `ranges` is NULL, or has a lower and an upper bound for each of the first
 * times. They are NA where there are none. */
observation *read_observations(const int *y, int n, SEXP ranges) {
  require(Rf_isNull(ranges) || (Rf_isReal(ranges) && Rf_isMatrix(ranges) &&
                                Rf_ncols(ranges) == 2),
          "ranges");
  const int rows = Rf_isNull(ranges) ? 0 : Rf_nrows(ranges);
  observation *out = (observation *)scratch(n, sizeof(observation));
  for (int t = 0; t < n; t++) {
    out[t] = y[t] == NA_INTEGER ? unobserved() : exactly(y[t]);
    if (y[t] != NA_INTEGER || t >= rows || ISNAN(REAL(ranges)[t]))
      continue;
    const double lo = REAL(ranges)[t], hi = REAL(ranges)[t + rows];
    require(lo >= 0 && lo < NO_UPPER_BOUND && hi >= lo, "ranges");
    out[t] = (observation){(int)lo, (int)fmin(hi, NO_UPPER_BOUND)};
  }
  return out;
}

void read_chain_counts(SEXP chain, const int *y, age_chain *out) {
  const int most =
      is_open(out) ? MOST_OPEN_COUNT / max_int(out->order, 1) : out->size;
  observation *seen = read_observations(y, out->n, element(chain, "ranges"));
  bool inside = true;
  out->most_count = 0;
  for (int t = 0; t < out->n; t++) {
    const int largest = min_int(most, size_at(out, t));
    inside &= seen[t].lo <= largest;
    out->most_count = max_int(out->most_count, seen[t].lo);
    /* A bound that no count can pass is no bound. */
    if (is_range(seen[t]) && seen[t].hi >= largest)
      seen[t].hi = seen[t].lo == largest ? largest : NO_UPPER_BOUND;
  }
  require(inside, "y");
  out->y = seen;
}

age_chain read_series(SEXP chain, SEXP y) {
  age_chain model = read_chain(chain, length_of(y, "y"));
  read_chain_counts(chain, read_counts(y, INFINITY), &model);
  require(model.n > 0, "y");
  return model;
}

void require_plain_ages(const age_chain *chain) {
  require(chain->phases == 1 && !chain->start, "hazard");
  for (int j = 0; j < chain->order; j++)
    require(chain->successor[j] == j + 1, "successor");
}

void require_fixed_units(const age_chain *chain) {
  require(!chain->sizes && !is_open(chain) && chain->size > 0, "size");
  require(chain->latent_sd + chain->zeros + chain->level_sd == 0, "init");
}
