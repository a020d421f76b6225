#include "numeric/polynomial.h"

#include "numeric/series.h"

#include <R_ext/Memory.h>

polynomial polynomial_new(int degree) {
  const polynomial a = {degree, scratch_doubles(degree + 1.0)};
  return a;
}

double complex polynomial_at(polynomial a, double complex z) {
  double complex value = 0;
  for (int i = a.degree; i >= 0; i--)
    value = value * z + a.coef[i];
  return value;
}

/* The companion matrix of the reversed polynomial has the reciprocal roots,
 * and does not divide by a leading coefficient that may be tiny. */
bool polynomial_roots(polynomial a, double complex *root) {
  const void *mark = vmaxget();
  const size_t n = (size_t)a.degree;
  double *companion = scratch_doubles((double)n * (double)n);
  for (size_t j = 0; j < n; j++) {
    companion[j * n] = -a.coef[j + 1] / a.coef[0];
    if (j + 1 < n)
      companion[j * n + j + 1] = 1;
  }
  const bool found = eigenvalues(companion, a.degree, root);
  for (size_t j = 0; j < n; j++)
    root[j] = root[j] == 0 ? INFINITY : 1 / root[j];
  vmaxset(mark);
  return found;
}

/* A coefficient of the quotient is a sum from either end; take the one that
 * cancels less. */
polynomial divide_difference(double scale, polynomial a, polynomial b) {
  const int top = max_int(max_int(a.degree, b.degree), 1);
  polynomial out = polynomial_new(top - 1);
  double *noise = scratch_doubles(top), sum = 0, size = 0;
  for (int i = top; i > 0; i--) {
    sum -= scale * coefficient(a, i) - coefficient(b, i);
    size += fabs(scale * coefficient(a, i)) + fabs(coefficient(b, i));
    out.coef[i - 1] = sum;
    noise[i - 1] = size;
  }
  sum = size = 0;
  for (int i = 0; i < top; i++) {
    sum += scale * coefficient(a, i) - coefficient(b, i);
    size += fabs(scale * coefficient(a, i)) + fabs(coefficient(b, i));
    if (size < noise[i] || i == 0) {
      out.coef[i] = sum;
      noise[i] = size;
    }
  }
  while (out.degree > 0 &&
         fabs(out.coef[out.degree]) <= 1e-14 * noise[out.degree])
    out.degree--;
  return out;
}

/* The relative change in the coefficients that would make z a root. */
static double root_error(polynomial a, double complex z) {
  const bool large = cabs(z) > 1;
  const double complex x = large ? 1 / z : z;
  double complex value = 0;
  double size = 0;
  for (int i = 0; i <= a.degree; i++) {
    const double c = a.coef[large ? i : a.degree - i];
    value = value * x + c;
    size = size * cabs(x) + fabs(c);
  }
  return cabs(value) / size;
}

/* Divides by 1 - z / root, in the direction in which errors shrink, and then
 * by the conjugate factor if the root is not real. */
static polynomial deflate(polynomial a, double complex root) {
  double complex *c = scratch_complex(a.degree + 1.0);
  int degree = a.degree;
  for (int i = 0; i <= degree; i++)
    c[i] = a.coef[i];
  for (int turns = cimag(root) != 0 ? 2 : 1; turns > 0; turns--, degree--) {
    if (cabs(root) >= 1) {
      for (int i = 1; i < degree; i++)
        c[i] += c[i - 1] / root;
    } else {
      double complex carried = 0, next = c[degree];
      for (int i = degree - 1; i >= 0; i--) {
        carried = root * (carried - next);
        next = c[i];
        c[i] = carried;
      }
    }
    root = conj(root);
  }
  const polynomial out = polynomial_new(degree);
  for (int i = 0; i <= degree; i++)
    out.coef[i] = creal(c[i]);
  return out;
}

/* A repeated root is found accurately only in the polynomial that repeats it
 * less often, so the roots of both are tried. */
static bool best_common_root(polynomial a, polynomial b, double complex *best,
                             double *error) {
  double complex *root = scratch_complex(a.degree + b.degree);
  if (!polynomial_roots(a, root) || !polynomial_roots(b, root + a.degree))
    return false;
  *error = INFINITY;
  for (int i = 0; i < a.degree + b.degree; i++) {
    /* A real double root may have come out as a close complex pair. */
    const double complex tried[2] = {creal(root[i]), root[i]};
    for (int k = 0; k < (min_int(a.degree, b.degree) > 1 ? 2 : 1); k++) {
      const double e = fmax(root_error(a, tried[k]), root_error(b, tried[k]));
      if (e < *error) {
        *error = e;
        *best = tried[k];
      }
    }
  }
  return true;
}

/* Near a cluster of roots a polynomial is tiny without having a root there,
 * and cancelling would change the function. */
static bool same_series(polynomial p, polynomial q, polynomial new_p,
                        polynomial new_q) {
  const int n = 2 * (p.degree + q.degree) + 2;
  double *left = scratch_doubles(n), *right = scratch_doubles(n);
  double size = 0, change = 0;
  series_multiply(p.coef, p.degree + 1, new_q.coef, new_q.degree + 1, n, left);
  series_multiply(q.coef, q.degree + 1, new_p.coef, new_p.degree + 1, n, right);
  for (int i = 0; i < n; i++) {
    size = fmax(size, fabs(left[i]));
    change = fmax(change, fabs(left[i] - right[i]));
  }
  return change <= 1e-11 * size;
}

bool cancel_common_roots(polynomial *numerator, polynomial *denominator) {
  int zeros = 0;
  while (zeros < numerator->degree && numerator->coef[zeros] == 0)
    zeros++;
  polynomial p = {numerator->degree - zeros, numerator->coef + zeros};
  polynomial q = *denominator;
  while (p.degree > 0 && q.degree > 0) {
    double complex root = 0;
    double error;
    interrupt_check_now();
    if (!best_common_root(p, q, &root, &error))
      return false;
    if (!(error < 1e-13))
      break;
    const polynomial new_p = deflate(p, root), new_q = deflate(q, root);
    if (!same_series(p, q, new_p, new_q))
      break;
    p = new_p;
    q = new_q;
  }
  *numerator = polynomial_new(p.degree + zeros);
  *denominator = polynomial_new(q.degree);
  for (int i = 0; i <= p.degree; i++)
    numerator->coef[zeros + i] = p.coef[i] / q.coef[0];
  for (int i = 0; i <= q.degree; i++)
    denominator->coef[i] = q.coef[i] / q.coef[0];
  return true;
}
