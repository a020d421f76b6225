#include "api/call.h"

#include "forecast/outliers.h"

/* The cause of each cell, as forecast/outliers.h numbers them. `exposure` and
 * the matrix `x` may be NULL. */
SEXP call_outliers(SEXP y, SEXP lengths, SEXP exposure, SEXP x) {
  const int cells = length_of(y, "y");
  count_table table = {.series = length_of(lengths, "lengths"),
                       .columns = Rf_isMatrix(x) ? Rf_ncols(x) : 0,
                       .y = read_counts(y, INFINITY)};
  table.length = read_ints(lengths, table.series, 1, cells, "lengths");
  for (int i = 0; i < table.series; i++) {
    table.cells += (size_t)table.length[i];
    table.longest = max_int(table.longest, table.length[i]);
  }
  require(cells > 0 && table.cells == (size_t)cells, "lengths");
  table.exposure =
      read_doubles(exposure, cells, -DBL_MAX, DBL_MAX, true, "exposure");
  table.x = read_doubles(x, (double)cells * table.columns, -DBL_MAX, DBL_MAX,
                         true, "x");
  SEXP cause = PROTECT(Rf_allocVector(INTSXP, cells));
  memset(INTEGER(cause), 0, sizeof(int) * table.cells);
  find_outliers(&table, INTEGER(cause));
  UNPROTECT(1);
  return cause;
}
