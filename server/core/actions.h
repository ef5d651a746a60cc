/* The queue of what the coordinator's caller is to do. */
#ifndef SERVER_CORE_ACTIONS_H
#define SERVER_CORE_ACTIONS_H

#include "server/core/state.h"

/* These two take the writer's bytes and leave it empty. */
void actions_send(struct coordinator *coordinator, uint64_t connection, struct wire_writer *frames);
void actions_remember(struct coordinator *coordinator, struct wire_writer *memory, uint64_t serial);
void actions_close(struct coordinator *coordinator, uint64_t connection);
/* Takes the snapshot. */
void actions_snapshot(struct coordinator *coordinator, struct still_snapshot *snapshot);
__attribute__((format(printf, 4, 5))) void actions_note(struct coordinator *coordinator,
                                                        enum coordinator_note note,
                                                        const char *name, const char *format, ...);
void actions_free(struct coordinator *coordinator);

#endif
