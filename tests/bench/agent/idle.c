/* What an agent with nothing to do adds to its process: resident memory, and processor time. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <stillpoint/agent.h>

#include "tests/bench/sampling.h"

enum { SECONDS = 5 };

static double status_kb(const char *field)
{
    FILE *file = fopen("/proc/self/status", "re");
    require(file != NULL, "/proc/self/status");
    double value = -1;
    for (char line[256]; fgets(line, sizeof line, file);)
        if (strncmp(line, field, strlen(field)) == 0)
            value = strtod(line + strlen(field), NULL);
    fclose(file);
    require(value >= 0, field);
    return value;
}

static double processor_seconds(void)
{
    struct timespec used;
    clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &used);
    return (double)used.tv_sec + (double)used.tv_nsec / 1e9;
}

static void record(still_record *out, void *context)
{
    (void)context;
    still_record_total(out, "money", 100);
}

int main(void)
{
#ifndef BARE
    still_agent *agent;
    require(still_agent_open(&agent, &(still_options){.record = record}) == 0 &&
                still_agent_wait_joined(agent, 10000) == 0,
            "joining");
#else
    (void)record;
#endif
    double start = processor_seconds();
    sleep(SECONDS);
    sample("percent_of_core", (processor_seconds() - start) * 100 / SECONDS);
    sample("resident_kb", status_kb("VmRSS:"));
    sample("private_kb", status_kb("RssAnon:"));
#ifndef BARE
    still_agent_free(agent);
#endif
    return 0;
}
