#include <stillpoint/clock.h>

#include <string.h>

int still_lamport_tick(uint64_t *clock, uint64_t sent)
{
    if (!clock)
        return STILL_EINVAL;
    uint64_t latest = *clock > sent ? *clock : sent;
    if (latest == UINT64_MAX)
        return STILL_ELIMIT;
    *clock = latest + 1;
    return 0;
}

int still_lamport_compare(uint64_t time, const char *process, uint64_t other_time,
                          const char *other_process)
{
    if (time != other_time)
        return time < other_time ? -1 : 1;
    return strcmp(process ? process : "", other_process ? other_process : "");
}

static uint64_t entry(const uint64_t *clock, size_t process)
{
    return clock ? clock[process] : 0;
}

int still_vector_merge(uint64_t *clock, const uint64_t *other, size_t count)
{
    if (!clock || !other)
        return STILL_EINVAL;
    for (size_t process = 0; process < count; process++)
        clock[process] = other[process] > clock[process] ? other[process] : clock[process];
    return 0;
}

int still_vector_tick(uint64_t *clock, size_t count, size_t self, const uint64_t *sent)
{
    if (!clock || self >= count || entry(sent, self) > clock[self])
        return STILL_EINVAL;
    if (clock[self] == UINT64_MAX)
        return STILL_ELIMIT;
    clock[self]++;
    return sent ? still_vector_merge(clock, sent, count) : 0;
}

still_order still_vector_compare(const uint64_t *clock, const uint64_t *other, size_t count)
{
    bool lower = false, higher = false;
    for (size_t process = 0; process < count; process++) {
        lower |= entry(clock, process) < entry(other, process);
        higher |= entry(clock, process) > entry(other, process);
    }
    if (lower)
        return higher ? STILL_CONCURRENT : STILL_BEFORE;
    return higher ? STILL_AFTER : STILL_SAME;
}

bool still_vector_consistent(const uint64_t *const *clocks, size_t count, size_t *knower,
                             size_t *known)
{
    for (size_t process = 0; clocks && process < count; process++) {
        for (size_t other = 0; other < count; other++) {
            if (entry(clocks[process], other) <= entry(clocks[other], other))
                continue;
            if (knower)
                *knower = process;
            if (known)
                *known = other;
            return false;
        }
    }
    return true;
}

int still_physical_tick(still_physical *clock, uint64_t now, uint64_t sent)
{
    if (!clock)
        return STILL_EINVAL;
    if (clock->version)
        return STILL_EVERSION;
    if (clock->future != STILL_JUMP && clock->future != STILL_HOLD)
        return STILL_EINVAL;
    if (sent && sent >= now) {
        if (sent == UINT64_MAX || (clock->max_ahead && sent - now > clock->max_ahead))
            return STILL_ELIMIT;
        if (clock->future == STILL_HOLD)
            return STILL_EAGAIN;
    }
    int status = still_lamport_tick(&clock->time, sent);
    if (status == 0 && clock->time < now)
        clock->time = now;
    return status;
}
