/*
 * usage: bench_embrace HELD WANTED
 *
 * One half of a deadlock over flock(). It locks one file, reads a time on the monotonic clock, and
 * asks for the other file then.
 */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <unistd.h>

#include <stillpoint/agent.h>

#include "tests/bench/sampling.h"

static void lock(still_agent *agent, const char *path)
{
    int file = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
    still_lock_wait(agent, path);
    require(flock(file, LOCK_EX) == 0, "flock");
    still_lock_hold(agent, path);
}

int main(int count, char **arguments)
{
    require(count == 3, "usage: bench_embrace HELD WANTED");
    still_agent *agent;
    require(still_agent_open(&agent, NULL) == 0 && still_agent_wait_joined(agent, 10000) == 0,
            "joining");
    lock(agent, arguments[1]);
    sample("ready", 1);

    char line[64];
    require(fgets(line, sizeof line, stdin) != NULL, "a time");
    double delay = strtod(line, NULL) - seconds_now();
    if (delay > 0)
        usleep((useconds_t)(delay * 1e6));
    dprintf(STDOUT_FILENO, "waiting %.6f\n", seconds_now());
    lock(agent, arguments[2]);
    still_agent_free(agent);
    return 0;
}
