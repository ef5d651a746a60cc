#include "server/core/admission.h"

#include <stdio.h>

#include "server/core/actions.h"
#include "server/core/memory.h"
#include "server/core/queue_books.h"
#include "server/core/roster.h"
#include "server/core/round.h"
#include "server/core/schedule.h"
#include "server/core/settings.h"
#include "server/core/survey.h"

static void send_refusal(struct coordinator *coordinator, uint64_t id, bool parked,
                         const char *reason)
{
    struct wire_writer writer = {0};
    wire_write_refuse(&writer, &(struct wire_refuse){parked, wire_span_of(reason)});
    actions_send(coordinator, id, &writer);
}

static void unregister(struct coordinator *coordinator, struct connection *connection)
{
    lookup_remove(&coordinator->connections, LOOKUP_KEY(connection->id));
    free(connection);
}

static void detach(struct coordinator *coordinator, struct member *member)
{
    round_excuse(coordinator, member);
    unregister(coordinator, member->connection);
    member->connection = NULL;
    member->started = 0;
    member->silence = 0;
}

static void admit(struct coordinator *coordinator, struct connection *connection, bool occupied)
{
    struct member *member = connection->member;
    const char *name = member->name;
    if (occupied && member->incarnation == connection->incarnation && !member->final) {
        actions_note(coordinator, COORDINATOR_NOTE_REJOINED, name, "%s is connected again.", name);
    } else {
        roster_install(coordinator, member, connection->incarnation, occupied);
        if (member->since == 0) {
            actions_note(coordinator, COORDINATOR_NOTE_JOINED, name, "%s joined.", name);
        } else {
            actions_note(coordinator, COORDINATOR_NOTE_REJOINED, name,
                         "%s rejoined %s; its channels will be settled.", name,
                         member->returned ? "after it was given up" : "as a new process");
            coordinator->schedule.hurried = true;
        }
    }
    member->connection = connection;
    struct wire_welcome welcome = {WIRE_VERSION, coordinator->settings.suspicion_ms,
                                   coordinator->settings.frame_limit};
    struct wire_writer writer = {0};
    wire_write_welcome(&writer, &welcome);
    actions_send(coordinator, connection->id, &writer);
}

static void admit_claimant(struct coordinator *coordinator, struct member *member)
{
    struct connection *claimant = member->claimants;
    if (!claimant)
        return;
    member->claimants = claimant->next;
    admit(coordinator, claimant, true);
}

static void park(struct coordinator *coordinator, struct connection *connection)
{
    struct member *member = connection->member;
    struct connection **last = &member->claimants;
    while (*last) {
        struct connection *claimant = *last;
        if (claimant->incarnation != connection->incarnation) {
            last = &claimant->next;
            continue;
        }
        *last = claimant->next;
        actions_close(coordinator, claimant->id);
        unregister(coordinator, claimant);
    }
    *last = connection;
    send_refusal(coordinator, connection->id, true,
                 "another process is connected under this name; waiting until it is gone");
    actions_note(coordinator, COORDINATOR_NOTE_PARKED, member->name,
                 "A second process calls itself %s; verdicts are unknown until one is gone.",
                 member->name);
}

/* The claimant may have taken messages that were meant for the name, and sent some of its own. */
static void dismiss_claimant(struct coordinator *coordinator, struct connection *connection)
{
    struct member *member = connection->member;
    struct connection **link = &member->claimants;
    while (*link != connection)
        link = &(*link)->next;
    *link = connection->next;

    member->contested = coordinator->epoch;
    member->since = coordinator->epoch + 1;
    queue_books_upset(coordinator, member->since);
    coordinator->schedule.hurried = true;
    struct tombstone *tombstone = roster_add_tombstone(coordinator, wire_span_of(member->name));
    if (tombstone)
        tombstone->incarnation = connection->incarnation;
    unregister(coordinator, connection);
}

/* NULL if there is none. */
static const char *objection(const struct coordinator *coordinator, const struct wire_hello *hello)
{
    if (hello->oldest_version > WIRE_VERSION)
        return "the agent's protocol is newer than the server's; upgrade the server";
    if (hello->newest_version < WIRE_VERSION)
        return "the agent's protocol is older than the server's; upgrade the agent";
    if (!round_epoch_is_credible(coordinator, hello->epoch))
        return "the agent's epoch is impossibly high";
    const struct member *member = roster_member(coordinator, hello->name);
    if (!member)
        return coordinator->member_count < coordinator->settings.member_limit
                   ? NULL
                   : "the application has as many members as the server's limit allows";
    size_t count = 0;
    for (const struct connection *other = member->claimants; other; other = other->next)
        count += other->incarnation != hello->incarnation;
    if (count >= LIMIT_CLAIMANTS && member->incarnation != hello->incarnation)
        return "too many processes use this name; give each its own";
    return NULL;
}

static void refuse(struct coordinator *coordinator, uint64_t id, struct wire_span name,
                   const char *reason)
{
    char text[LIMIT_NAME_BYTES + 1];
    snprintf(text, sizeof text, "%.*s", (int)name.size, (const char *)name.bytes);
    send_refusal(coordinator, id, false, reason);
    actions_close(coordinator, id);
    actions_note(coordinator, COORDINATOR_NOTE_REFUSED, text, "%s was refused: %s.", text, reason);
}

void admission_hello(struct coordinator *coordinator, uint64_t id, const struct wire_hello *hello)
{
    const char *reason = objection(coordinator, hello);
    if (reason) {
        refuse(coordinator, id, hello->name, reason);
        return;
    }
    struct connection *connection = calloc(1, sizeof *connection);
    if (!state_check(coordinator, connection && lookup_put(&coordinator->connections,
                                                           LOOKUP_KEY(id), connection))) {
        free(connection);
        return;
    }
    schedule_wake(coordinator);
    coordinator->epoch = state_later(coordinator->epoch, hello->epoch);
    struct member *known = roster_member(coordinator, hello->name);
    struct member *member = known ? known : roster_add_member(coordinator, hello->name);
    if (!member)
        return;
    *connection = (struct connection){id, member, hello->incarnation, NULL, hello->notices};

    /* The process has given up on a connection that still looks open from here. */
    if (member->connection && member->incarnation == hello->incarnation) {
        actions_close(coordinator, member->connection->id);
        detach(coordinator, member);
    }
    if (member->connection)
        park(coordinator, connection);
    else
        admit(coordinator, connection, known != NULL);
}

void admission_disconnect(struct coordinator *coordinator, struct connection *connection)
{
    struct member *member = connection->member;
    if (connection != member->connection) {
        dismiss_claimant(coordinator, connection);
        return;
    }
    detach(coordinator, member);
    actions_note(coordinator, COORDINATOR_NOTE_CRASHED, member->name,
                 "%s is gone without leaving; it is missing until it rejoins or is forgotten.",
                 member->name);
    admit_claimant(coordinator, member);
}

void admission_expel(struct coordinator *coordinator, struct connection *connection,
                     const char *frame, const char *part)
{
    struct member *member = connection->member;
    actions_note(coordinator, COORDINATOR_NOTE_PROTOCOL_ERROR, member->name,
                 "%s sent a malformed %s (%s) and was disconnected.", member->name, frame, part);
    actions_close(coordinator, connection->id);
    roster_clear_round(member);
    detach(coordinator, member);
    admit_claimant(coordinator, member);
}

void admission_leave(struct coordinator *coordinator, struct member *member,
                     struct statement *final)
{
    struct wire_writer writer = {0};
    wire_frame_end(&writer, wire_frame_begin(&writer, WIRE_FAREWELL));
    actions_send(coordinator, member->connection->id, &writer);
    actions_close(coordinator, member->connection->id);
    detach(coordinator, member);

    /* Folding would make books that cannot be trusted permanent. */
    struct wire_span flaw = final->head.failure.size > 0 ? final->head.failure : final->head.doubt;
    if (flaw.size > 0) {
        actions_note(coordinator, COORDINATOR_NOTE_CRASHED, member->name,
                     "%s left without a usable final state (%.*s); it is missing until it rejoins "
                     "or is forgotten.",
                     member->name, (int)flaw.size, (const char *)flaw.bytes);
        statement_free(final);
    } else {
        roster_mark_left(coordinator, member, final);
        actions_note(coordinator, COORDINATOR_NOTE_LEFT, member->name, "%s left.", member->name);
        schedule_owe(coordinator);
    }
    admit_claimant(coordinator, member);
}

static bool was_missing(const struct coordinator *coordinator, const char *name)
{
    for (size_t i = 0; i < coordinator->missing_count; i++)
        if (strcmp(coordinator->missing[i], name) == 0)
            return true;
    return false;
}

/* Why a name that is not a member's cannot be forgotten, or NULL. */
static const char *stranger_objection(const struct coordinator *coordinator, const char *name)
{
    uint32_t stream;
    if (settings_expect_member(&coordinator->settings, name) ||
        (name[0] == '(' && !survey_parse_stranger(name, &stream)))
        return "is expected by the configuration; change that instead";
    return roster_tombstone(coordinator, wire_span_of(name)) ? "is gone already" : NULL;
}

static void forget(struct coordinator *coordinator, const char *name, struct member *member)
{
    actions_note(coordinator, COORDINATOR_NOTE_FORGOTTEN, name, "%s was forgotten.", name);
    if (member) {
        roster_remove(coordinator, member);
    } else {
        struct tombstone *tombstone = roster_add_tombstone(coordinator, wire_span_of(name));
        queue_books_upset(coordinator, coordinator->epoch + 1);
        uint32_t stream;
        if (tombstone && survey_parse_stranger(name, &stream)) {
            tombstone->incarnation = stream;
            tombstone->stream_count = 1;
        }
    }
    schedule_owe(coordinator);
}

bool admission_forget(struct coordinator *coordinator, const char *name)
{
    struct member *member = roster_member(coordinator, wire_span_of(name));
    const char *reason;
    if (member && member->connection)
        reason = "is connected; stop it first";
    else if (member)
        reason = member->final ? "has left, and is not missing" : NULL;
    else if (was_missing(coordinator, name))
        reason = stranger_objection(coordinator, name);
    else
        reason = "is neither a member nor missing";

    if (!reason)
        forget(coordinator, name, member);
    else if (wire_span_of(name).size > LIMIT_NAME_BYTES)
        snprintf(coordinator->reason, sizeof coordinator->reason, "the name is too long");
    else
        snprintf(coordinator->reason, sizeof coordinator->reason, "%s %s", name, reason);
    return !reason;
}

size_t admission_forget_missing(struct coordinator *coordinator)
{
    size_t count = 0;
    for (size_t i = coordinator->member_count; i-- > 0;) {
        struct member *member = coordinator->members[i];
        if (!member->connection && !member->final) {
            forget(coordinator, member->name, member);
            count++;
        }
    }
    for (size_t i = 0; i < coordinator->missing_count; i++) {
        const char *name = coordinator->missing[i];
        if (!roster_member(coordinator, wire_span_of(name)) &&
            !stranger_objection(coordinator, name)) {
            forget(coordinator, name, NULL);
            count++;
        }
    }
    return count;
}
