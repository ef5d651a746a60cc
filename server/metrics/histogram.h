/* Durations, counted in fixed buckets from 10 microseconds to 30 seconds. Zeroed, it is empty. */
#ifndef SERVER_METRICS_HISTOGRAM_H
#define SERVER_METRICS_HISTOGRAM_H

#include <stdint.h>

enum { HISTOGRAM_BOUNDS = 14 };

/* The longest duration of each bucket but the last, which has no bound. */
extern const uint64_t histogram_bounds_us[HISTOGRAM_BOUNDS];

struct histogram {
    uint64_t counts[HISTOGRAM_BOUNDS + 1];
    double sum_us; /* An integer could be made to wrap by what an agent reports. */
};

void histogram_observe(struct histogram *histogram, uint64_t duration_us);
void histogram_merge(struct histogram *into, const struct histogram *from);

#endif
