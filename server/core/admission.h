/* How processes come and go: hellos, disconnections, leaving and forgetting. */
#ifndef SERVER_CORE_ADMISSION_H
#define SERVER_CORE_ADMISSION_H

#include "server/core/state.h"

void admission_hello(struct coordinator *coordinator, uint64_t id, const struct wire_hello *hello);
/* These three free the connection. */
void admission_disconnect(struct coordinator *coordinator, struct connection *connection);
/* For a frame that breaks the protocol. The process is missing from the round in progress. */
void admission_expel(struct coordinator *coordinator, struct connection *connection,
                     const char *frame, const char *part);
/* Takes the statement. */
void admission_leave(struct coordinator *coordinator, struct member *member,
                     struct statement *final);

/* False, with the coordinator's `reason` set, if the name cannot be forgotten. */
bool admission_forget(struct coordinator *coordinator, const char *name);
/* Returns how many names it forgot. */
size_t admission_forget_missing(struct coordinator *coordinator);

#endif
