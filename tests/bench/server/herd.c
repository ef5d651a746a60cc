/*
 * usage: bench_herd APPLICATIONS
 *
 * That many applications in one process, each of one agent that holds some money, until its input
 * ends.
 */
#include <stdio.h>
#include <stdlib.h>

#include <stillpoint/agent.h>

#include "tests/bench/sampling.h"

enum { MOST_APPLICATIONS = 1000, NAME_BYTES = 32, JOIN_PATIENCE_MS = 60000 };

int main(int argc, char **argv)
{
    static still_agent *agents[MOST_APPLICATIONS];
    static const int64_t balance = 1000;
    long count = argc > 1 ? strtol(argv[1], NULL, 10) : 0;
    require(count > 0 && count <= MOST_APPLICATIONS, "reading the number of applications");
    for (long i = 0; i < count; i++) {
        char application[NAME_BYTES];
        snprintf(application, sizeof application, "herd-%ld", i);
        still_options options = {.application = application, .total = "money", .balance = &balance};
        require(still_agent_open(&agents[i], &options) == 0, "opening an agent");
    }
    for (long i = 0; i < count; i++)
        require(still_agent_wait_joined(agents[i], JOIN_PATIENCE_MS) == 0, "joining");
    sample("joined", (double)count);
    while (getchar() != EOF)
        continue;
    return 0;
}
