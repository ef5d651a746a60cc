#include "tests/unit/server_core/rig.h"

#include <inttypes.h>
#include <stdlib.h>

#include "server/snapshot/document.h"

static void start_coordinator(struct rig *rig)
{
    const char *error;
    rig->coordinator = coordinator_new(&rig->settings, wire_written(&rig->memory),
                                       rig->snapshot ? rig->snapshot->epoch : 0, rig->now, &error);
    assert_non_null(rig->coordinator);
}

int rig_setup(void **state)
{
    struct rig *rig = calloc(1, sizeof *rig);
    if (!rig)
        return -1;
    rig->settings = coordinator_default_settings();
    rig->now = (struct coordinator_time){5000000, INT64_C(1700000000000000)};
    start_coordinator(rig);
    *state = rig;
    return 0;
}

int rig_teardown(void **state)
{
    struct rig *rig = *state;
    for (size_t i = 0; i < rig->actor_count; i++)
        actor_free(&rig->actors[i]);
    coordinator_free(rig->coordinator);
    if (rig->snapshot) {
        judgement_free(rig->judgement);
        snapshot_free(rig->snapshot);
    }
    wire_writer_free(&rig->memory);
    free(rig);
    return 0;
}

static struct judgement *judge(const still_snapshot *snapshot)
{
    struct judge_detector detectors[JUDGE_BUILTIN_COUNT];
    judge_builtins(detectors);
    struct judgement *judgement = judge_run(detectors, JUDGE_BUILTIN_COUNT, snapshot);
    assert_non_null(judgement);
    return judgement;
}

static void check_round_trip(const struct rig *rig)
{
    struct json_writer writer = {0};
    struct json_error error;
    snapshot_write(&writer, NULL, rig->snapshot);
    still_snapshot *copy = snapshot_parse("export", writer.text.data, writer.text.length, &error);
    if (!copy)
        fail_msg("%s", error.message);
    struct judgement *again = judge(copy);
    for (size_t i = 0; i < JUDGE_BUILTIN_COUNT; i++)
        assert_int_equal(again->results[i].verdict, rig->judgement->results[i].verdict);
    judgement_free(again);
    snapshot_free(copy);
    text_free(&writer.text);
}

static void take_snapshot(struct rig *rig, still_snapshot *snapshot)
{
    if (rig->snapshot) {
        assert_true(snapshot->epoch > rig->snapshot->epoch);
        judgement_free(rig->judgement);
        snapshot_free(rig->snapshot);
    }
    rig->snapshot = snapshot;
    rig->snapshot_count++;
    rig->judgement = judge(snapshot);
    check_round_trip(rig);
    struct coordinator_event judged = {.type = COORDINATOR_JUDGED,
                                       .epoch = snapshot->epoch,
                                       .confirm = rig->judgement->results[0].confirming};
    if (!rig->judge_busy)
        assert_int_equal(coordinator_step(rig->coordinator, &judged, rig->now, NULL),
                         COORDINATOR_OK);
}

static void remember(struct rig *rig, const struct coordinator_action *action)
{
    rig->serial = action->serial;
    if (rig->disk_full)
        return;
    wire_writer_reset(&rig->memory);
    wire_write_bytes(&rig->memory, action->bytes.bytes, action->bytes.size);
    struct coordinator_event stored = {.type = COORDINATOR_STORED, .serial = action->serial};
    assert_int_equal(coordinator_step(rig->coordinator, &stored, rig->now, NULL), COORDINATOR_OK);
}

static void carry_out(struct rig *rig, const struct coordinator_action *action)
{
    if (action->type == COORDINATOR_SNAPSHOT)
        take_snapshot(rig, action->snapshot);
    if (action->type == COORDINATOR_REMEMBER)
        remember(rig, action);
    if (action->type == COORDINATOR_NOTE) {
        assert_non_null(coordinator_note_name(action->note));
        rig->notes[action->note]++;
    }
    for (size_t i = 0; action->connection && i < rig->actor_count; i++) {
        struct actor *actor = &rig->actors[i];
        if (actor->connection != action->connection)
            continue;
        assert_false(actor->closed);
        wire_write_bytes(&actor->inbox, action->bytes.bytes, action->bytes.size);
        actor->closed = action->type == COORDINATOR_CLOSE;
    }
}

enum coordinator_status rig_step(struct rig *rig, struct coordinator_event event)
{
    enum coordinator_status status =
        coordinator_step(rig->coordinator, &event, rig->now, &rig->reply);
    assert_int_not_equal(status, COORDINATOR_NO_MEMORY);
    struct coordinator_action action;
    while (coordinator_next_action(rig->coordinator, &action))
        carry_out(rig, &action);
    return status;
}

void rig_apply_settings(struct rig *rig)
{
    rig_step(rig,
             (struct coordinator_event){.type = COORDINATOR_SETTINGS, .settings = &rig->settings});
}

/* Does one thing that is due by `end_us`. False if there is none. */
static bool advance(struct rig *rig, uint64_t end_us)
{
    for (size_t i = 0; i < rig->actor_count; i++)
        if (actor_work(&rig->actors[i]))
            return true;
    uint64_t deadline = coordinator_deadline(rig->coordinator);
    if (deadline > end_us)
        return false;
    if (deadline > rig->now.monotonic_us)
        rig->now.monotonic_us = deadline;
    rig_step(rig, (struct coordinator_event){.type = COORDINATOR_TICK});
    return true;
}

void rig_run(struct rig *rig, uint64_t milliseconds)
{
    uint64_t end_us = rig->now.monotonic_us + milliseconds * 1000;
    while (advance(rig, end_us))
        continue;
    rig->now.monotonic_us = end_us;
}

uint64_t rig_await(struct rig *rig, bool ask)
{
    uint64_t start_us = rig->now.monotonic_us;
    unsigned before = rig->snapshot_count;
    if (ask)
        rig_step(rig, (struct coordinator_event){.type = COORDINATOR_START});
    while (rig->snapshot_count == before)
        assert_true(advance(rig, start_us + 60000000));
    while (advance(rig, 0))
        continue;
    return (rig->now.monotonic_us - start_us) / 1000;
}

void rig_round(struct rig *rig)
{
    rig_await(rig, true);
}

void rig_restart(struct rig *rig)
{
    coordinator_free(rig->coordinator);
    start_coordinator(rig);
    for (size_t i = 0; i < rig->actor_count; i++)
        wire_writer_reset(&rig->actors[i].inbox);
}

enum coordinator_status rig_forget(struct rig *rig, const char *name)
{
    return rig_step(rig, (struct coordinator_event){.type = COORDINATOR_FORGET, .name = name});
}

const char *rig_verdict(struct rig *rig, const char *detector)
{
    return judge_verdict_name(judgement_find(rig->judgement, detector)->verdict);
}

static void append(struct rig *rig, const char *separator, const char *text)
{
    size_t length = strlen(rig->text);
    snprintf(rig->text + length, sizeof rig->text - length, "%s%s", length ? separator : "", text);
}

static void append_count(struct rig *rig, const char *separator, bool given, uint64_t count)
{
    char text[24];
    snprintf(text, sizeof text, "%" PRIu64, count);
    append(rig, separator, given ? text : "-");
}

const char *rig_missing(struct rig *rig)
{
    rig->text[0] = '\0';
    for (size_t i = 0; i < rig->snapshot->missing_count; i++)
        append(rig, ",", still_text(rig->snapshot, rig->snapshot->missing[i]));
    return rig->text;
}

const char *rig_processes(struct rig *rig)
{
    rig->text[0] = '\0';
    for (size_t i = 0; i < rig->snapshot->process_count; i++)
        append(rig, ",", still_text(rig->snapshot, rig->snapshot->processes[i].name));
    return rig->text;
}

const char *rig_channels(struct rig *rig)
{
    rig->text[0] = '\0';
    for (size_t i = 0; i < rig->snapshot->channel_count; i++) {
        const still_snapshot_channel *channel = &rig->snapshot->channels[i];
        append(rig, ",", still_text(rig->snapshot, channel->from));
        append(rig, ">", still_text(rig->snapshot, channel->to));
        append_count(rig, " ", channel->given & STILL_HAS_SENT, channel->sent);
        append_count(rig, "/", channel->given & STILL_HAS_RECEIVED, channel->received);
        append_count(rig, "/", true, channel->messages.count);
        append_count(rig, "/", true, channel->unread);
        append_count(rig, "/", true, channel->lost);
    }
    return rig->text;
}
