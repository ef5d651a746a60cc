/*
 * How `stillpoint postgres` starts the agent's program, which is not for people to run. After the
 * fixed arguments come a name, which may be empty, and a CONNINFO for each server.
 */
#ifndef AGENTS_POSTGRES_ARGUMENTS_H
#define AGENTS_POSTGRES_ARGUMENTS_H

enum {
    ARGUMENT_SERVER = 1,
    ARGUMENT_APPLICATION,
    ARGUMENT_PATTERN,
    ARGUMENT_PATIENCE_MS,
    ARGUMENT_FLAGS, /* Letters. */
    ARGUMENT_FIXED_COUNT
};

enum {
    FLAG_CANCEL = 'c',
    FLAG_HIDE_QUERIES = 'q',
    FLAG_IGNORE_TIMEOUTS = 't',
    /* The server is the command's own. The program prints one line: AGENT_READY once every agent
     * has joined, or else an error. */
    FLAG_OWN_SERVER = 'o'
};

#define AGENT_READY "ready"

#endif
