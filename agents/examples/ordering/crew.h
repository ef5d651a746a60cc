/* What the two examples share: three processes on loopback, in a group with one total order. */
#ifndef STILLPOINT_EXAMPLE_CREW_H
#define STILLPOINT_EXAMPLE_CREW_H

#include <stillpoint/multicast.h>

enum { CREW_SIZE = 3 };

typedef struct crew_member {
    const char *name;
    bool faulty; /* --fault was given. */
    still_agent *agent;
    still_multicast *group;
} crew_member;

/* Reads the command line and forks. It returns in each of the three, once that one has opened an
 * agent with these options and joined the group. The parent waits for them, and exits. */
void crew_start(int argc, char **argv, still_options options, crew_member *self);

/* Exits with a message if `status` is a STILL_E* code. */
void check(int status, const char *action);

#endif
