#include "totals/sum.h"

#include <string.h>

__extension__ typedef unsigned __int128 double_word;

struct sum sum_of(still_amount amount)
{
    double_word bits = (double_word)amount;
    return (struct sum){{(uint64_t)bits, (uint64_t)(bits >> 64), amount < 0 ? UINT64_MAX : 0}};
}

static struct sum add_with_carry(struct sum left, struct sum right, double_word carry)
{
    for (size_t i = 0; i < 3; i++) {
        carry += (double_word)left.words[i] + right.words[i];
        left.words[i] = (uint64_t)carry;
        carry >>= 64;
    }
    return left;
}

struct sum sum_plus(struct sum left, struct sum right)
{
    return add_with_carry(left, right, 0);
}

struct sum sum_minus(struct sum left, struct sum right)
{
    return add_with_carry(left, (struct sum){{~right.words[0], ~right.words[1], ~right.words[2]}},
                          1);
}

int sum_sign(struct sum sum)
{
    return sum.words[2] >> 63 ? -1 : (sum.words[0] | sum.words[1] | sum.words[2]) != 0;
}

struct sum sum_absolute(struct sum sum)
{
    return sum_sign(sum) < 0 ? sum_minus(sum_of(0), sum) : sum;
}

bool sum_narrow(struct sum sum, still_amount *amount)
{
    if (sum.words[2] != (sum.words[1] >> 63 ? UINT64_MAX : 0))
        return false;
    *amount = (still_amount)((double_word)sum.words[1] << 64 | sum.words[0]);
    return true;
}

struct sum sum_excess(const still_snapshot_books *books)
{
    const uint32_t needed = STILL_HAS_OPENING | STILL_HAS_SENT | STILL_HAS_RECEIVED;
    if ((books->given & needed) != needed)
        return sum_of(0);
    struct sum in = sum_plus(sum_of(books->opening), sum_of(books->minted));
    struct sum out = sum_plus(sum_of(books->burned), sum_of(books->sent));
    return sum_minus(sum_plus(sum_of(books->held), out), sum_plus(in, sum_of(books->received)));
}

struct sum_text sum_format(struct sum sum)
{
    struct sum_text text = {0};
    struct sum rest = sum_absolute(sum);
    size_t start = sizeof text.digits - 1;
    do {
        double_word remainder = 0;
        for (size_t i = 3; i-- > 0;) {
            remainder = remainder << 64 | rest.words[i];
            rest.words[i] = (uint64_t)(remainder / 10);
            remainder %= 10;
        }
        text.digits[--start] = (char)('0' + remainder);
    } while (sum_sign(rest) != 0);
    if (sum_sign(sum) < 0)
        text.digits[--start] = '-';
    memmove(text.digits, text.digits + start, sizeof text.digits - start);
    return text;
}
