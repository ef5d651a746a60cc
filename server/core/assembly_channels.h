/* The channels of a snapshot. */
#ifndef SERVER_CORE_ASSEMBLY_CHANNELS_H
#define SERVER_CORE_ASSEMBLY_CHANNELS_H

#include "server/core/assembly.h"

/* Comes after the tasks, whose waits decide which tombstones are shown, and may show more. */
void assembly_add_channels(struct assembly *assembly);
/* How many messages are pending from one process to another on channels other than `stream`. */
uint64_t assembly_pending_beside(struct assembly *assembly, const struct member *sender,
                                 struct wire_span to, uint32_t stream);

#endif
