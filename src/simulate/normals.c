#include "simulate/normals.h"

#include <R_ext/Random.h>
#include <Rmath.h>

/* The cells of the table, and those at each end where it curves too much. */
#define CELLS 4096
#define OUTER_CELLS 64

void draw_normals(size_t count, double *out) {
  static double table[CELLS];
  if (table[1] == 0)
    for (int j = 1; j < CELLS; j++)
      table[j] = qnorm((double)j / CELLS, 0, 1, true, false);
  double work = 0;
  for (size_t i = 0; i < count; i++) {
    const double u = unif_rand(), at = u * CELLS;
    const int j = (int)at;
    out[i] = j < OUTER_CELLS || j >= CELLS - OUTER_CELLS
                 ? qnorm(u, 0, 1, true, false)
                 : table[j] + (at - j) * (table[j + 1] - table[j]);
    interrupt_check(&work, 10);
  }
}
