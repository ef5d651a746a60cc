/* The members and the tombstones, and the passage from one to the other. */
#ifndef SERVER_CORE_ROSTER_H
#define SERVER_CORE_ROSTER_H

#include "server/core/state.h"

struct member *roster_member(const struct coordinator *coordinator, struct wire_span name);
/* The newest of that name. */
struct tombstone *roster_tombstone(const struct coordinator *coordinator, struct wire_span name);

/* Both return NULL without memory. */
struct member *roster_add_member(struct coordinator *coordinator, struct wire_span name);
struct tombstone *roster_add_tombstone(struct coordinator *coordinator, struct wire_span name);

/* Makes a final statement the member's, which takes it. */
void roster_mark_left(struct coordinator *coordinator, struct member *member,
                      struct statement *final);
/* Keeps what must be known of a member even if this statement is its last. */
void roster_learn(struct coordinator *coordinator, struct member *member,
                  const struct statement *statement);
/* Frees what the member holds for the round in progress. */
void roster_clear_round(struct member *member);

/* Replaces a member that has no connection with a tombstone, and moves its books to the residue.
 * The last member takes its index. */
void roster_remove(struct coordinator *coordinator, struct member *member);
/* Gives the member's name to `incarnation`. `occupied` says that the struct describes an earlier
 * one, which gets a tombstone. */
void roster_install(struct coordinator *coordinator, struct member *member, uint64_t incarnation,
                    bool occupied);
/* Drops the oldest tombstones beyond the limit, but none that the round just ended needed. */
void roster_trim(struct coordinator *coordinator);
void roster_free(struct coordinator *coordinator);

#endif
