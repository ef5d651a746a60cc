#include "server/core/coordinator.h"

#include "server/core/actions.h"
#include "server/core/admission.h"
#include "server/core/memory.h"
#include "server/core/queue_books.h"
#include "server/core/residue.h"
#include "server/core/roster.h"
#include "server/core/round.h"
#include "server/core/schedule.h"
#include "server/core/settings.h"

static const char no_memory[] = "out of memory";

struct coordinator *coordinator_new(const struct coordinator_settings *settings,
                                    struct wire_span memory, uint64_t epoch,
                                    struct coordinator_time now, const char **error)
{
    struct coordinator *coordinator = calloc(1, sizeof *coordinator);
    *error = no_memory;
    if (!coordinator)
        return NULL;
    coordinator->now = now;
    settings_adopt(coordinator, settings);
    schedule_reset(coordinator);
    *error = memory.size > 0 ? memory_restore(coordinator, memory) : NULL;
    coordinator->epoch = state_later(coordinator->epoch, epoch);
    if (coordinator->epoch > LIMIT_EPOCH - LIMIT_EPOCH / 4)
        *error = "the stored epoch is impossibly high";
    if (coordinator->broken)
        *error = no_memory;
    if (*error) {
        coordinator_free(coordinator);
        return NULL;
    }
    if (coordinator->upset_reach > coordinator->epoch)
        coordinator->upset_reach += RESTART_EPOCH_SKIP;
    if (memory.size > 0 || epoch > 0)
        coordinator->epoch += RESTART_EPOCH_SKIP;
    coordinator->schedule.owed |= coordinator->member_count > 0;
    return coordinator;
}

void coordinator_free(struct coordinator *coordinator)
{
    if (!coordinator)
        return;
    actions_free(coordinator);
    round_free(coordinator);
    queue_books_free(coordinator);
    residue_free(coordinator);
    roster_free(coordinator);
    lookup_clear(&coordinator->connections, free);
    settings_release(&coordinator->settings);
    free(coordinator);
}

/* Returns why the event was refused, or NULL. */
static const char *handle(struct coordinator *coordinator, const struct coordinator_event *event,
                          struct coordinator_reply *reply)
{
    struct connection *connection =
        lookup_get(coordinator->connections, LOOKUP_KEY(event->connection));
    switch (event->type) {
    case COORDINATOR_HELLO:
        if (connection)
            return "the connection has said hello before";
        if (!wire_is_process_name(event->hello->name))
            return "the hello has no valid process name";
        admission_hello(coordinator, event->connection, event->hello);
        break;
    case COORDINATOR_FRAME:
        if (connection && connection == connection->member->connection)
            round_take_frame(coordinator, connection->member, event->frame);
        break;
    case COORDINATOR_DISCONNECT:
        if (connection)
            admission_disconnect(coordinator, connection);
        break;
    case COORDINATOR_TICK:
        break;
    case COORDINATOR_START:
        coordinator->schedule.asked = true;
        reply->epoch = coordinator->epoch + 1;
        break;
    case COORDINATOR_FORGET:
        if (event->name && !admission_forget(coordinator, event->name))
            return coordinator->reason;
        reply->count = event->name ? 1 : admission_forget_missing(coordinator);
        break;
    case COORDINATOR_JUDGED:
        round_judged(coordinator, event->epoch, event->confirm);
        break;
    case COORDINATOR_STORED:
        if (event->serial > coordinator->serial)
            return "no memory has that serial";
        coordinator->stored_serial = state_later(coordinator->stored_serial, event->serial);
        break;
    case COORDINATOR_SETTINGS:
        settings_adopt(coordinator, event->settings);
        schedule_reset(coordinator);
        break;
    }
    return NULL;
}

enum coordinator_status coordinator_step(struct coordinator *coordinator,
                                         const struct coordinator_event *event,
                                         struct coordinator_time now,
                                         struct coordinator_reply *reply)
{
    struct coordinator_reply unwanted;
    if (!reply)
        reply = &unwanted;
    *reply = (struct coordinator_reply){0};
    now.monotonic_us = state_later(now.monotonic_us, coordinator->now.monotonic_us);
    coordinator->now = now;
    if (!coordinator->broken) {
        reply->reason = handle(coordinator, event, reply);
        round_advance(coordinator);
        if (memory_deadline(coordinator) <= now.monotonic_us)
            memory_publish(coordinator);
    }
    if (coordinator->broken) {
        reply->reason = no_memory;
        return COORDINATOR_NO_MEMORY;
    }
    return reply->reason ? COORDINATOR_REFUSED : COORDINATOR_OK;
}

uint64_t coordinator_deadline(const struct coordinator *coordinator)
{
    if (coordinator->broken)
        return COORDINATOR_NEVER;
    uint64_t round_us = round_deadline(coordinator), memory_us = memory_deadline(coordinator);
    return round_us < memory_us ? round_us : memory_us;
}

uint64_t coordinator_epoch(const struct coordinator *coordinator)
{
    return coordinator->epoch;
}

bool coordinator_is_broken(const struct coordinator *coordinator)
{
    return coordinator->broken;
}

size_t coordinator_member_count(const struct coordinator *coordinator)
{
    return coordinator->member_count;
}

struct coordinator_member coordinator_member_at(const struct coordinator *coordinator, size_t index)
{
    const struct member *member = coordinator->members[index];
    enum coordinator_member_state state = COORDINATOR_MEMBER_DISCONNECTED;
    if (member->final)
        state = COORDINATOR_MEMBER_LEFT;
    else if (member->connection)
        state = member->silence ? COORDINATOR_MEMBER_SILENT : COORDINATOR_MEMBER_CONNECTED;
    return (struct coordinator_member){member->name,
                                       member->incarnation,
                                       state,
                                       member->report_epoch,
                                       member->report_wall_us,
                                       member->connection ? member->connection->id : 0,
                                       member->connection ? member->connection->notices : 0};
}

const char *coordinator_member_state_name(enum coordinator_member_state state)
{
    static const char *const names[] = {
        [COORDINATOR_MEMBER_CONNECTED] = "connected",
        [COORDINATOR_MEMBER_SILENT] = "silent",
        [COORDINATOR_MEMBER_DISCONNECTED] = "disconnected",
        [COORDINATOR_MEMBER_LEFT] = "left",
    };
    return names[state];
}
