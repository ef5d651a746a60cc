/* The rate at which one address is served. The time is an argument. Zeroed, it is ready. */
#ifndef SERVER_HTTP_PACE_H
#define SERVER_HTTP_PACE_H

#include <stdbool.h>
#include <stdint.h>

enum { PACE_SLOTS = 4096 };

/* Addresses that hash alike share a slot, so that no number of them takes more memory. */
struct pace {
    uint64_t busy_until_ns[PACE_SLOTS];
};

/* `rate` is in requests a second, and not 0. A refusal is not counted against the address. */
bool pace_admit(struct pace *pace, const char *address, uint64_t rate, uint64_t now_us);

#endif
