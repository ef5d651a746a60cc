/* The simulator's command line: docs/testing.md. */
#include <errno.h>
#include <getopt.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tests/sim/knockout.h"
#include "tests/sim/run.h"

enum { PASSED, FAILED, BAD_USAGE };
enum { PROGRESS_SEEDS = 20000 };

static const char usage[] =
    "usage: simulate [--first N] [--seeds N | --snapshots N] [--keep-going] [--knock-out PART]\n"
    "       simulate --seed N [--trace] [--knock-out PART]\n"
    "PART is markers, stamps, channel-state, confirming, departed-shares, hold-back or promises.\n";

struct plan {
    uint64_t first;
    uint64_t seeds;
    uint64_t snapshots;
    bool single;
    bool tracing;
    bool keep_going;
};

static bool read_number(const char *text, uint64_t *number)
{
    char *end;
    errno = 0;
    *number = strtoull(text, &end, 10);
    return text[0] >= '0' && text[0] <= '9' && !*end && errno == 0;
}

static bool read_option(struct plan *plan, int option)
{
    switch (option) {
    case 's':
        plan->single = true;
        plan->seeds = 1;
        return read_number(optarg, &plan->first);
    case 'f':
        return read_number(optarg, &plan->first);
    case 'n':
        return read_number(optarg, &plan->seeds);
    case 'p':
        plan->seeds = UINT64_MAX;
        return read_number(optarg, &plan->snapshots);
    case 't':
        return plan->tracing = true;
    case 'g':
        return plan->keep_going = true;
    case 'k':
        while (knockout < KNOCKOUTS && strcmp(optarg, knockout_names[knockout]) != 0)
            knockout++;
        return knockout < KNOCKOUTS;
    default:
        return false;
    }
}

static bool read_plan(struct plan *plan, int count, char **arguments)
{
    static const struct option options[] = {
        {"seed", required_argument, NULL, 's'},      {"first", required_argument, NULL, 'f'},
        {"seeds", required_argument, NULL, 'n'},     {"snapshots", required_argument, NULL, 'p'},
        {"trace", no_argument, NULL, 't'},           {"keep-going", no_argument, NULL, 'g'},
        {"knock-out", required_argument, NULL, 'k'}, {0}};
    for (int option; (option = getopt_long(count, arguments, "", options, NULL)) != -1;)
        if (!read_option(plan, option))
            return false;
    return optind == count;
}

static void report_failure(const char *program, uint64_t seed, const char *failure)
{
    printf("seed %" PRIu64 " failed: %s\n  replay: %s --seed %" PRIu64 " --trace%s%s\n", seed,
           failure, program, seed, knockout ? " --knock-out " : "",
           knockout ? knockout_names[knockout] : "");
}

int main(int count, char **arguments)
{
    struct plan plan = {.first = 1, .seeds = 2000, .snapshots = UINT64_MAX};
    if (!read_plan(&plan, count, arguments)) {
        fputs(usage, stderr);
        return BAD_USAGE;
    }
    /* A trace must be out before a sanitizer ends the program. */
    setvbuf(stdout, NULL, _IOLBF, 0);
    static struct world world;
    struct coverage coverage = {0};
    const uint64_t *counts = coverage.counts;
    uint64_t failures = 0;
    while (counts[SEEDS] < plan.seeds && counts[SNAPSHOTS] < plan.snapshots) {
        uint64_t seed = plan.first + counts[SEEDS];
        if (!run_seed(&world, seed, plan.tracing, &coverage)) {
            report_failure(arguments[0], seed, world.failure);
            failures++;
            if (!plan.keep_going)
                return FAILED;
        }
        if (counts[SEEDS] % PROGRESS_SEEDS == 0)
            printf("%" PRIu64 " seeds, %" PRIu64 " snapshots, %" PRIu64 " failed\n", counts[SEEDS],
                   counts[SNAPSHOTS], failures);
    }
    bool complete = coverage_report(&coverage) || plan.single;
    return complete && failures == 0 ? PASSED : FAILED;
}
