/* Groups items by a small key, in linear time and keeping their order. */
#ifndef DETECTORS_SUPPORT_BUCKETS_H
#define DETECTORS_SUPPORT_BUCKETS_H

#include <stillpoint/detector.h>

struct buckets {
    still_range *ranges; /* For each key, a part of `items`. */
    uint32_t *items;
};

/* Item i goes to bucket keys[i], unless that is STILL_NOWHERE. Free it even after a failure. */
bool buckets_fill(struct buckets *buckets, size_t key_count, const uint32_t *keys,
                  size_t item_count);
void buckets_free(struct buckets *buckets);

#endif
