/* Signed sums of 192 bits: no snapshot has enough 128-bit amounts to make one wrap. */
#ifndef DETECTORS_TOTALS_SUM_H
#define DETECTORS_TOTALS_SUM_H

#include <stillpoint/detector.h>

/* Two's complement, lowest word first. */
struct sum {
    uint64_t words[3];
};

struct sum_text {
    char digits[60];
};

struct sum sum_of(still_amount amount);
struct sum sum_plus(struct sum left, struct sum right);
struct sum sum_minus(struct sum left, struct sum right);
/* -1, 0 or 1. */
int sum_sign(struct sum sum);
struct sum sum_absolute(struct sum sum);
/* False, leaving `amount` as it is, if the sum does not fit. */
bool sum_narrow(struct sum sum, still_amount *amount);
/* What a process holds beyond what its own books say, acknowledged or not; 0 if they say too
 * little. */
struct sum sum_excess(const still_snapshot_books *books);
/* The digits live to the end of the caller's full expression. */
struct sum_text sum_format(struct sum sum);

#endif
