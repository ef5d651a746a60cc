/* Exact decimal numbers: 128 bits before the point and 18 places after it. Sums never wrap. */
#ifndef DETECTORS_RULES_NUMBER_H
#define DETECTORS_RULES_NUMBER_H

#include "../totals/sum.h"
#include "value.h"

/* `whole` is rounded down, so the fraction is never negative. Zeroed, it is 0. */
struct number {
    struct sum whole;
    uint64_t fraction;
};

struct number_text {
    char digits[96];
};

struct number number_of(still_amount amount);
/* From a number or a string that holds one; true is 1 and false is 0. False for anything else, and
 * for a number that would have to be rounded. */
bool number_read(struct value value, struct number *number);
struct number number_plus(struct number left, struct number right);
int number_sign(struct number number);
int number_compare(struct number left, struct number right);
/* The digits live to the end of the caller's full expression. */
struct number_text number_format(struct number number);

#endif
