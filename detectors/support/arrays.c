#include "support/arrays.h"

#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

enum { HUGE_PAGE_BYTES = 2 << 20 };

/* It is only advice, so a refusal changes nothing. */
static void *prefer_huge_pages(void *array, size_t bytes)
{
    if (array && bytes >= HUGE_PAGE_BYTES) {
        size_t into_page = (uintptr_t)array % (size_t)getpagesize();
        madvise((char *)array - into_page, into_page + bytes, MADV_HUGEPAGE);
    }
    return array;
}

void *array_new(size_t count, size_t size)
{
    return prefer_huge_pages(calloc(count, size), count * size);
}

void *array_resize(void *array, size_t count, size_t size)
{
    return prefer_huge_pages(reallocarray(array, count, size), count * size);
}
