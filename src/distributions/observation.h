/* What the data say of one count: that it lies from lo to hi. A count that was
 * seen and one that is missing are the two extremes. */
#ifndef RENEWALTS_DISTRIBUTIONS_OBSERVATION_H
#define RENEWALTS_DISTRIBUTIONS_OBSERVATION_H

#include <limits.h>
#include <stdbool.h>

#define NO_UPPER_BOUND INT_MAX

typedef struct {
  int lo, hi;
} observation;

static inline observation exactly(int count) {
  return (observation){count, count};
}

static inline observation unobserved(void) {
  return (observation){0, NO_UPPER_BOUND};
}

static inline bool is_exact(observation y) {
  return y.lo == y.hi;
}

static inline bool is_missing(observation y) {
  return y.lo == 0 && y.hi == NO_UPPER_BOUND;
}

/* Neither of the two extremes. */
static inline bool is_range(observation y) {
  return !is_exact(y) && !is_missing(y);
}

/* The highest bound that the observation has. */
static inline int last_edge(observation y) {
  return y.hi < NO_UPPER_BOUND ? y.hi : y.lo;
}

/* The count that the observation allows and that is nearest to x. */
static inline int nearest_count(observation y, double x) {
  return !(x > y.lo) ? y.lo : x >= y.hi ? y.hi : (int)(x + 0.5);
}

#endif
