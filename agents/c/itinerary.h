/* Which server to dial next, how soon, and how long to wait for it. It has no socket or clock. */
#ifndef AGENTS_C_ITINERARY_H
#define AGENTS_C_ITINERARY_H

#include <stdint.h>

#include "agents/c/dial.h"

struct itinerary {
    struct address *listed;
    size_t count;
    size_t turn;            /* The listed address that was tried last. */
    struct address current; /* Listed, or named by a server. */
    bool several;           /* More than one server is known to exist. */
    bool redirected;        /* `current` was named by a server that did not keep the agent. */
    /* Since a server last kept the agent. */
    unsigned failures;
    unsigned timeouts;
};

/* Reads addresses with commas between them. Returns 0 or a STILL_E* code; free it either way. */
int itinerary_parse(struct itinerary *itinerary, const char *list);
void itinerary_free(struct itinerary *itinerary);

/* These move on, and return roughly how many milliseconds to wait first. A redirection's `address`
 * may be NULL: ask the same server again. */
uint64_t itinerary_fail(struct itinerary *itinerary, bool timed_out);
uint64_t itinerary_redirect(struct itinerary *itinerary, const struct address *address);
void itinerary_arrive(struct itinerary *itinerary);

/* Whether some address has not been tried since a server last kept the agent. */
bool itinerary_has_hope(const struct itinerary *itinerary);
/* For a first answer, from the start of dialling. */
uint64_t itinerary_patience_ms(const struct itinerary *itinerary);

enum { ITINERARY_LONGEST_WAIT_MS = 2000 };

#endif
