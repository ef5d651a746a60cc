#include "server/core/collect.h"

#include "server/core/actions.h"

struct draft {
    struct wire_writer entries;
    uint64_t grace_ms;
};

static int compare_questions(const void *a, const void *b)
{
    return array_order(((const struct question *)a)->stream, ((const struct question *)b)->stream);
}

static struct question *find_question(const struct member *member, uint32_t stream)
{
    struct question key = {.stream = stream};
    return ARRAY_FIND(&key, member->questions, member->question_count, compare_questions);
}

static uint64_t sent_on(const struct link *link)
{
    return link->outbound ? (uint64_t)link->outbound->sent.messages : 0;
}

static uint64_t grace_for(const struct survey *survey, const struct link *link)
{
    const struct coordinator_settings *settings = &survey->coordinator->settings;
    const struct tombstone *sender = link->tombstone;
    bool just_lost = sender && sender->cause == TOMBSTONE_LOST && sender->epoch >= survey->epoch;
    return link->flags & (WIRE_COLLECT_SETTLE | WIRE_COLLECT_ABANDON) || just_lost
               ? settings->settle_grace_ms
               : settings->grace_ms;
}

static void ask(struct survey *survey, const struct link *link, struct draft *draft)
{
    struct member *receiver = link->receiver;
    struct question *question = ARRAY_APPEND(receiver->questions, receiver->question_count);
    if (!state_check(survey->coordinator, question))
        return;
    question->stream = link->stream;
    question->flags = link->flags;
    question->sent = sent_on(link);
    struct wire_collect entry = {link->stream, link->flags, question->sent, link->outstanding};
    wire_write_collect(&draft->entries, &entry);
    draft->grace_ms = state_later(draft->grace_ms, grace_for(survey, link));
}

static void send_draft(struct survey *survey, struct member *member, struct draft *draft)
{
    ARRAY_SORT(member->questions, member->question_count, compare_questions);
    struct wire_writer frame = {0};
    size_t start = wire_frame_begin(&frame, WIRE_COLLECT);
    wire_write_number(&frame, survey->epoch);
    wire_write_number(&frame, draft->grace_ms);
    wire_write_bytes(&frame, draft->entries.bytes, draft->entries.size);
    wire_frame_end(&frame, start);
    frame.failed |= draft->entries.failed;
    actions_send(survey->coordinator, member->connection->id, &frame);
}

uint64_t collect_ask(struct survey *survey)
{
    struct coordinator *coordinator = survey->coordinator;
    struct draft *drafts = calloc(coordinator->member_count + 1, sizeof *drafts);
    if (!state_check(coordinator, drafts))
        return 0;
    for (size_t i = 0; i < survey->link_count; i++) {
        const struct link *link = &survey->links[i];
        /* `started` is 0 on any connection but the one that the report came over. */
        if (link->wanted && link->receiver->started == survey->epoch)
            ask(survey, link, &drafts[link->receiver->index]);
    }
    uint64_t longest_ms = 0;
    for (size_t i = 0; i < coordinator->member_count; i++) {
        if (coordinator->members[i]->question_count > 0)
            send_draft(survey, coordinator->members[i], &drafts[i]);
        longest_ms = state_later(longest_ms, drafts[i].grace_ms);
        wire_writer_free(&drafts[i].entries);
    }
    free(drafts);
    return longest_ms;
}

static bool stamps_fit(const struct question *question, uint64_t epoch)
{
    struct wire_reader reader = wire_reader_of(question->answer.stamps);
    int64_t count = 0;
    for (struct wire_stamp stamp; wire_reader_more(&reader); count++) {
        if (!wire_read_stamp(&reader, &stamp) || stamp.stream != question->stream)
            return false;
        if (!(question->flags & WIRE_COLLECT_ORPHAN) &&
            (stamp.epoch >= epoch || stamp.sequence > question->sent))
            return false;
    }
    return count <= question->answer.crossing.messages;
}

static const char *check_answer(const struct question *question, uint64_t epoch)
{
    const struct wire_collected *answer = &question->answer;
    if (answer->flags & WIRE_COLLECTED_FAILED)
        return NULL;
    if (answer->flags & WIRE_COLLECTED_SETTLED && !(question->flags & WIRE_COLLECT_SETTLE))
        return "it settled a stream unasked";
    if (!statement_ledger_is_valid(&answer->crossing) ||
        !statement_ledger_is_valid(&answer->lost) ||
        !statement_ledger_is_valid(&answer->written_off))
        return "ledgers";
    return stamps_fit(question, epoch) ? NULL : "stamps";
}

const char *collect_take_answers(struct coordinator *coordinator, struct member *member,
                                 struct wire_span entries)
{
    member->answer_bytes = wire_span_copy(entries);
    if (!state_check(coordinator, member->answer_bytes))
        return NULL;
    entries.bytes = (const uint8_t *)member->answer_bytes;
    struct wire_reader reader = wire_reader_of(entries);
    while (wire_reader_more(&reader)) {
        struct wire_collected answer = {0};
        bool read = wire_read_collected(&reader, &answer);
        struct question *question = find_question(member, answer.stream);
        if (!read || !question || question->answered) {
            wire_collected_free(&answer);
            return read ? "a stream that was not asked for" : "entries";
        }
        question->answered = true;
        question->answer = answer;
        const char *fault = check_answer(question, coordinator->round.epoch);
        if (fault)
            return fault;
    }
    return NULL;
}

const struct wire_collected *collect_answer(const struct link *link)
{
    const struct question *question = find_question(link->receiver, link->stream);
    if (!question || !question->answered || question->flags != link->flags ||
        question->sent != sent_on(link))
        return NULL;
    return &question->answer;
}
