/* The summed books of the processes that are gone, which snapshots show as `(departed)`. */
#ifndef SERVER_CORE_RESIDUE_H
#define SERVER_CORE_RESIDUE_H

#include "server/core/state.h"

#define RESIDUE_PROCESS "(departed)"

/* Finds or adds a total, and names it if `name` is the first that is not empty. NULL without
 * memory. */
struct residue *residue_of(struct coordinator *coordinator, wire_tag total, struct wire_span name);
void residue_add(struct coordinator *coordinator, const struct wire_books *books, int sign);
bool residue_is_empty(const struct residue *residue);
void residue_free(struct coordinator *coordinator);

#endif
