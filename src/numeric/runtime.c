#include "numeric/runtime.h"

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
  /* R arenas small vectors, where the sanitizer cannot see an overrun. Ask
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

static void enter_block(arena *memory, arena_block *block) {
  memory->current = block;
  memory->next = (char *)(block + 1);
  memory->room = block->bytes;
}

void arena_grow(arena *memory, size_t bytes) {
  while (memory->current && memory->current->next) {
    enter_block(memory, memory->current->next);
    if (bytes < memory->room)
      return;
  }
#ifdef __SANITIZE_ADDRESS__
  /* Small blocks put most arrays next to a guard zone. */
  const double wanted = (double)bytes + 8;
#else
  /* Blocks start small, since a short series needs little and R collects
   * garbage by the bytes that it has handed out. */
  const double wanted =
      fmax((double)bytes + 8,
           fmin(2048 + 3 * memory->held, 32768 + floor(memory->held / 2)));
#endif
  memory->held += wanted;
  if (memory->held > MOST_BYTES)
    stop_memory(memory->held);
  arena_block *block = (arena_block *)claim(wanted + sizeof(arena_block));
  block->next = NULL;
  block->bytes = (size_t)wanted;
  if (memory->current)
    memory->current->next = block;
  else
    memory->first = block;
  enter_block(memory, block);
}

void arena_lend(arena *memory, void *block, size_t bytes) {
  if (bytes <= sizeof(arena_block))
    return;
  memory->first = (arena_block *)block;
  memory->first->next = NULL;
  memory->first->bytes = bytes - sizeof(arena_block);
  enter_block(memory, memory->first);
}

void arena_reset(arena *memory) {
  if (memory->first)
    enter_block(memory, memory->first);
  memory->used = 0;
}

void interrupt_check_now(void) {
  R_CheckUserInterrupt();
}
