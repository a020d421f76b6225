#include "runtime.h"

#include <R_ext/Memory.h>
#include <R_ext/Utils.h>

#define MOST_BYTES 4e9

struct arena_block {
  arena_block *next;
  size_t bytes;
};

static void *claim(double bytes) {
  if (!(bytes >= 0 && bytes <= MOST_BYTES))
    stop_memory(bytes);
#ifdef __SANITIZE_ADDRESS__
  /* R pools small vectors, where the sanitizer cannot see an overrun. Ask
   * for one large enough to come from malloc(), and use its far end. */
  const size_t wanted = ((size_t)bytes + 7) & ~(size_t)7;
  return R_alloc(wanted + 255, 1) + 256;
#else
  return R_alloc((size_t)bytes + 1, 1);
#endif
}

void *scratch(double count, size_t size) {
  const double bytes = count * (double)size;
  return memset(claim(bytes), 0, (size_t)bytes);
}

static void enter_block(arena *pool, arena_block *block) {
  pool->current = block;
  pool->next = (char *)(block + 1);
  pool->room = block->bytes;
}

void arena_grow(arena *pool, size_t bytes) {
  while (pool->current && pool->current->next) {
    enter_block(pool, pool->current->next);
    if (bytes < pool->room)
      return;
  }
#ifdef __SANITIZE_ADDRESS__
  /* Small blocks put most arrays next to a guard zone. */
  const double wanted = (double)bytes + 8;
#else
  const double wanted = fmax((double)bytes + 8, 32768 + floor(pool->held / 2));
#endif
  pool->held += wanted;
  if (pool->held > MOST_BYTES)
    stop_memory(pool->held);
  arena_block *block = (arena_block *)claim(wanted + sizeof(arena_block));
  block->next = NULL;
  block->bytes = (size_t)wanted;
  if (pool->current)
    pool->current->next = block;
  else
    pool->first = block;
  enter_block(pool, block);
}

void arena_lend(arena *pool, void *memory, size_t bytes) {
  if (bytes <= sizeof(arena_block))
    return;
  pool->first = (arena_block *)memory;
  pool->first->next = NULL;
  pool->first->bytes = bytes - sizeof(arena_block);
  enter_block(pool, pool->first);
}

void arena_reset(arena *pool) {
  if (pool->first)
    enter_block(pool, pool->first);
  pool->used = 0;
}

void interrupt_check_now(void) {
  R_CheckUserInterrupt();
}
