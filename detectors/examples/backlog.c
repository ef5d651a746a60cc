/* Alarms when more than `limit` messages have been pending for `rounds` snapshots in a row. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <stillpoint/detector.h>

static long limit, rounds, streak; /* Each use of a plugin has a process to itself. */

/* Settings come as compact JSON. A larger plugin would link a JSON library. */
static long setting(const char *settings, const char *key, long fallback)
{
    const char *at = strstr(settings, key);
    return at ? strtol(at + strlen(key), NULL, 10) : fallback;
}

static bool start(const char *settings, void **state, char *error, size_t error_size)
{
    *state = NULL;
    limit = setting(settings, "\"limit\":", 100);
    rounds = setting(settings, "\"rounds\":", 3);
    if (rounds < 1)
        snprintf(error, error_size, "\"rounds\" must be at least 1");
    return rounds >= 1;
}

static still_verdict run(void *state, const still_snapshot *snapshot, still_result *result)
{
    (void)state;
    still_amount pending = 0;
    for (size_t i = 0; i < snapshot->channel_count; i++)
        pending += still_pending(&snapshot->channels[i]);
    result->amount(result, "pending", pending);
    if (pending <= limit && snapshot->missing_count > 0) {
        result->reason(result, "%s is missing", still_text(snapshot, snapshot->missing[0]));
        return STILL_UNKNOWN;
    }
    streak = pending > limit ? streak + 1 : 0;
    if (streak < rounds)
        return STILL_CLEAR;
    result->summary(result, "more than %ld messages stay pending", limit);
    return STILL_FOUND;
}

const still_detector stillpoint_detector = {
    .version = STILL_DETECTOR_VERSION, .name = "backlog", .alarm = true, .open = start, .run = run};
