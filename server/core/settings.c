#include "server/core/settings.h"

struct coordinator_settings coordinator_default_settings(void)
{
    return (struct coordinator_settings){
        .application = "default",
        .interval_ms = 1000,
        .gap_ms = 10,
        .report_timeout_ms = 2000,
        .grace_ms = 25,
        .settle_grace_ms = 1000,
        .suspicion_ms = 50,
        .frame_limit = 256 * 1024 * 1024,
        .member_limit = 100000,
    };
}

static int compare_names(const void *a, const void *b)
{
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}

static const char *copy_text(struct coordinator *coordinator, const char *text)
{
    char *copy = wire_span_copy(wire_span_of(text));
    state_check(coordinator, copy);
    return copy;
}

/* Seven weeks is as good as for ever, and keeps sums of times far from overflow. */
static void clamp_times(struct coordinator_settings *settings)
{
    uint64_t *times[] = {&settings->interval_ms,       &settings->gap_ms,
                         &settings->report_timeout_ms, &settings->grace_ms,
                         &settings->settle_grace_ms,   &settings->suspicion_ms};
    for (size_t i = 0; i < sizeof times / sizeof times[0]; i++)
        if (*times[i] > UINT32_MAX)
            *times[i] = UINT32_MAX;
}

void settings_adopt(struct coordinator *coordinator, const struct coordinator_settings *settings)
{
    struct coordinator_settings copy = *settings;
    const char **names = calloc(copy.expected_member_count + 1, sizeof *names);
    struct coordinator_total *totals = calloc(copy.expected_total_count + 1, sizeof *totals);
    if (!state_check(coordinator, names && totals)) {
        free(names);
        free(totals);
        return;
    }
    for (size_t i = 0; i < copy.expected_member_count; i++)
        names[i] = copy_text(coordinator, settings->expected_members[i]);
    for (size_t i = 0; i < copy.expected_total_count; i++) {
        totals[i].name = copy_text(coordinator, settings->expected_totals[i].name);
        totals[i].amount = settings->expected_totals[i].amount;
    }
    copy.application = copy_text(coordinator, settings->application);
    copy.expected_members = names;
    copy.expected_totals = totals;
    clamp_times(&copy);
    if (!coordinator->broken)
        ARRAY_SORT(names, copy.expected_member_count, compare_names);
    settings_release(&coordinator->settings);
    coordinator->settings = copy;
}

void settings_release(struct coordinator_settings *settings)
{
    for (size_t i = 0; i < settings->expected_member_count; i++)
        free((void *)settings->expected_members[i]);
    for (size_t i = 0; i < settings->expected_total_count; i++)
        free((void *)settings->expected_totals[i].name);
    free((void *)settings->expected_members);
    free((void *)settings->expected_totals);
    free((void *)settings->application);
}

bool settings_expect_member(const struct coordinator_settings *settings, const char *name)
{
    return ARRAY_FIND(&name, settings->expected_members, settings->expected_member_count,
                      compare_names) != NULL;
}
