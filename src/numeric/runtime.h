/* Memory and interrupts: the only services that kernels ask of R, besides
 * Rmath, LAPACK and random numbers.
 *
 * Memory comes from R_alloc(), which R releases when the .Call returns, fails
 * or is interrupted. No kernel frees anything, and none can leak. */
#ifndef RENEWALTS_NUMERIC_RUNTIME_H
#define RENEWALTS_NUMERIC_RUNTIME_H

#include <float.h>
#include <math.h>
#include <stdbool.h>
#include <stddef.h>
#include <string.h>

/* Zeroed memory for `count` items. The count is a double so that a caller's
 * product cannot overflow; a request above 4 GB is an R error. */
void *scratch(double count, size_t size);

static inline double *scratch_doubles(double count) {
  return (double *)scratch(count, sizeof(double));
}

static inline int *scratch_ints(double count) {
  return (int *)scratch(count, sizeof(int));
}

/* Signals the R error of class renewalts_error_too_large. */
void stop_memory(double bytes);

/* The same class, for a computation that is over its budget of work. */
void stop_work(void);

/* The same class, for a simulated count that an integer cannot hold. */
void stop_count(double count);

/* Signals renewalts_error_damaged, naming the part of an object. */
void stop_damaged(const char *part);

/* An arena for many small, short-lived arrays. Start from all zeros. */
typedef struct arena_block arena_block;
typedef struct {
  arena_block *first, *current;
  char *next;
  size_t room; /* bytes left at `next` */
  size_t used; /* bytes handed out since the last reset */
  double held; /* bytes obtained from R */
} arena;

void arena_grow(arena *memory, size_t bytes);

/* Gives a new arena its first block, from memory that the caller owns. */
void arena_lend(arena *memory, void *block, size_t bytes);

/* Makes everything taken so far available again. */
void arena_reset(arena *memory);

/* Uninitialised memory, valid until the next reset. */
static inline void *arena_take(arena *memory, size_t count, size_t size) {
  const size_t bytes = (count * size + 7) & ~(size_t)7;
  if (bytes >= memory->room)
    arena_grow(memory, bytes);
  void *result = memory->next;
  memory->next += bytes;
  memory->room -= bytes;
  memory->used += bytes;
  return result;
}

static inline void *arena_copy(arena *memory, const void *from, size_t count,
                               size_t size) {
  void *to = arena_take(memory, count, size);
  return count > 0 ? memcpy(to, from, count * size) : to;
}

static inline void *arena_zeros(arena *memory, size_t count, size_t size) {
  return memset(arena_take(memory, count, size), 0, count * size);
}

/* Room for one more item in an array that holds `count` and grows by doubling.
 * The first call has *room = 0. */
static inline void *arena_extend(arena *memory, void *items, int count,
                                 int *room, size_t size) {
  if (count < *room)
    return items;
  *room = 2 * *room + 64;
  void *wider = arena_take(memory, (size_t)*room, size);
  return count > 0 ? memcpy(wider, items, (size_t)count * size) : wider;
}

static inline double *arena_doubles(arena *memory, size_t count) {
  return (double *)arena_take(memory, count, sizeof(double));
}

static inline int *arena_ints(arena *memory, size_t count) {
  return (int *)arena_take(memory, count, sizeof(int));
}

void interrupt_check_now(void);

/* Adds `work` (roughly, nanoseconds) to a tally and lets the user interrupt
 * about every hundredth of a second. */
static inline void interrupt_check(double *tally, double work) {
  *tally += work;
  if (*tally > 1e7) {
    *tally = 0;
    interrupt_check_now();
  }
}

/* Marks a hot loop to be compiled a second time for processors with wide
 * registers, the loader choosing between the two. That needs glibc. */
#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) &&          \
    !defined(__clang__) && __GNUC__ >= 12 && !defined(__SANITIZE_ADDRESS__)
#define WIDE_LOOP __attribute__((target_clones("arch=x86-64-v3", "default")))
#else
#define WIDE_LOOP
#endif

static inline int min_int(int a, int b) {
  return a < b ? a : b;
}

static inline int max_int(int a, int b) {
  return a > b ? a : b;
}

/* log(exp(a) + exp(b)), for -Inf too. */
static inline double log_add(double a, double b) {
  const double high = a > b ? a : b, low = a > b ? b : a;
  return low - high > -40 ? high + log1p(exp(low - high)) : high;
}

/* Subnormal numbers are many times slower, and a decaying recursion can stay
 * among them for ever. */
static inline double flush_tiny(double x) {
  return fabs(x) < 1e-300 ? 0 : x;
}

#endif
