/* Quantile curves. R holds many in one list: the number of `knots` of each, all
 * their z values as `score` and their `root`s end to end, and the `most` that
 * each count can be. */
#include "api/call.h"

#include "distributions/curve.h"

#include <R_ext/Utils.h>

typedef struct {
  int rows;
  quantile_curve *curve;
} curve_table;

static curve_table read_curves(SEXP dist) {
  SEXP knots = element(dist, "knots");
  const int rows = length_of(knots, "law");
  const int *count = read_ints(knots, rows, 2, 1000000, "law");
  double total = 0;
  for (int i = 0; i < rows; i++)
    total += count[i];
  const double *z = read_doubles(element(dist, "score"), total, -LAST_Z, LAST_Z,
                                 false, "law");
  const double *root =
      read_doubles(element(dist, "root"), total, 0, 1e100, false, "law");
  const double *most =
      read_doubles(element(dist, "most"), rows, 0, INFINITY, true, "law");
  const curve_table table = {
      rows, (quantile_curve *)scratch(rows, sizeof(quantile_curve))};
  for (int i = 0; i < rows; i++) {
    table.curve[i] =
        (quantile_curve){count[i], z, root, most ? most[i] : INFINITY};
    z += count[i];
    root += count[i];
  }
  return table;
}

typedef void (*curve_builder)(const void *source, int row, curve_writer *out);

/* Counts the knots first, so that they are allocated once. */
static SEXP build_curves(curve_builder build, const void *source, int rows) {
  const char *names[] = {"knots", "score", "root", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  SET_VECTOR_ELT(out, 0, Rf_allocVector(INTSXP, rows));
  int *knots = INTEGER(VECTOR_ELT(out, 0));
  curve_writer writer = {0, NULL, NULL};
  double total = 0, work = 0;
  for (int i = 0; i < rows; i++) {
    build(source, i, &writer);
    total += knots[i] = writer.knots;
    interrupt_check(&work, 100.0 * writer.knots);
  }
  writer.z = add_doubles(out, 1, total, -1);
  writer.root = add_doubles(out, 2, total, -1);
  for (int i = 0; i < rows; i++) {
    build(source, i, &writer);
    writer.z += knots[i];
    writer.root += knots[i];
    interrupt_check(&work, 400.0 * writer.knots);
  }
  UNPROTECT(1);
  return out;
}

typedef struct {
  const count_family *family;
  const double *mean, *excess, *total, *calibration;
} family_source;

static void build_from_family(const void *source, int row, curve_writer *out) {
  const family_source *from = (const family_source *)source;
  const count_parameters x = {from->family, from->mean[row], from->excess[row],
                              from->total ? from->total[row] : INFINITY};
  require(x.excess > -1 && x.excess < 1e3 * (1 + x.mean) &&
              x.total == floor(x.total),
          "excess");
  require(count_variance(&x) > 0, "mean");
  curve_of_family(&x, from->calibration, out);
}

/* `x` has the `family`, and each row's `mean`, `excess` and any `total`. */
SEXP call_curve_of_family(SEXP x, SEXP calibration) {
  const int rows = length_of(element(x, "mean"), "mean");
  const count_family *family = read_count_family(element(x, "family"));
  const family_source source = {
      family,
      read_doubles(element(x, "mean"), rows, 1e-100, 1e12, false, "mean"),
      read_doubles(element(x, "excess"), rows, -1, 1e15, false, "excess"),
      read_totals(element(x, "total"), rows, family),
      read_doubles(calibration, CALIBRATED, -20, 20, true, "calibration")};
  return build_curves(build_from_family, &source, rows);
}

typedef struct {
  double *sorted;
  int paths;
} draw_source;

static void build_from_draws(const void *source, int row, curve_writer *out) {
  const draw_source *x = (const draw_source *)source;
  curve_of_draws(x->sorted + (size_t)row * (size_t)x->paths, x->paths, out);
}

/* `draws` has a row for each distribution. */
SEXP call_curve_of_draws(SEXP draws) {
  require(Rf_isMatrix(draws) && Rf_ncols(draws) > 1, "draws");
  const size_t rows = (size_t)Rf_nrows(draws), paths = (size_t)Rf_ncols(draws);
  const double cells = (double)rows * (double)paths;
  const double *value = read_doubles(draws, cells, 0, 1e100, false, "draws");
  const draw_source source = {scratch_doubles(cells), (int)paths};
  double work = 0;
  for (size_t i = 0; i < rows; i++) {
    for (size_t j = 0; j < paths; j++)
      source.sorted[i * paths + j] = value[j * rows + i];
    R_qsort(source.sorted + i * paths, 1, paths);
    interrupt_check(&work, 50.0 * (double)paths);
  }
  return build_curves(build_from_draws, &source, (int)rows);
}

typedef struct {
  curve_table usual;
  const double *chance, *centre, *spread;
} spike_source;

static void build_with_spikes(const void *source, int row, curve_writer *out) {
  const spike_source *x = (const spike_source *)source;
  const spike_distribution spike = {x->chance[row], x->centre[row],
                                    x->spread[row]};
  curve_with_spikes(x->usual.curve + row, spike, out);
}

/* `spikes` has the fields of a spike_distribution for each row. */
SEXP call_curve_with_spikes(SEXP curves, SEXP spikes) {
  const curve_table usual = read_curves(curves);
  const int n = usual.rows;
  const spike_source source = {
      usual,
      read_doubles(element(spikes, "chance"), n, 0, 0.9, false, "chance"),
      read_doubles(element(spikes, "centre"), n, -50, 50, false, "centre"),
      read_doubles(element(spikes, "spread"), n, 0.01, 5, false, "spread")};
  return build_curves(build_with_spikes, &source, n);
}

typedef struct {
  curve_table a, b;
  const double *weight;
} mixture_source;

static void build_from_two(const void *source, int row, curve_writer *out) {
  const mixture_source *x = (const mixture_source *)source;
  curve_of_mixture(x->a.curve + row, x->b.curve + row, x->weight[row], out);
}

/* `weight` is that of `b`, in each row. */
SEXP call_curve_of_mixture(SEXP a, SEXP b, SEXP weight) {
  const int rows = length_of(weight, "weight");
  const mixture_source source = {
      read_curves(a), read_curves(b),
      read_doubles(weight, rows, 0, 1, false, "weight")};
  require(source.a.rows == rows && source.b.rows == rows, "law");
  return build_curves(build_from_two, &source, rows);
}

/* The counts at a matrix of z `values` with a row for each distribution; or
 * with a plain vector, at those same z values for every distribution. */
SEXP call_curve_counts(SEXP dist, SEXP values) {
  const curve_table table = read_curves(dist);
  const bool own = Rf_isMatrix(values);
  const size_t rows = (size_t)table.rows;
  const int columns = own ? Rf_ncols(values) : length_of(values, "z");
  const double *z = read_doubles(values, (own ? (double)rows : 1) * columns,
                                 -INFINITY, INFINITY, false, "z");
  SEXP out = PROTECT(Rf_allocVector(VECSXP, 1));
  double *count = add_doubles(out, 0, table.rows, columns), work = 0;
  for (size_t i = 0; i < rows; i++) {
    curve_counts(table.curve + i, own ? z + i : z, own ? rows : 1,
                 (size_t)columns, count + i, rows);
    interrupt_check(&work, 30.0 * columns);
  }
  UNPROTECT(1);
  return VECTOR_ELT(out, 0);
}

/* The `reach` is 0 unless it is asked for. */
SEXP call_curve_moments(SEXP dist, SEXP reach) {
  const bool with_z = Rf_asLogical(reach) == TRUE;
  const curve_table table = read_curves(dist);
  const char *names[] = {"mean", "variance", "reach", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  double *column[3], moments[3], work = 0;
  for (int j = 0; j < 3; j++)
    column[j] = add_doubles(out, j, table.rows, -1);
  for (int i = 0; i < table.rows; i++) {
    curve_moments(table.curve + i, with_z, moments);
    for (int j = 0; j < 3; j++)
      column[j][i] = moments[j];
    interrupt_check(&work, 400.0 * table.curve[i].knots);
  }
  UNPROTECT(1);
  return out;
}

SEXP call_curve_pmf(SEXP dist, SEXP width) {
  const curve_table table = read_curves(dist);
  const int columns = read_whole(width, 1, 500000000, "width");
  const char *names[] = {"pmf", "beyond", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  double *pmf = add_doubles(out, 0, table.rows, columns),
         *beyond = add_doubles(out, 1, table.rows, -1), work = 0;
  for (int i = 0; i < table.rows; i++) {
    beyond[i] =
        curve_pmf(table.curve + i, columns, pmf + i, (size_t)table.rows);
    interrupt_check(&work, 30.0 * columns);
  }
  UNPROTECT(1);
  return out;
}
