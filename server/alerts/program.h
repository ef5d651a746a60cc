/* Runs a receiver's command: no shell, the alert on standard input, and a time limit. */
#ifndef SERVER_ALERTS_PROGRAM_H
#define SERVER_ALERTS_PROGRAM_H

#include "server/alerts/sender.h"

/* Zeroed, it can be freed. */
struct program {
    char **arguments;
    char *folder;
};

/* False if out of memory. Free it either way. */
bool program_copy(struct program *program, const struct config_receiver *receiver);
void program_free(struct program *program);

/* Blocks. At the time limit, or when `cancel` is readable, it kills the program's process group. */
struct delivery program_run(const struct program *program, const char *input, uint64_t timeout_ms,
                            int cancel);

#endif
