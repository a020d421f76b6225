/* The forecaster's laws. R holds many in one list: the `knots` of each, all
 * their `score`s and `root`s end to end, and the `most` that each can be. */
#include "call.h"

#include "law.h"

#include <R_ext/Utils.h>

typedef struct {
  int rows;
  law_curve *curve;
} law_table;

static law_table read_laws(SEXP law) {
  SEXP knots = element(law, "knots");
  const int rows = length_of(knots, "law");
  const int *count = read_ints(knots, rows, 2, 1000000, "law");
  double total = 0;
  for (int i = 0; i < rows; i++)
    total += count[i];
  const double *score = read_doubles(element(law, "score"), total, -LAST_SCORE,
                                     LAST_SCORE, false, "law");
  const double *root =
      read_doubles(element(law, "root"), total, 0, 1e100, false, "law");
  const double *most =
      read_doubles(element(law, "most"), rows, 0, INFINITY, true, "law");
  const law_table table = {rows, (law_curve *)scratch(rows, sizeof(law_curve))};
  for (int i = 0; i < rows; i++) {
    table.curve[i] =
        (law_curve){count[i], score, root, most ? most[i] : INFINITY};
    score += count[i];
    root += count[i];
  }
  return table;
}

typedef void (*curve_builder)(const void *source, int row, curve_writer *out);

/* Counts the knots first, so that they are allocated once. */
static SEXP build_laws(curve_builder build, const void *source, int rows) {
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
  writer.score = add_doubles(out, 1, total, -1);
  writer.root = add_doubles(out, 2, total, -1);
  for (int i = 0; i < rows; i++) {
    build(source, i, &writer);
    writer.score += knots[i];
    writer.root += knots[i];
    interrupt_check(&work, 400.0 * writer.knots);
  }
  UNPROTECT(1);
  return out;
}

typedef struct {
  const double *mean, *dispersion, *calibration;
} moment_source;

static void build_from_moments(const void *source, int row, curve_writer *out) {
  const moment_source *x = (const moment_source *)source;
  const count_moments law = {x->mean[row], x->dispersion[row]};
  require(law.mean * law.dispersion > -1, "dispersion");
  curve_of_moments(law, x->calibration, out);
}

SEXP call_law_of_moments(SEXP mean, SEXP dispersion, SEXP calibration) {
  const int rows = length_of(mean, "mean");
  const moment_source source = {
      read_doubles(mean, rows, 1e-100, 1e12, false, "mean"),
      read_doubles(dispersion, rows, -1e100, 1e3, false, "dispersion"),
      read_doubles(calibration, CALIBRATED, -20, 20, true, "calibration")};
  return build_laws(build_from_moments, &source, rows);
}

typedef struct {
  double *sorted;
  int paths;
} draw_source;

static void build_from_draws(const void *source, int row, curve_writer *out) {
  const draw_source *x = (const draw_source *)source;
  curve_of_draws(x->sorted + (size_t)row * (size_t)x->paths, x->paths, out);
}

/* `draws` has a row for each law. */
SEXP call_law_of_draws(SEXP draws) {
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
  return build_laws(build_from_draws, &source, (int)rows);
}

typedef struct {
  law_table a, b;
  const double *weight;
} mixture_source;

static void build_from_two(const void *source, int row, curve_writer *out) {
  const mixture_source *x = (const mixture_source *)source;
  curve_of_mixture(x->a.curve + row, x->b.curve + row, x->weight[row], out);
}

/* `weight` is that of `b`, in each row. */
SEXP call_law_of_mixture(SEXP a, SEXP b, SEXP weight) {
  const int rows = length_of(weight, "weight");
  const mixture_source source = {
      read_laws(a), read_laws(b),
      read_doubles(weight, rows, 0, 1, false, "weight")};
  require(source.a.rows == rows && source.b.rows == rows, "law");
  return build_laws(build_from_two, &source, rows);
}

/* The counts at a matrix of `scores` with a row for each law; or with a plain
 * vector, at those same scores for every law. */
SEXP call_law_counts(SEXP law, SEXP scores) {
  const law_table table = read_laws(law);
  const bool own = Rf_isMatrix(scores);
  const size_t rows = (size_t)table.rows;
  const int columns = own ? Rf_ncols(scores) : length_of(scores, "scores");
  const double *score = read_doubles(scores, (own ? (double)rows : 1) * columns,
                                     -INFINITY, INFINITY, false, "scores");
  SEXP out = PROTECT(Rf_allocVector(VECSXP, 1));
  double *count = add_doubles(out, 0, table.rows, columns), work = 0;
  for (size_t i = 0; i < rows; i++) {
    for (size_t j = 0; j < (size_t)columns; j++)
      count[j * rows + i] =
          curve_count(table.curve + i, score[own ? j * rows + i : j]);
    interrupt_check(&work, 30.0 * columns);
  }
  UNPROTECT(1);
  return VECTOR_ELT(out, 0);
}

SEXP call_law_moments(SEXP law) {
  const law_table table = read_laws(law);
  const char *names[] = {"mean", "variance", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  double *mean = add_doubles(out, 0, table.rows, -1),
         *variance = add_doubles(out, 1, table.rows, -1), moments[2], work = 0;
  for (int i = 0; i < table.rows; i++) {
    curve_moments(table.curve + i, moments);
    mean[i] = moments[0];
    variance[i] = moments[1];
    interrupt_check(&work, 200.0 * table.curve[i].knots);
  }
  UNPROTECT(1);
  return out;
}

SEXP call_law_pmf(SEXP law, SEXP width) {
  const law_table table = read_laws(law);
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
