/*
 * The agent's sockets. A forked child closes them at once: otherwise it would keep its parent's
 * connections and ports alive after the parent had crashed.
 */
#ifndef AGENTS_C_DESCRIPTOR_H
#define AGENTS_C_DESCRIPTOR_H

#include <stdbool.h>

/* Each gives a non-blocking, close-on-exec TCP socket, or -1 with errno set. */
int descriptor_socket(int family);
int descriptor_accept(int listener);
/* Does nothing for -1. */
void descriptor_close(int descriptor);

void descriptors_before_fork(void);
void descriptors_after_fork(bool child);

#endif
