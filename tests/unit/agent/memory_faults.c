#include "tests/unit/agent/memory_faults.h"

#include <errno.h>
#include <stdlib.h>

#include <event2/event.h>

atomic_long allocations;
atomic_long doomed;
_Thread_local bool spared;

static bool fails(void)
{
    if (spared || ++allocations != doomed)
        return false;
    errno = ENOMEM;
    return true;
}

#define WRAP(name, parameters, arguments)                                                          \
    void *__real_##name parameters;                                                                \
    void *__wrap_##name parameters;                                                                \
    void *__wrap_##name parameters                                                                 \
    {                                                                                              \
        return fails() ? NULL : __real_##name arguments;                                           \
    }

WRAP(malloc, (size_t size), (size))
WRAP(calloc, (size_t count, size_t size), (count, size))
WRAP(realloc, (void *block, size_t size), (block, size))
WRAP(aligned_alloc, (size_t alignment, size_t size), (alignment, size))
WRAP(strdup, (const char *text), (text))

void count_libevent_allocations(void)
{
    event_set_mem_functions(__wrap_malloc, __wrap_realloc, free);
}
