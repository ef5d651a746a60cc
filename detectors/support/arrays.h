/* Arrays that are as long as the snapshot, and are read in no order. */
#ifndef DETECTORS_SUPPORT_ARRAYS_H
#define DETECTORS_SUPPORT_ARRAYS_H

#include <stddef.h>

/* How many turns ahead a loop asks for the memory that it will need. */
enum { LOOK_AHEAD = 16 };

/* Without the empty statement, GCC deletes a loop that does nothing else. */
static inline void prefetch(const void *address)
{
    __builtin_prefetch(address);
    __asm__ volatile("");
}

/* As calloc() and reallocarray(), but a large array gets huge pages if the system has them. */
void *array_new(size_t count, size_t size);
void *array_resize(void *array, size_t count, size_t size);

#endif
