/* What outlives the server: the epoch, the members, the tombstones and the residue, as bytes. */
#ifndef SERVER_CORE_MEMORY_H
#define SERVER_CORE_MEMORY_H

#include "server/core/state.h"

/* Notes a change that should not wait for the end of the round, as those that only set
 * `memory_changed` do. Returns the serial of the first memory that will have it. */
uint64_t memory_change(struct coordinator *coordinator);
/* When memory_publish() is next due, or COORDINATOR_NEVER. */
uint64_t memory_deadline(const struct coordinator *coordinator);
/* Hands the memory to the caller, if it has changed. */
void memory_publish(struct coordinator *coordinator);
/* Fills a new coordinator. Returns NULL, or a sentence that says why not. */
const char *memory_restore(struct coordinator *coordinator, struct wire_span memory);

#endif
