/* The vector clocks of a snapshot, from those processes whose flight recorders are on. */
#ifndef SERVER_CORE_ASSEMBLY_CLOCKS_H
#define SERVER_CORE_ASSEMBLY_CLOCKS_H

#include "server/core/assembly.h"

/* Before any process is added. */
void assembly_learn_clocks(struct assembly *assembly);
/* To the process that was added last. */
void assembly_add_clock(struct assembly *assembly, const struct statement *statement);

#endif
