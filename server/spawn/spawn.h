/* Starts a child that inherits neither our credentials nor our handling of signals. */
#ifndef SERVER_SPAWN_SPAWN_H
#define SERVER_SPAWN_SPAWN_H

#include <sys/types.h>

/* Each list of strings ends with NULL. */
struct spawn_plan {
    const char *program; /* Looked for on PATH, unless it has a slash. */
    char *const *arguments;
    const char *const *settings; /* As for spawn_environment(). */
    const char *folder;          /* NULL for ours. */
    const int *descriptors;      /* They become the child's 0, 1 and so on, in that order. */
    int descriptor_count;
};

/* The child leads a new process group. Returns 0, or an errno. */
int spawn_start(const struct spawn_plan *plan, pid_t *pid);

/* Our environment with `settings` (NAME=VALUE; NULL for none) in place of every STILLPOINT_*
 * variable, since those may hold credentials. It borrows the strings: free only the array. NULL
 * without memory. */
char **spawn_environment(const char *const *settings);

#endif
