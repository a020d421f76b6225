#include "numeric/series.h"

#include <R_ext/Memory.h>
#include <Rmath.h>

#define DIRECT_TERMS 1100

typedef struct {
  double re, im;
} pair;

/* Decimation in frequency: natural order in, bit-reversed order out. The
 * recursion keeps the small transforms in cache. */
static void forward(pair *x, size_t n, const pair *turn) {
  if (n < 2)
    return;
  const size_t half = n / 2;
  for (size_t k = 0; k < half; k++) {
    const pair a = x[k], b = x[k + half], w = turn[half + k];
    const pair d = {a.re - b.re, a.im - b.im};
    x[k].re = a.re + b.re;
    x[k].im = a.im + b.im;
    x[k + half].re = d.re * w.re - d.im * w.im;
    x[k + half].im = d.re * w.im + d.im * w.re;
  }
  forward(x, half, turn);
  forward(x + half, half, turn);
}

/* Undoes forward(), but for a factor of n. */
static void backward(pair *x, size_t n, const pair *turn) {
  if (n < 2)
    return;
  const size_t half = n / 2;
  backward(x, half, turn);
  backward(x + half, half, turn);
  for (size_t k = 0; k < half; k++) {
    const pair a = x[k], b = x[k + half], w = turn[half + k];
    const pair d = {b.re * w.re + b.im * w.im, b.im * w.re - b.re * w.im};
    x[k].re = a.re + d.re;
    x[k].im = a.im + d.im;
    x[k + half].re = a.re - d.re;
    x[k + half].im = a.im - d.im;
  }
}

/* turn[m + k] = exp(-pi i k / m) for each power of two m < n. */
static pair *turns(size_t n) {
  pair *turn = (pair *)scratch((double)n, sizeof(pair));
  const size_t half = n / 2;
  for (size_t k = 0; k < half; k++) {
    const double angle = M_PI * (double)k / (double)half;
    turn[half + k].re = cos(angle);
    turn[half + k].im = -sin(angle);
  }
  for (size_t i = half - 1; i > 0; i--)
    turn[i] = turn[2 * i];
  return turn;
}

static double norm(const double *x, int n) {
  double sum = 0;
  for (int i = 0; i < n; i++)
    sum += x[i] * x[i];
  return sum > 0 ? sqrt(sum) : 1;
}

/* The imaginary part of (a + i b)^2 is 2 a b, so one transform each way does.
 */
static void multiply_by_transform(const double *a, int na, const double *b,
                                  int nb, int n, double *out) {
  const void *mark = vmaxget();
  size_t size = 2;
  while (size < (size_t)na + (size_t)nb - 1)
    size *= 2;
  const pair *turn = turns(size);
  pair *x = (pair *)scratch((double)size, sizeof(pair));
  const double norm_a = norm(a, na), norm_b = norm(b, nb);
  for (int i = 0; i < na; i++)
    x[i].re = a[i] / norm_a;
  for (int i = 0; i < nb; i++)
    x[i].im = b[i] / norm_b;
  forward(x, size, turn);
  interrupt_check_now();
  for (size_t i = 0; i < size; i++) {
    const pair v = x[i];
    x[i].re = v.re * v.re - v.im * v.im;
    x[i].im = 2 * v.re * v.im;
  }
  backward(x, size, turn);
  interrupt_check_now();
  for (size_t i = 0; i < (size_t)n; i++)
    out[i] = i < size ? x[i].im * (norm_a * norm_b / (2 * (double)size)) : 0;
  vmaxset(mark);
}

/* Sum of b[j] x[-j] over from <= j <= to. */
static inline double lagged_sum(const double *b, const double *x, int from,
                                int to) {
  double even = 0, odd = 0;
  for (; from < to; from += 2) {
    even += b[from] * x[-from];
    odd += b[from + 1] * x[-from - 1];
  }
  return even + odd + (from == to ? b[to] * x[-to] : 0);
}

void series_multiply(const double *a, int na, const double *b, int nb, int n,
                     double *out) {
  na = min_int(na, n);
  nb = min_int(nb, n);
  if (min_int(na, nb) > DIRECT_TERMS) {
    multiply_by_transform(a, na, b, nb, n, out);
    return;
  }
  double work = 0;
  for (int i = 0; i < n; i++) {
    const int from = max_int(i - na + 1, 0), to = min_int(i, nb - 1);
    out[i] =
        from <= to ? lagged_sum(b + from, a + (i - from), 0, to - from) : 0;
    interrupt_check(&work, min_int(na, nb));
  }
}

static void divide_directly(const double *a, int na, const double *b, int nb,
                            int n, double *out) {
  double work = 0;
  for (int i = 0; i < n; i++) {
    const double earlier = lagged_sum(b, out + i, 1, min_int(i, nb - 1));
    out[i] = (i < na ? a[i] : 0) - earlier;
    /* Products of what is left with small coefficients would be subnormal. */
    out[i] = fabs(out[i]) < 1e-200 && i >= DIRECT_TERMS ? 0 : out[i];
    interrupt_check(&work, nb);
  }
}

void series_divide(const double *a, int na, const double *b, int nb, int n,
                   double *out) {
  if (min_int(nb, n) <= DIRECT_TERMS) {
    divide_directly(a, na, b, nb, n, out);
    return;
  }
  /* Newton's iteration doubles the known terms of 1 / b. */
  double *inverse = scratch_doubles(n), *product = scratch_doubles(n);
  const double one = 1;
  int known = 1024;
  divide_directly(&one, 1, b, nb, known, inverse);
  while (known < n) {
    const int more = min_int(known, n - known);
    series_multiply(b, nb, inverse, known, known + more, product);
    series_multiply(product + known, more, inverse, more, more, out);
    for (int i = 0; i < more; i++)
      inverse[known + i] = -out[i];
    known += more;
  }
  series_multiply(a, na, inverse, n, n, out);
}
