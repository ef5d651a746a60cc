#include "server/metrics/histogram.h"

const uint64_t histogram_bounds_us[HISTOGRAM_BOUNDS] = {10,      30,      100,      300,     1000,
                                                        3000,    10000,   30000,    100000,  300000,
                                                        1000000, 3000000, 10000000, 30000000};

void histogram_observe(struct histogram *histogram, uint64_t duration_us)
{
    int bucket = 0;
    while (bucket < HISTOGRAM_BOUNDS && duration_us > histogram_bounds_us[bucket])
        bucket++;
    histogram->counts[bucket]++;
    histogram->sum_us += (double)duration_us;
}

void histogram_merge(struct histogram *into, const struct histogram *from)
{
    for (int bucket = 0; bucket <= HISTOGRAM_BOUNDS; bucket++)
        into->counts[bucket] += from->counts[bucket];
    into->sum_us += from->sum_us;
}
