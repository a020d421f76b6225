#include "renewal/factorise.h"

#include "numeric/series.h"

#include <Rmath.h>
#include <stdint.h>

polynomial autoregressive_part(const lifetime *life) {
  if (life->family == LIFETIME_RATIONAL)
    return life->survival.numerator;
  /* As differences of hazards, which keep their digits when all are tiny. */
  polynomial phi = polynomial_new(life->order);
  phi.coef[0] = 1;
  for (int j = 1; j <= life->order; j++)
    phi.coef[j] = flush_tiny(exp(life->log_alive[j - 1]) *
                             (life->hazard[life->order] - life->hazard[j - 1]));
  while (phi.coef[phi.degree] == 0)
    phi.degree--;
  return phi;
}

/* R_alloc() aligns for a double only, so step to the next boundary. */
static long double *scratch_extended(double count) {
  const size_t size = sizeof(long double);
  char *bytes = (char *)scratch(count + 1, size);
  return (long double *)(bytes + (size - (uintptr_t)bytes % size) % size);
}

/* P and Q in extended precision, since the next step cancels. Where `long
 * double` is only `double`, as on Apple silicon, up to one digit is lost: over
 * 1,500 random lifetimes of up to 25 hazards, the autocorrelations of the ARMA
 * form were within 2e-13 of the true ones with either type. */
typedef struct {
  int degree;
  long double *p, *q;
} ratio;

static ratio ratio_of(const lifetime *life) {
  const bool given = life->family == LIFETIME_RATIONAL;
  const polynomial p = life->pmf.numerator, q = life->pmf.denominator;
  ratio f = {given ? max_int(p.degree, q.degree) : life->order + 1, NULL, NULL};
  f.p = scratch_extended(f.degree + 1.0);
  f.q = scratch_extended(f.degree + 1.0);
  if (given) {
    for (int i = 0; i <= f.degree; i++) {
      f.p[i] = coefficient(p, i);
      f.q[i] = coefficient(q, i);
    }
    return f;
  }
  long double alive = 1, mass = 0;
  f.q[0] = 1;
  f.q[1] = life->hazard[life->order] - 1.0L;
  for (int i = 1; i <= f.degree; i++) {
    f.p[i] = f.q[1] * mass;
    f.p[i] += mass = alive * life->hazard[i - 1];
    alive *= 1.0L - life->hazard[i - 1];
  }
  return f;
}

/* The right half of (Q Q* - P P*) / ((1 - z^gap) (1 - z^-gap)), which has no
 * roots on the unit circle. Dividing from the outside in never forms the
 * central coefficient, where rare renewals would cancel. */
static polynomial palindrome(const lifetime *life, int gap) {
  const ratio f = ratio_of(life);
  const double noise = life->family == LIFETIME_RATIONAL ? 1e-14 : 1e-16;
  long double *value = scratch_extended(f.degree + 1.0 + gap);
  long double *size = scratch_extended(f.degree + 1.0 + gap);
  for (int k = f.degree; k >= gap; k--) {
    long double sum = 0, bound = 0;
    for (int i = 0; i + k <= f.degree; i++) {
      sum += f.q[i] * f.q[i + k] - f.p[i] * f.p[i + k];
      bound += (fabsl(f.p[i]) +
                (life->family == LIFETIME_RATIONAL) * fabsl(f.q[i])) *
               (fabsl(f.p[i + k]) + fabsl(f.q[i + k]));
    }
    value[k - gap] = 2 * value[k] - value[k + gap] - sum;
    size[k - gap] = 2 * size[k] - size[k + gap] + bound;
  }
  polynomial half = polynomial_new(max_int(f.degree - gap, 0));
  for (int k = 0; k <= half.degree; k++)
    half.coef[k] = (double)value[k];
  while (half.degree > 0 &&
         fabs(half.coef[half.degree]) <= noise * size[half.degree] + 1e-290)
    half.degree--;
  return half;
}

/* With x = (z + 1/z) / 2 the palindrome is a Chebyshev series in x, whose
 * roots are the eigenvalues of its colleague matrix. Each gives the pair z and
 * 1 / z, and the one outside the circle is kept. */
static bool outer_roots(polynomial half, double complex *root) {
  const size_t n = (size_t)half.degree;
  double *matrix = scratch_doubles((double)n * (double)n);
  for (size_t j = 0; j + 1 < n; j++) {
    matrix[j + 1 + n * j] = j == 0 ? 1 : 0.5;
    matrix[j + n * (j + 1)] = 0.5;
  }
  for (size_t j = 0; j < n; j++)
    matrix[j + n * (n - 1)] -=
        half.coef[j] / half.coef[n] * (j == 0 && n > 1 ? 0.25 : 0.5);
  if (!eigenvalues(matrix, half.degree, root))
    return false;
  /* Rounding can put a pair that is nearly on the circle onto it. */
  double side = 1;
  for (size_t j = 0; j < n; j++) {
    const double complex x = root[j];
    if (cimag(x) == 0 && fabs(creal(x)) < 1) {
      root[j] = x + side * sqrt(1 - creal(x) * creal(x)) * I;
      side = -side;
    } else {
      root[j] = x + csqrt(x - 1) * csqrt(x + 1);
    }
  }
  return true;
}

/* The product of 1 - z / root. In Leja order each factor's root is far from
 * those already used, which keeps the partial products small. */
static void multiply_out(const double complex *root, polynomial theta) {
  const int n = theta.degree;
  double complex *coef = scratch_complex(n + 1.0), *left = scratch_complex(n);
  double *distance = scratch_doubles(n);
  for (int i = 0; i < n; i++)
    distance[i] = log(cabs(left[i] = 1 / root[i]));
  coef[0] = 1;
  for (int used = 0; used < n; used++) {
    int next = used;
    for (int i = used; i < n; i++)
      next = distance[i] > distance[next] ? i : next;
    const double complex chosen = left[next];
    left[next] = left[used];
    distance[next] = distance[used];
    for (int i = used + 1; i < n; i++)
      distance[i] += log(cabs(left[i] - chosen));
    for (int i = used + 1; i > 0; i--)
      coef[i] -= chosen * coef[i - 1];
  }
  for (int i = 0; i <= n; i++)
    theta.coef[i] = creal(coef[i]);
}

/* half - c c*, and its largest entry relative to the central one. */
static double residual(polynomial half, const double *c, double *out) {
  double largest = 0;
  for (int k = 0; k <= half.degree; k++) {
    long double sum = half.coef[k];
    for (int i = 0; i + k <= half.degree; i++)
      sum -= (long double)c[i] * c[i + k];
    out[k] = (double)sum;
    largest = fabs(out[k]) <= largest ? largest : fabs(out[k]);
  }
  return largest / half.coef[0];
}

/* Wilson's (1969) Newton iteration for c c* = half, which keeps the roots of
 * c outside the circle. Leaves the best iterate in c and returns its error. */
static double refine(polynomial half, double *c, int steps) {
  const size_t n = (size_t)half.degree + 1;
  double *jacobian = scratch_doubles((double)n * (double)n);
  double *change = scratch_doubles((double)n),
         *now = scratch_doubles((double)n);
  memcpy(now, c, sizeof(double) * n);
  double best = INFINITY;
  for (int step = 0;; step++) {
    const double error = residual(half, now, change);
    if (error < best) {
      best = error;
      memcpy(c, now, sizeof(double) * n);
    }
    if (step == steps || !(error > 2e-16) || (best < 1e-14 && error > best))
      return best;
    for (size_t i = 0; i < n; i++)
      for (size_t k = 0; k < n; k++)
        jacobian[k + n * i] =
            (i + k < n ? now[i + k] : 0) + (i >= k ? now[i - k] : 0);
    interrupt_check_now();
    if (!solve_linear(jacobian, change, (int)n))
      return best;
    for (size_t i = 0; i < n; i++)
      now[i] += change[i];
  }
}

/* Root splitting, then Newton steps. If the coefficients span so many orders
 * of magnitude that the roots are poor, Newton's method starts afresh. */
static bool split(polynomial half, polynomial theta, double complex *root,
                  double *k) {
  double *c = theta.coef, error = INFINITY;
  const size_t n = (size_t)theta.degree + 1;
  if (outer_roots(half, root)) {
    multiply_out(root, theta);
    double square = 0;
    for (size_t i = 0; i < n; i++)
      square += c[i] * c[i];
    for (size_t i = 0; i < n; i++)
      c[i] *= sqrt(half.coef[0] / square);
    error = refine(half, c, 0);
  }
  const bool afresh = !(error < 1e-7);
  if (afresh) {
    memset(c, 0, sizeof(double) * n);
    c[0] = sqrt(half.coef[0]);
  }
  if (!(refine(half, c, afresh ? 100 : 3) < 1e-10))
    return false;
  *k = c[0] * c[0];
  for (size_t i = n; i-- > 0;)
    c[i] /= c[0];
  return !afresh || polynomial_roots(theta, root);
}

bool factorise(const lifetime *life, int gap, arma_form *form) {
  form->phi = autoregressive_part(life);
  form->phi_roots = scratch_complex(form->phi.degree);
  const polynomial half = palindrome(life, max_int(gap, 1));
  const polynomial inner = polynomial_new(half.degree);
  const int on_circle = max_int(gap - 1, 0);
  form->theta = polynomial_new(half.degree + on_circle);
  form->theta_roots = scratch_complex(form->theta.degree);
  inner.coef[0] = 1;
  form->k = half.coef[0];
  if (half.degree > 0 && !split(half, inner, form->theta_roots, &form->k))
    return false;

  /* Lifetimes that are `gap` apart give theta the other gap-th roots of one. */
  double *ones = scratch_doubles(on_circle + 1.0);
  for (int j = 0; j <= on_circle; j++)
    ones[j] = 1;
  for (int j = 1; j <= on_circle; j++)
    form->theta_roots[half.degree + j - 1] =
        cospi(2.0 * j / gap) + sinpi(2.0 * j / gap) * I;
  series_multiply(inner.coef, inner.degree + 1, ones, on_circle + 1,
                  form->theta.degree + 1, form->theta.coef);
  return polynomial_roots(form->phi, form->phi_roots);
}

bool factorise_open(const double *hazard, int order, arma_form *form) {
  polynomial half = polynomial_new(max_int(order - 1, 0));
  form->phi = polynomial_new(order);
  double *phi = form->phi.coef, alive = phi[0] = half.coef[0] = 1;
  for (int j = 0; j < order; j++) {
    phi[j + 1] = -alive * hazard[j];
    alive *= 1 - hazard[j];
  }
  for (int k = 0; k < order; k++)
    for (int i = 1; i + k <= order; i++)
      half.coef[k] -= phi[i] * phi[i + k];
  while (half.degree > 0 && fabs(half.coef[half.degree]) < 1e-290)
    half.degree--;
  form->theta = polynomial_new(half.degree);
  form->theta.coef[0] = 1;
  form->k = half.coef[0];
  form->phi_roots = scratch_complex(order);
  form->theta_roots = scratch_complex(half.degree);
  return (half.degree == 0 ||
          split(half, form->theta, form->theta_roots, &form->k)) &&
         polynomial_roots(form->phi, form->phi_roots);
}
