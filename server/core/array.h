/* Heap arrays that are a pointer and a count. The capacity follows from the count. */
#ifndef SERVER_CORE_ARRAY_H
#define SERVER_CORE_ARRAY_H

#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

/* Adds a zeroed element and returns it. Without memory, returns NULL and changes nothing. */
#define ARRAY_APPEND(items, count)                                                                 \
    ((__typeof__(items))array_append(&(items), &(count), sizeof(__typeof__(*(items)))))
#define ARRAY_SORT(items, count, compare) array_sort(items, count, sizeof *(items), compare)
#define ARRAY_FIND(key, items, count, compare)                                                     \
    ((count) > 0 ? (__typeof__(items))bsearch(key, items, count, sizeof *(items), compare) : NULL)

typedef int array_compare(const void *, const void *);

static inline int array_order(uint64_t a, uint64_t b)
{
    return (a > b) - (a < b);
}

static inline void *array_append(void *address_of_items, size_t *count, size_t size)
{
    char *items;
    memcpy(&items, address_of_items, sizeof items);
    if (*count == 0 || (*count >= 4 && (*count & (*count - 1)) == 0)) {
        items = realloc(items, (*count ? *count * 2 : 4) * size);
        if (!items)
            return NULL;
        memcpy(address_of_items, &items, sizeof items);
    }
    return memset(items + (*count)++ * size, 0, size);
}

/* Takes one pass if the array is in order already. Returns whether no two elements are equal. */
static inline bool array_sort(void *array, size_t count, size_t size, array_compare *compare)
{
    char *items = array;
    size_t i = 1;
    while (i < count && compare(items + (i - 1) * size, items + i * size) < 0)
        i++;
    if (i >= count)
        return true;
    qsort(items, count, size, compare);
    for (i = 1; i < count; i++)
        if (compare(items + (i - 1) * size, items + i * size) == 0)
            return false;
    return true;
}

#endif
