/*
 * What the example programs share: finding each other, and taking a cue from `stillpoint demo`.
 *
 * The agent gets its name, application and server from the environment. The rest is a short
 * conversation on standard input and output, one line each:
 *
 *     out   ADDRESS        the server has admitted this process, and it listens here
 *     in    NAME ADDRESS   once for each process, this one too, and then an empty line
 *     out   ready          it is running
 *     in    cue            do what the demo is about: plant the fault, or start the work
 *     out   done           that has happened
 *
 * The process exits when its standard input ends.
 */
#ifndef STILLPOINT_EXAMPLE_H
#define STILLPOINT_EXAMPLE_H

#include <stillpoint/channel.h>

enum { EXAMPLE_PROCESS_MAX = 64, EXAMPLE_NAME_SIZE = 32 };

typedef struct example_peers {
    int count;
    int self;
    char names[EXAMPLE_PROCESS_MAX][EXAMPLE_NAME_SIZE];
    char addresses[EXAMPLE_PROCESS_MAX][STILL_ADDRESS_SIZE];
} example_peers;

/* Opens the agent. `record` may be NULL. */
still_agent *example_open(void (*record)(still_record *, void *), void *context);
/* Likewise, with callbacks for verdicts. They are left out unless example_acts(). */
still_agent *example_open_acting(still_options options);
/* Whether this is `stillpoint demo --act`, which sets STILLPOINT_EXAMPLE_ACT. */
bool example_acts(void);

/* Gives out `address` and learns everyone's. With NULL, it listens for managed channels. */
void example_meet(still_agent *agent, const char *address, example_peers *peers);

/* Opens a managed channel to the process at `index`. */
still_channel *example_channel(still_agent *agent, const example_peers *peers, int index);

void example_say(const char *line);

/* True once, for one thread, after the cue has come. */
bool example_cued(void);

/* Each exits with a message on failure: a STILL_E* code, or a system call's -1. */
int example_check(int result, const char *action);
int example_check_system(int result, const char *action);

#endif
