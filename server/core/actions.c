#include "server/core/actions.h"

#include <stdarg.h>
#include <stdio.h>

#include "server/snapshot/builder.h"

struct queued_action {
    struct queued_action *next;
    struct coordinator_action action;
};

static void release(const struct coordinator_action *action)
{
    free((void *)action->bytes.bytes);
    free((void *)action->name);
    free((void *)action->text);
    if (action->snapshot)
        snapshot_free(action->snapshot);
}

/* A broken coordinator may have done half of something, so nothing more leaves it. */
static void push(struct coordinator *coordinator, const struct coordinator_action *action)
{
    struct queued_action *queued = coordinator->broken ? NULL : malloc(sizeof *queued);
    if (!state_check(coordinator, queued)) {
        release(action);
        return;
    }
    *queued = (struct queued_action){.action = *action};
    if (coordinator->first_action)
        coordinator->last_action->next = queued;
    else
        coordinator->first_action = queued;
    coordinator->last_action = queued;
}

static void push_bytes(struct coordinator *coordinator, struct coordinator_action action,
                       struct wire_writer *writer)
{
    state_check(coordinator, !writer->failed);
    action.bytes = wire_written(writer);
    *writer = (struct wire_writer){0};
    push(coordinator, &action);
}

void actions_send(struct coordinator *coordinator, uint64_t connection, struct wire_writer *frames)
{
    struct coordinator_action action = {.type = COORDINATOR_SEND, .connection = connection};
    push_bytes(coordinator, action, frames);
}

void actions_remember(struct coordinator *coordinator, struct wire_writer *memory, uint64_t serial)
{
    struct coordinator_action action = {.type = COORDINATOR_REMEMBER, .serial = serial};
    push_bytes(coordinator, action, memory);
}

void actions_close(struct coordinator *coordinator, uint64_t connection)
{
    struct coordinator_action action = {.type = COORDINATOR_CLOSE, .connection = connection};
    push(coordinator, &action);
}

void actions_snapshot(struct coordinator *coordinator, struct still_snapshot *snapshot)
{
    struct coordinator_action action = {
        .type = COORDINATOR_SNAPSHOT, .snapshot = snapshot, .epoch = snapshot->epoch};
    push(coordinator, &action);
}

void actions_note(struct coordinator *coordinator, enum coordinator_note note, const char *name,
                  const char *format, ...)
{
    char *text;
    va_list arguments;
    va_start(arguments, format);
    if (vasprintf(&text, format, arguments) < 0)
        text = NULL;
    va_end(arguments);
    struct coordinator_action action = {.type = COORDINATOR_NOTE,
                                        .epoch = coordinator->epoch,
                                        .note = note,
                                        .name = strdup(name),
                                        .text = text};
    state_check(coordinator, action.name && action.text);
    push(coordinator, &action);
}

static void drop_taken(struct coordinator *coordinator)
{
    if (coordinator->taken_action)
        release(&coordinator->taken_action->action);
    free(coordinator->taken_action);
    coordinator->taken_action = NULL;
}

bool coordinator_next_action(struct coordinator *coordinator, struct coordinator_action *action)
{
    drop_taken(coordinator);
    struct queued_action *queued = coordinator->first_action;
    if (!queued)
        return false;
    coordinator->first_action = queued->next;
    coordinator->taken_action = queued;
    *action = queued->action;
    queued->action.snapshot = NULL;
    return true;
}

void actions_free(struct coordinator *coordinator)
{
    struct coordinator_action action;
    while (coordinator_next_action(coordinator, &action))
        if (action.snapshot)
            snapshot_free(action.snapshot);
}

const char *coordinator_note_name(enum coordinator_note note)
{
    static const char *const names[] = {
        [COORDINATOR_NOTE_JOINED] = "joined",
        [COORDINATOR_NOTE_LEFT] = "left",
        [COORDINATOR_NOTE_CRASHED] = "crashed",
        [COORDINATOR_NOTE_REJOINED] = "rejoined",
        [COORDINATOR_NOTE_FORGOTTEN] = "forgotten",
        [COORDINATOR_NOTE_PARKED] = "parked",
        [COORDINATOR_NOTE_WRITTEN_OFF] = "written off",
        [COORDINATOR_NOTE_REBASED] = "rebased",
        [COORDINATOR_NOTE_PROTOCOL_ERROR] = "protocol error",
        [COORDINATOR_NOTE_REFUSED] = "refused",
        [COORDINATOR_NOTE_NO_REPORT] = "no report",
    };
    return names[note];
}
