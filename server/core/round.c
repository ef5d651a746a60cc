#include "server/core/round.h"

#include "server/core/actions.h"
#include "server/core/admission.h"
#include "server/core/assembly.h"
#include "server/core/collect.h"
#include "server/core/confirm.h"
#include "server/core/fences.h"
#include "server/core/memory.h"
#include "server/core/roster.h"
#include "server/core/schedule.h"
#include "server/core/tidy.h"

bool round_epoch_is_credible(const struct coordinator *coordinator, uint64_t epoch)
{
    return epoch <= state_later(coordinator->epoch, LIMIT_EPOCH / 2);
}

static void await(struct coordinator *coordinator, struct member *member)
{
    member->owes = true;
    coordinator->round.owing++;
    coordinator->round.owing_silent += member->silence > 0;
}

void round_excuse(struct coordinator *coordinator, struct member *member)
{
    if (!member->owes)
        return;
    member->owes = false;
    coordinator->round.owing--;
    coordinator->round.owing_silent -= member->silence > 0;
}

static void send_start(struct coordinator *coordinator, struct member *member)
{
    struct wire_writer writer = {0};
    size_t head = wire_frame_begin(&writer, WIRE_START);
    wire_write_number(&writer, coordinator->round.epoch);
    if (coordinator->fences.size > 0)
        wire_write_span(&writer, wire_written(&coordinator->fences));
    wire_frame_end(&writer, head);
    actions_send(coordinator, member->connection->id, &writer);
    member->started = coordinator->round.epoch;
    await(coordinator, member);
}

static void start(struct coordinator *coordinator)
{
    schedule_round_started(coordinator);
    coordinator->round = (struct round){
        .phase = ROUND_REPORTING,
        .epoch = ++coordinator->epoch,
        .started = coordinator->now,
        .deadline_us =
            coordinator->now.monotonic_us + coordinator->settings.report_timeout_ms * 1000,
    };
    wire_writer_reset(&coordinator->fences);
    fences_write(coordinator, &coordinator->fences);
    state_check(coordinator, !coordinator->fences.failed);
    for (size_t i = 0; i < coordinator->member_count; i++) {
        struct member *member = coordinator->members[i];
        /* A silent member is tried in the 1st, 2nd, 4th, 8th... round of its silence, so frames
         * do not pile up on a frozen one. */
        if (member->connection && (member->silence & (member->silence - 1)) == 0)
            send_start(coordinator, member);
        member->silence += member->silence > 0;
    }
}

static void give_up_waiting(struct coordinator *coordinator)
{
    for (size_t i = 0; i < coordinator->member_count && coordinator->round.owing > 0; i++) {
        struct member *member = coordinator->members[i];
        if (!member->owes)
            continue;
        round_excuse(coordinator, member);
        if (member->silence > 0)
            continue;
        member->silence = 1;
        actions_note(coordinator, COORDINATOR_NOTE_NO_REPORT, member->name,
                     "%s is connected but did not answer in time.", member->name);
    }
}

static void keep_missing(struct coordinator *coordinator, const still_snapshot *snapshot)
{
    round_free(coordinator);
    for (size_t i = 0; i < snapshot->missing_count; i++) {
        char *name = strdup(still_text(snapshot, snapshot->missing[i]));
        char **slot = name ? ARRAY_APPEND(coordinator->missing, coordinator->missing_count) : NULL;
        if (!state_check(coordinator, slot)) {
            free(name);
            return;
        }
        *slot = name;
    }
}

static void finish(struct coordinator *coordinator, struct survey *survey)
{
    coordinator->round.phase = ROUND_JUDGING;
    still_snapshot *snapshot = assembly_run(survey);
    if (!state_check(coordinator, snapshot))
        return;
    keep_missing(coordinator, snapshot);
    tidy_run(survey);
    for (size_t i = 0; i < coordinator->member_count; i++) {
        confirm_keep_tasks(coordinator->members[i]);
        roster_clear_round(coordinator->members[i]);
    }
    memory_publish(coordinator);
    actions_snapshot(coordinator, snapshot);
}

/* The survey is made again after COLLECT, since members may have come and gone meanwhile. */
static void end_phase(struct coordinator *coordinator)
{
    struct round *round = &coordinator->round;
    give_up_waiting(coordinator);
    struct survey survey;
    survey_make(&survey, coordinator);
    if (round->phase == ROUND_REPORTING && !coordinator->broken) {
        uint64_t grace_ms = collect_ask(&survey);
        for (size_t i = 0; i < coordinator->member_count; i++)
            if (coordinator->members[i]->question_count > 0)
                await(coordinator, coordinator->members[i]);
        round->phase = ROUND_COLLECTING;
        round->deadline_us = coordinator->now.monotonic_us +
                             (grace_ms + coordinator->settings.report_timeout_ms) * 1000;
    }
    if (round->owing == 0 && !coordinator->broken)
        finish(coordinator, &survey);
    survey_free(&survey);
}

static void drop(struct coordinator *coordinator)
{
    for (size_t i = 0; i < coordinator->member_count; i++) {
        round_excuse(coordinator, coordinator->members[i]);
        roster_clear_round(coordinator->members[i]);
    }
    coordinator->round.phase = ROUND_NONE;
    schedule_round_ended(coordinator);
    coordinator->schedule.hurried = true;
}

uint64_t round_deadline(const struct coordinator *coordinator)
{
    const struct round *round = &coordinator->round;
    if (round->phase == ROUND_NONE)
        return schedule_next(coordinator);
    if (round->phase == ROUND_JUDGING)
        return COORDINATOR_NEVER;
    if (round->owing == 0)
        return 0;
    uint64_t brief_us = round->started.monotonic_us + coordinator->settings.grace_ms * 1000;
    if (round->owing == round->owing_silent && brief_us < round->deadline_us)
        return brief_us;
    return round->deadline_us;
}

void round_advance(struct coordinator *coordinator)
{
    while (!coordinator->broken && round_deadline(coordinator) != COORDINATOR_NEVER &&
           round_deadline(coordinator) <= coordinator->now.monotonic_us) {
        if (coordinator->round.phase == ROUND_NONE)
            start(coordinator);
        else
            end_phase(coordinator);
    }
}

void round_judged(struct coordinator *coordinator, uint64_t epoch, bool confirm)
{
    if (coordinator->round.phase != ROUND_JUDGING || epoch != coordinator->round.epoch)
        return;
    coordinator->round.phase = ROUND_NONE;
    schedule_round_ended(coordinator);
    coordinator->schedule.hurried |= confirm;
}

/* NULL if the member was expelled for it, or memory ran out. */
static struct statement *read_statement(struct coordinator *coordinator, struct member *member,
                                        struct wire_span body, bool final)
{
    const char *fault;
    struct statement *statement = statement_parse(body, &fault);
    if (statement) {
        uint64_t epoch = statement->head.epoch;
        bool credible = final ? round_epoch_is_credible(coordinator, epoch) &&
                                    (!member->report || epoch >= member->report->head.epoch)
                              : epoch <= coordinator->epoch;
        if (credible) {
            if (statement->head.failure.size == 0)
                roster_learn(coordinator, member, statement);
            return statement;
        }
        statement_free(statement);
        fault = "epoch";
    }
    if (state_check(coordinator, fault))
        admission_expel(coordinator, member->connection, final ? "LEAVE" : "REPORT", fault);
    return NULL;
}

static void take_report(struct coordinator *coordinator, struct member *member,
                        struct statement *report)
{
    const struct round *round = &coordinator->round;
    struct wire_span failure = report->head.failure;
    if (failure.size > 0 && !member->failing)
        actions_note(coordinator, COORDINATOR_NOTE_NO_REPORT, member->name,
                     "%s cannot report: %.*s", member->name, (int)failure.size,
                     (const char *)failure.bytes);
    member->failing = failure.size > 0;

    bool due =
        round->phase == ROUND_REPORTING && member->owes && report->head.epoch == round->epoch;
    if (due)
        round_excuse(coordinator, member);
    if (!due || member->failing) {
        statement_free(report);
        return;
    }
    report->report_us = coordinator->now.monotonic_us - round->started.monotonic_us;
    member->report = report;
    member->report_epoch = round->epoch;
    member->report_wall_us = coordinator->now.wall_us;
}

static void take_epoch(struct coordinator *coordinator, struct member *member, unsigned type,
                       struct wire_span body)
{
    struct wire_reader reader = wire_reader_of(body);
    uint64_t epoch = wire_read_epoch(&reader);
    const struct round *round = &coordinator->round;
    if (reader.failed || (type == WIRE_AHEAD && !round_epoch_is_credible(coordinator, epoch))) {
        admission_expel(coordinator, member->connection, type == WIRE_AHEAD ? "AHEAD" : "REQUEST",
                        "epoch");
    } else if (type == WIRE_REQUEST) {
        coordinator->schedule.hurried |= epoch > member->started;
    } else {
        /* A lower epoch is a late answer to an earlier START. */
        coordinator->epoch = state_later(coordinator->epoch, epoch);
        if (round->phase == ROUND_REPORTING && epoch > round->epoch)
            drop(coordinator);
    }
}

static void take_collected(struct coordinator *coordinator, struct member *member,
                           struct wire_span body)
{
    struct wire_reader reader = wire_reader_of(body);
    const struct round *round = &coordinator->round;
    uint64_t epoch = wire_read_epoch(&reader);
    const char *fault = reader.failed ? "epoch" : NULL;
    if (!fault && round->phase == ROUND_COLLECTING && member->owes && epoch == round->epoch) {
        round_excuse(coordinator, member);
        fault = collect_take_answers(coordinator, member,
                                     wire_read_bytes(&reader, reader.size - reader.offset));
    }
    if (fault)
        admission_expel(coordinator, member->connection, "COLLECTED", fault);
}

static void end_silence(struct coordinator *coordinator, struct member *member)
{
    struct round *round = &coordinator->round;
    if (member->silence == 0)
        return;
    member->silence = 0;
    round->owing_silent -= member->owes;
    if (round->phase == ROUND_REPORTING && member->started != round->epoch)
        send_start(coordinator, member);
}

void round_take_frame(struct coordinator *coordinator, struct member *member,
                      struct wire_span frame)
{
    struct wire_reader reader = wire_reader_of(frame);
    unsigned type = wire_read_fixed(&reader, 1);
    struct wire_span body = wire_read_bytes(&reader, reader.size - reader.offset);
    struct statement *statement;
    if (reader.failed || frame.size > coordinator->settings.frame_limit) {
        admission_expel(coordinator, member->connection, "frame", "size");
        return;
    }
    end_silence(coordinator, member);
    switch (type) {
    case WIRE_HELLO:
        admission_expel(coordinator, member->connection, "HELLO", "it was the second");
        break;
    case WIRE_REQUEST:
    case WIRE_AHEAD:
        take_epoch(coordinator, member, type, body);
        break;
    case WIRE_REPORT:
        statement = read_statement(coordinator, member, body, false);
        if (statement)
            take_report(coordinator, member, statement);
        break;
    case WIRE_COLLECTED:
        take_collected(coordinator, member, body);
        break;
    case WIRE_LEAVE:
        statement = read_statement(coordinator, member, body, true);
        if (statement) {
            coordinator->epoch = state_later(coordinator->epoch, statement->head.epoch);
            admission_leave(coordinator, member, statement);
        }
        break;
    default:
        break;
    }
}

void round_free(struct coordinator *coordinator)
{
    wire_writer_free(&coordinator->fences);
    for (size_t i = 0; i < coordinator->missing_count; i++)
        free(coordinator->missing[i]);
    free(coordinator->missing);
    coordinator->missing = NULL;
    coordinator->missing_count = 0;
}
