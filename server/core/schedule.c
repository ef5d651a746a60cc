#include "server/core/schedule.h"

enum {
    /* The gap before a hurried round doubles after each so many of them in a row. */
    STREAK_STEP = 8,
    MOST_DOUBLINGS = 5,
    /* A pause of so many gaps ends the streak. */
    STREAK_ENDING_GAPS = 4,
};

static uint64_t hurried_gap_us(const struct coordinator *coordinator)
{
    unsigned doublings = coordinator->schedule.streak / STREAK_STEP;
    uint64_t gap_ms = state_later(coordinator->settings.gap_ms, doublings > 0);
    return gap_ms * 1000 << doublings;
}

static bool is_quiet(const struct coordinator *coordinator)
{
    return coordinator->present_count == 0 && !coordinator->schedule.owed;
}

static uint64_t interval_from_now(const struct coordinator *coordinator)
{
    return coordinator->now.monotonic_us + coordinator->settings.interval_ms * 1000;
}

uint64_t schedule_next(const struct coordinator *coordinator)
{
    const struct schedule *schedule = &coordinator->schedule;
    uint64_t scheduled = coordinator->settings.interval_ms == 0 || is_quiet(coordinator)
                             ? COORDINATOR_NEVER
                             : schedule->next_us;
    if (!schedule->asked && !schedule->hurried)
        return scheduled;
    uint64_t gap_us =
        schedule->asked ? coordinator->settings.gap_ms * 1000 : hurried_gap_us(coordinator);
    uint64_t wanted = coordinator->round.epoch == 0 ? 0 : schedule->ended_us + gap_us;
    return wanted < scheduled ? wanted : scheduled;
}

void schedule_wake(struct coordinator *coordinator)
{
    if (is_quiet(coordinator))
        coordinator->schedule.next_us = interval_from_now(coordinator);
}

void schedule_owe(struct coordinator *coordinator)
{
    coordinator->schedule.owed = true;
    if (coordinator->present_count == 0 && coordinator->settings.interval_ms > 0)
        coordinator->schedule.hurried = true;
}

void schedule_reset(struct coordinator *coordinator)
{
    struct schedule *schedule = &coordinator->schedule;
    const struct coordinator_settings *settings = &coordinator->settings;
    uint64_t next_us = interval_from_now(coordinator);
    if (is_quiet(coordinator) || next_us < schedule->next_us)
        schedule->next_us = next_us;
    schedule->owed |= settings->expected_member_count > 0 || settings->least_members > 0;
}

void schedule_round_started(struct coordinator *coordinator)
{
    struct schedule *schedule = &coordinator->schedule;
    uint64_t now_us = coordinator->now.monotonic_us;
    if (now_us > schedule->streak_ended_us + STREAK_ENDING_GAPS * hurried_gap_us(coordinator))
        schedule->streak = 0;
    if (schedule->hurried) {
        schedule->streak += schedule->streak < STREAK_STEP * MOST_DOUBLINGS;
        schedule->streak_ended_us = COORDINATOR_NEVER;
    }
    /* A late timer does not shift the rounds after it. */
    uint64_t following = schedule->next_us + coordinator->settings.interval_ms * 1000;
    bool on_time = schedule->next_us <= now_us && now_us < following;
    schedule->next_us = on_time ? following : interval_from_now(coordinator);
    schedule->asked = false;
    schedule->hurried = false;
    schedule->owed = false;
}

void schedule_round_ended(struct coordinator *coordinator)
{
    struct schedule *schedule = &coordinator->schedule;
    schedule->ended_us = coordinator->now.monotonic_us;
    if (schedule->streak_ended_us == COORDINATOR_NEVER)
        schedule->streak_ended_us = schedule->ended_us;
}
