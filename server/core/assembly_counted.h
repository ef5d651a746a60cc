/* Settles counted conditions (agents/wire/counted.h). Those that are met leave the snapshot, and
 * the rest become plain waits for a message. */
#ifndef SERVER_CORE_ASSEMBLY_COUNTED_H
#define SERVER_CORE_ASSEMBLY_COUNTED_H

#include "server/core/assembly.h"

/* False for a condition that is not counted. True also if it may have been met for all we know. */
bool assembly_counted_is_met(const struct assembly *assembly,
                             const struct wire_resource *condition);

#endif
