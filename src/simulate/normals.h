/* Standard normal draws for joint paths, which need tens of millions. */
#ifndef RENEWALTS_SIMULATE_NORMALS_H
#define RENEWALTS_SIMULATE_NORMALS_H

#include "numeric/runtime.h"

/* By inversion of one uniform draw each. The quantile function is interpolated
 * in a table, to within 2e-5, which takes a third of the time of norm_rand().
 */
void draw_normals(size_t count, double *out);

#endif
