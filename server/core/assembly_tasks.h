/* The tasks of a snapshot, with their holds and waits. */
#ifndef SERVER_CORE_ASSEMBLY_TASKS_H
#define SERVER_CORE_ASSEMBLY_TASKS_H

#include "server/core/assembly.h"

/* Both are for the latest process. */
void assembly_add_tasks(struct assembly *assembly, const struct member *member,
                        const struct statement *statement);
/* A process without tasks would count as alive, so one that has ended needs this. */
void assembly_add_ended_task(struct assembly *assembly);

#endif
