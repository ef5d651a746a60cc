/* Sorts texts by their bytes, as every list of a result is, in time linear in their length. */
#ifndef DETECTORS_SUPPORT_ORDER_H
#define DETECTORS_SUPPORT_ORDER_H

#include <stillpoint/detector.h>

struct ordered {
    const char *text;
    uint32_t index;  /* The caller's. */
    uint32_t window; /* The sort's: four bytes of the text, so that it seldom reads the text. */
};

/* These return false if memory runs out. */
bool order_texts(struct ordered *entries, size_t count);
bool order_names(const still_snapshot *snapshot, still_name *names, size_t count);

#endif
