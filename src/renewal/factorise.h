/* The ARMA form of a renewal process with a rational generating function
 * F = P / Q, where Q(0) = 1:
 *   Q(z) - P(z) = (1 - z) phi(z),
 *   Q(z) Q(1/z) - P(z) P(1/z) = k (1 - z) (1 - 1/z) theta(z) theta(1/z). */
#ifndef RENEWALTS_RENEWAL_FACTORISE_H
#define RENEWALTS_RENEWAL_FACTORISE_H

#include "renewal/lifetime.h"

typedef struct {
  polynomial phi, theta; /* each starts with 1 */
  double complex *phi_roots, *theta_roots;
  double k;
} arma_form;

/* phi, for a lifetime of hazards or a rational one. */
polynomial autoregressive_part(const lifetime *life);

/* For the same lifetimes, if not lattice. `gap` is from lifetime_lattice().
 * Returns false if roots could not be found. */
bool factorise(const lifetime *life, int gap, arma_form *form);

/* With no total, F is the polynomial of the defective masses that these `order`
 * hazards give, the last of which is positive. Then phi = 1 - F, and
 * k theta(z) theta(1/z) = 1 - F(z) F(1/z). */
bool factorise_open(const double *hazard, int order, arma_form *form);

#endif
