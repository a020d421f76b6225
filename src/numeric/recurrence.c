#include "numeric/recurrence.h"

/* Terms up to here are tabulated, and later ones found by powering. */
#define MOST_TABULATED 4194304

recurrence recurrence_new(polynomial numerator, polynomial denominator) {
  recurrence r = {0};
  r.numerator = numerator;
  r.denominator = denominator;
  r.window = scratch_doubles(denominator.degree + 1.0);
  r.negative_at = -1;
  return r;
}

static double largest(const double *x, int n) {
  double top = 0;
  for (int i = 0; i < n; i++)
    top = fabs(x[i]) > top ? fabs(x[i]) : top;
  return top;
}

/* Divides by the largest magnitude, and returns its logarithm. */
static double rescale(double *x, int n) {
  const double top = largest(x, n);
  for (int i = 0; i < n && top > 0; i++)
    x[i] /= top;
  return top > 0 ? log(top) : 0;
}

static void append_term(recurrence *r) {
  const int n = r->known++, degree = r->denominator.degree;
  double term = coefficient(r->numerator, n), size = fabs(term);
  for (int j = 1; j <= degree; j++) {
    term -= r->denominator.coef[j] * r->window[j - 1];
    size += fabs(r->denominator.coef[j] * r->window[j - 1]);
  }
  /* A zero must stay a zero, or a lattice would not look like one. */
  if (fabs(term) <= 8 * DBL_EPSILON * size)
    term = 0;
  const double top = fmax(size, largest(r->window, degree));
  if (term < -1e-12 * top && r->negative_at < 0) {
    r->negative_at = n;
    r->negative = term * exp(r->log_scale);
  }
  r->logs[n] = term > 0 ? log(term) + r->log_scale : -INFINITY;
  memmove(r->window + 1, r->window, sizeof(double) * (size_t)degree);
  r->window[0] = term;
  if (n > r->numerator.degree && (top < 1e-100 || top > 1e100))
    r->log_scale += rescale(r->window, degree);
  interrupt_check(&r->work, 20 + 3.0 * degree);
}

static double tabulated(recurrence *r, int n) {
  if (n >= r->room) {
    const double *old = r->logs;
    r->room = max_int(2 * r->room, n + 64);
    r->logs = scratch_doubles(r->room);
    if (old)
      memcpy(r->logs, old, sizeof(double) * (size_t)r->known);
  }
  while (r->known <= n)
    append_term(r);
  return r->logs[n];
}

/* power <- power^2, times x if `odd`, modulo the characteristic polynomial. */
static void square_modulo(polynomial q, double *power, bool odd, double *full) {
  const int d = q.degree;
  memset(full, 0, sizeof(double) * 2 * (size_t)d);
  for (int i = 0; i < d; i++)
    for (int j = 0; j < d; j++)
      full[i + j + odd] += power[i] * power[j];
  for (int i = 2 * d - 1; i >= d; i--)
    for (int j = 1; j <= d; j++)
      full[i - j] -= full[i] * q.coef[j];
  memcpy(power, full, sizeof(double) * (size_t)d);
}

/* Past the numerator, term from + m is the combination of terms from, ...,
 * from + d - 1 whose weights are x^m modulo the characteristic polynomial. */
static double powered(recurrence *r, double n) {
  const int d = r->denominator.degree, from = r->numerator.degree + 1;
  if (d == 0)
    return -INFINITY;
  double power[MOST_DEGREE] = {1}, full[2 * MOST_DEGREE], log_scale = 0;
  int bits;
  double rest = frexp(n - from, &bits);
  for (int bit = 0; bit < bits; bit++) {
    rest *= 2;
    const bool odd = rest >= 1;
    rest -= odd;
    square_modulo(r->denominator, power, odd, full);
    log_scale = 2 * log_scale + rescale(power, d);
    interrupt_check(&r->work, 20 + 3.0 * d * d);
  }
  double top = -DBL_MAX, sum = 0;
  for (int i = 0; i < d; i++)
    top = fmax(top, tabulated(r, from + i));
  for (int i = 0; i < d; i++)
    sum += power[i] * exp(r->logs[from + i] - top);
  return sum > 0 ? log(sum) + top + log_scale : -INFINITY;
}

double recurrence_log(recurrence *r, double n) {
  return n < MOST_TABULATED ? tabulated(r, (int)n) : powered(r, n);
}
