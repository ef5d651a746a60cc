/* A plugin's process and the pipes to it. The process dies with the thread that started it. */
#ifndef SERVER_PLUGIN_CHILD_H
#define SERVER_PLUGIN_CHILD_H

#include <sys/types.h>

#include "server/config/config.h"
#include "server/json/buffer.h"
#include "server/plugin/limits.h"

/* By the child's descriptors. */
enum child_pipe { CHILD_INPUT, CHILD_OUTPUT, CHILD_ERRORS, CHILD_GREETING, CHILD_PIPES };

/* Zeroed, it is not running. */
struct child {
    pid_t pid;
    int pipes[CHILD_PIPES]; /* They never block. -1 once closed. */
    char tail[PLUGIN_ERROR_TAIL_BYTES];
    size_t tail_length;
};

/* The launcher's arguments and environment, which borrow nothing from the config. */
struct child_command {
    char **arguments;
    char *settings; /* NAME=JSON */
};

/* False if out of memory. Free it either way. */
bool child_command_make(struct child_command *command, const struct config_plugin *plugin);
bool child_command_equal(const struct child_command *left, const struct child_command *right);
void child_command_free(struct child_command *command);

/* 0, or an errno. */
int child_start(struct child *child, const struct child_command *command);
/* Reads one block, and returns its size. It closes a pipe that has ended. Standard error goes to
 * the tail, and needs no buffer. */
size_t child_read(struct child *child, enum child_pipe pipe, struct text_buffer *buffer);
void child_close(struct child *child, enum child_pipe pipe);
/* Ends its input, gives it this long to exit, and kills its process group. Returns its wait status,
 * or -1 if it had not exited. The tail stays. */
int child_stop(struct child *child, uint64_t patience_ms);

#endif
