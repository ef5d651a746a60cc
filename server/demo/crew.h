/*
 * The child processes of one demo and their temporary folder, none of which outlives it.
 *
 * SIGINT, SIGTERM and SIGHUP disband the crew and then end the demo. If the demo is killed
 * outright, the kernel kills the children, and a janitor process removes the folder. Signals being
 * global, only one crew is open at a time, in a process with one thread.
 */
#ifndef SERVER_DEMO_CREW_H
#define SERVER_DEMO_CREW_H

#include <limits.h>
#include <stdbool.h>
#include <stddef.h>
#include <sys/types.h>

enum { CREW_MAX = 65 };

struct child {
    pid_t pid;
    int line; /* A socket: its standard input and output. */
    bool graceful;
};

struct child_plan {
    const char *path;
    const char *const *arguments; /* From argv[0], ending in NULL. */
    /* NAME=VALUE, ending in NULL. They replace every STILLPOINT_* variable. */
    const char *const *settings;
    const char *log; /* A file for its standard error, or NULL to share ours. */
    bool graceful;   /* It gets SIGTERM and time to finish, before the others are killed. */
};

struct crew {
    char folder[PATH_MAX / 2];
    struct child children[CREW_MAX];
    size_t count;
    pid_t janitor;
    int lifeline; /* The janitor goes to work when the last copy of this is closed. */
};

/* False or NULL on failure, with errno set. */
bool crew_open(struct crew *crew);
struct child *crew_start(struct crew *crew, const struct child_plan *plan);

/* Ends the children. False if a graceful one did not exit with status 0. */
bool crew_stop(struct crew *crew);
/* Also removes the folder. */
void crew_close(struct crew *crew);

/* One line, without its newline. False if the child has exited, or stays silent for a minute. */
bool child_read_line(const struct child *child, char *line, size_t capacity);
bool child_write(const struct child *child, const char *text);

#endif
