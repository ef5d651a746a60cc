/* usage: bench_trace STILLPOINT EVENTS HOSTS
 * Logs a random execution, one host after another as GoVector's joined files have it, and takes the
 * processor time and the memory of the command on that log. */
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <stillpoint/clock.h>

#include "tests/bench/sampling.h"
#include "tests/sim/random.h"

enum { MOST_HOSTS = 64 };

/* Plays the whole execution, and logs one host of it. Half of the events receive. */
static void log_host(FILE *log, long events, int hosts, int logged)
{
    uint64_t clocks[MOST_HOSTS][MOST_HOSTS] = {{0}}, random = 1;
    for (long event = 0; event < events; event++) {
        int host = random_below(&random, hosts), sender = random_below(&random, 2 * hosts);
        const uint64_t *sent = sender < hosts && sender != host ? clocks[sender] : NULL;
        require(still_vector_tick(clocks[host], (size_t)hosts, (size_t)host, sent) == 0, "a tick");
        if (host != logged)
            continue;
        fprintf(log, "host%d {", host);
        for (int other = 0; other < hosts; other++)
            fprintf(log, "%s\"host%d\":%" PRIu64, other ? ", " : "", other, clocks[host][other]);
        fprintf(log, "}\n%s\n", sent ? "receives a request" : "does some work");
    }
}

static struct rusage run(FILE *log, const char *program, const char *command)
{
    rewind(log);
    pid_t child = fork();
    if (child == 0) {
        dup2(fileno(log), STDIN_FILENO);
        dup2(open("/dev/null", O_WRONLY), STDOUT_FILENO);
        execl(program, program, "trace", command, "-", NULL);
        _exit(1);
    }
    int status = 1;
    struct rusage usage = {0};
    require(child > 0 && wait4(child, &status, 0, &usage) == child && status == 0, "the command");
    return usage;
}

static double milliseconds(struct rusage usage)
{
    return (double)(usage.ru_utime.tv_sec + usage.ru_stime.tv_sec) * 1e3 +
           (double)(usage.ru_utime.tv_usec + usage.ru_stime.tv_usec) / 1e3;
}

int main(int argc, char **argv)
{
    require(argc == 4, "three arguments");
    long events = strtol(argv[2], NULL, 10), hosts = strtol(argv[3], NULL, 10);
    FILE *log = fdopen(memfd_create("log", 0), "w");
    require(log && hosts <= MOST_HOSTS, "a log");
    for (int host = 0; host < hosts; host++)
        log_host(log, events, (int)hosts, host);
    struct rusage stats = run(log, argv[1], "stats");
    sample("stats", milliseconds(stats));
    sample("peak_mb", (double)stats.ru_maxrss / 1024);
    sample("convert", milliseconds(run(log, argv[1], "convert")));
    return fclose(log) != 0;
}
