/* Flight recorders and the weaving of their trails, against happens-before kept independently. */
#include "server/trace/weave.h"

#include <stdlib.h>

#include "agents/core/tracer.h"
#include "agents/wire/report.h"
#include "tests/unit/test.h"

enum { PROCESSES = 6, STEPS = 2700, IN_FLIGHT = 24, AMPLE = 256, RING_KB = 256, SEEDS = 6 };

struct letter {
    unsigned from, to;
    uint64_t send;
    uint8_t stamp[AMPLE];
};

static struct world {
    uint64_t random, now_us;
    struct tracer *tracers[PROCESSES];
    struct outbound *links[PROCESSES][PROCESSES];
    struct labels labels;
    struct letter letters[IN_FLIGHT];
    size_t letter_count;
    uint64_t counts[PROCESSES];
    uint64_t truth[PROCESSES][STEPS + 1][PROCESSES]; /* The clock of each event. */
    struct wire_writer frames[PROCESSES];
    struct weave_source sources[PROCESSES];
} world;

static uint64_t incarnation_of(size_t process)
{
    /* The ids share their low bits, and so their hints. */
    return (uint64_t)(process + 1) << 48;
}

static unsigned pick(size_t bound)
{
    world.random = world.random * 6364136223846793005u + 1442695040888963407u;
    return (unsigned)((world.random >> 33) % bound);
}

static void begin(uint64_t seed, size_t ring_kb, unsigned flags)
{
    memset(&world, 0, sizeof world);
    world.random = seed;
    for (size_t i = 0; i < PROCESSES; i++) {
        world.tracers[i] = tracer_new(incarnation_of(i), ring_kb);
        for (size_t k = 0; k < PROCESSES; k++)
            world.links[i][k] = outbound_new(1, "peer", flags);
    }
}

static void end(void)
{
    for (size_t i = 0; i < PROCESSES; i++) {
        free(world.tracers[i]);
        wire_writer_free(&world.frames[i]);
        for (size_t k = 0; k < PROCESSES; k++)
            outbound_free(world.links[i][k]);
    }
    labels_free(&world.labels);
}

static struct wire_event happen(unsigned process, const uint64_t *cause)
{
    uint64_t *clock = world.truth[process][++world.counts[process]];
    for (size_t i = 0; i < PROCESSES; i++) {
        uint64_t own = world.truth[process][world.counts[process] - 1][i];
        clock[i] = cause && cause[i] > own ? cause[i] : own;
    }
    clock[process] = world.counts[process];
    /* Times of day that disagree must not disturb the order of messages. */
    return (struct wire_event){.time_us = ++world.now_us + process * UINT64_C(300)};
}

/* Returns the stamp's size. */
static size_t send_letter(unsigned from, unsigned to, size_t room)
{
    static const char *const refs[] = {"object"};
    static const still_cargo cargoes[] = {{0},
                                          {.kind = "order"},
                                          {.kind = "order", .total = "money", .amount = 25},
                                          {.refs = refs, .ref_count = 1}};
    const still_cargo *cargo = &cargoes[world.now_us % 4];
    struct letter *letter = &world.letters[world.letter_count++];
    struct outbound *link = world.links[from][to];
    struct wire_writer writer = wire_writer_over(letter->stamp, room);
    struct wire_stamp made, read;
    assert_int_equal(outbound_learn(link, &world.labels, cargo), 0);
    assert_int_equal(outbound_stamp(link, cargo, 1, &(uint64_t){0}, &writer, &made), 0);
    struct wire_event event = happen(from, NULL);
    tracer_send(world.tracers[from], &event, link, &writer, made.size);
    letter->from = from;
    letter->to = to;
    letter->send = world.counts[from];

    struct wire_reader reader = wire_reader_of(wire_written(&writer));
    assert_true(wire_read_stamp(&reader, &read) && read.size == writer.size);
    assert_true(read.epoch == 1 && read.amount == cargo->amount);
    assert_int_equal(read.has_references, cargo->ref_count);
    return writer.size;
}

static void deliver(size_t index, bool fifo)
{
    const struct letter *chosen = &world.letters[index];
    for (size_t i = index; fifo && i-- > 0;)
        if (world.letters[i].from == chosen->from && world.letters[i].to == chosen->to)
            index = i;
    struct letter letter = world.letters[index];
    memmove(&world.letters[index], &world.letters[index + 1],
            (--world.letter_count - index) * sizeof letter);
    struct wire_reader reader = wire_reader_of((struct wire_span){letter.stamp, AMPLE});
    struct wire_stamp stamp;
    assert_true(wire_read_stamp(&reader, &stamp));
    struct wire_event event = happen(letter.to, world.truth[letter.from][letter.send]);
    tracer_receive(world.tracers[letter.to], &event, &stamp);
}

static void play(uint64_t seed, size_t ring_kb, size_t room)
{
    bool fifo = seed % 2;
    begin(seed, ring_kb, fifo ? WIRE_OUTBOUND_FIFO : 0);
    for (int step = 0; step < STEPS; step++) {
        for (size_t i = 0; step == STEPS * 3 / 4 && i < PROCESSES; i++)
            tracer_cut(world.tracers[i], 1, &world.frames[i]);
        unsigned from = pick(PROCESSES);
        if (pick(IN_FLIGHT) < world.letter_count)
            deliver(pick(world.letter_count), fifo);
        else
            send_letter(from, pick(PROCESSES), room);
    }
}

static void recall(uint32_t most_events)
{
    static const char *const names[PROCESSES] = {"a", "b", "c", "d", "e", "f"};
    for (size_t i = 0; i < PROCESSES; i++) {
        struct wire_writer *frame = &world.frames[i];
        wire_writer_reset(frame);
        tracer_recall(world.tracers[i], &(struct recall){1, most_events, UINT32_MAX},
                      (struct wire_span){0}, frame);
        world.sources[i] = (struct weave_source){names[i], incarnation_of(i),
                                                 .trail = {frame->bytes + 5, frame->size - 5}};
    }
}

/* An event's past in the weave must be just what is in the trace of its true past. */
static void check_weave(uint32_t most_events)
{
    struct weave weave;
    assert_true(weave_build(&weave, world.sources, PROCESSES, most_events));
    assert_true(weave.event_count > 0);
    for (size_t i = 0; i < weave.event_count; i++) {
        const struct weave_event *event = weave.order[i];
        const uint64_t *truth =
            world.truth[event->line->source - world.sources][weave_number(event)];
        for (size_t k = 0; k < weave.present_count; k++) {
            const struct weave_line *line = &weave.lines[k];
            uint32_t known = 0;
            while (known < line->count &&
                   weave_number(&line->events[known]) <= truth[line->source - world.sources])
                known++;
            assert_int_equal(event->clock[k], known);
        }
    }
    weave_free(&weave);
}

static void clocks_are_exact_on_any_channel(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        play(seed, RING_KB, AMPLE);
        for (size_t i = 0; i < PROCESSES; i++) {
            struct knowledge *clock = &world.tracers[i]->clock;
            for (size_t k = 0; k < PROCESSES; k++)
                assert_int_equal(
                    clock->entries[knowledge_find(clock, wire_clock_id(incarnation_of(k)))].number,
                    world.truth[i][world.counts[i]][k]);
        }
        end();
    }
}

static void a_trace_is_exact_though_events_and_processes_are_missing(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        uint32_t most_events = seed % 3 ? STEPS : 40;
        play(seed, TRACER_LEAST_KB, AMPLE);
        assert_true(world.tracers[0]->wrapped_at > 0);
        recall(most_events);
        world.sources[2].absence = "it has crashed";
        check_weave(most_events);
        end();
    }
}

static void what_a_small_stamp_leaves_out_is_put_back(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        play(seed, RING_KB, 26);
        recall(STEPS);
        check_weave(STEPS);
        end();
    }
}

static void a_share_lies_around_the_cut(void **state)
{
    (void)state;
    play(1, RING_KB, AMPLE);
    recall(40);
    struct weave weave;
    assert_true(weave_build(&weave, world.sources, PROCESSES, 40));
    assert_int_equal(weave.event_count, 40 * PROCESSES);
    assert_int_equal(weave_number(&weave.lines[0].events[29]), weave.lines[0].trail.cut);
    weave_free(&weave);
    end();
}

static void a_fifo_stamp_has_only_what_changed_and_none_fails_for_room(void **state)
{
    (void)state;
    begin(0, RING_KB, WIRE_OUTBOUND_FIFO);
    for (unsigned from = 1; from < PROCESSES; from++) {
        send_letter(from, 0, AMPLE);
        deliver(0, true);
    }
    const size_t head = 7, item = 3, entry = 5;
    const size_t rooms[] = {head + item + entry - 1, head + item + 2 * entry, AMPLE, AMPLE};
    const size_t sizes[] = {head, rooms[1], head + item + PROCESSES * entry, head + item + entry};
    for (size_t i = 0; i < 4; i++) {
        world.now_us = 0;
        assert_int_equal(send_letter(0, 1, rooms[i]), sizes[i]);
    }
    end();
}

static void churn_drops_those_unheard_of_longest(void **state)
{
    (void)state;
    struct tracer *tracer = tracer_new(incarnation_of(0), TRACER_LEAST_KB);
    const uint32_t steady = 1, last = 5000;
    for (uint32_t passing = 2; passing <= last; passing++) {
        uint8_t bytes[2 * WIRE_TICK_BYTES];
        struct wire_writer writer = wire_writer_over(bytes, sizeof bytes);
        wire_write_tick(&writer, (struct wire_tick){passing, 7});
        wire_write_tick(&writer, (struct wire_tick){steady, passing / 100 + 1});
        tracer_receive(tracer, &(struct wire_event){0},
                       &(struct wire_stamp){.clock = wire_written(&writer)});
    }
    struct knowledge *clock = &tracer->clock;
    assert_int_equal(clock->count, LIMIT_CLOCK_ENTRIES);
    assert_int_equal(knowledge_own(clock).number, last - 1);
    assert_int_equal(clock->entries[knowledge_find(clock, steady)].number, 51);
    for (uint32_t passing = 2; passing <= last; passing++)
        assert_int_equal(knowledge_find(clock, passing) != KNOWLEDGE_NOWHERE,
                         passing > last - (LIMIT_CLOCK_ENTRIES - 2));
    free(tracer);
}

static void hold(unsigned process, unsigned flags)
{
    for (int i = 0; i < 2; i++)
        tracer_record(
            world.tracers[process],
            &(struct wire_event){.type = i ? WIRE_EVENT_RELEASE : WIRE_EVENT_ACQUIRE,
                                 .flags = WIRE_LOCK | (i ? flags & WIRE_EVENT_LOCAL : flags),
                                 .time_us = ++world.now_us,
                                 .subject = wire_span_of("books")});
}

static void readers_follow_a_writer_but_not_each_other(void **state)
{
    (void)state;
    static const unsigned flags[PROCESSES] = {0, WIRE_EVENT_SHARED, WIRE_EVENT_SHARED,
                                              WIRE_EVENT_LOCAL};
    static const uint32_t pasts[PROCESSES][PROCESSES] = {
        {1}, {2, 1}, {2, 0, 1}, {0, 0, 0, 1}, {2, 2, 2, 0, 1}, {2, 2, 2, 0, 2, 1}};
    begin(0, RING_KB, 0);
    for (unsigned i = 0; i < PROCESSES; i++)
        hold(i, flags[i]);
    recall(STEPS);
    struct weave weave;
    assert_true(weave_build(&weave, world.sources, PROCESSES, STEPS));
    for (size_t i = 0; i < PROCESSES; i++)
        assert_memory_equal(weave.lines[i].events[0].clock, pasts[i], sizeof pasts[i]);
    weave_free(&weave);
    end();
}

static void a_damaged_trail_still_gives_json_with_causes_first(void **state)
{
    (void)state;
    play(1, RING_KB, AMPLE);
    size_t refused = 0;
    for (int round = 0; round < 400; round++) {
        recall(12);
        for (int i = 0; i < 3; i++) {
            struct wire_writer *frame = &world.frames[pick(PROCESSES)];
            size_t place = pick(frame->size);
            frame->bytes[place] = (uint8_t)pick(256);
        }
        struct weave weave;
        assert_true(weave_build(&weave, world.sources, PROCESSES, 12));
        refused += PROCESSES - weave.present_count;
        for (size_t i = 0; i < weave.event_count; i++)
            for (size_t k = 0; k < weave.order[i]->link_count; k++)
                assert_true(weave.links[weave.order[i]->first_link + k].from->index < i);
        struct json_writer json = {0};
        weave_write(&weave, 1, NULL, &json);
        struct json_error error;
        struct json_document *document =
            json_parse("trace", json.text.data, json.text.length, 0, &error);
        assert_non_null(document);
        json_free(document);
        text_free(&json.text);
        weave_free(&weave);
    }
    assert_true(refused > 0);
    end();
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(clocks_are_exact_on_any_channel),
        cmocka_unit_test(a_trace_is_exact_though_events_and_processes_are_missing),
        cmocka_unit_test(what_a_small_stamp_leaves_out_is_put_back),
        cmocka_unit_test(a_share_lies_around_the_cut),
        cmocka_unit_test(a_fifo_stamp_has_only_what_changed_and_none_fails_for_room),
        cmocka_unit_test(churn_drops_those_unheard_of_longest),
        cmocka_unit_test(readers_follow_a_writer_but_not_each_other),
        cmocka_unit_test(a_damaged_trail_still_gives_json_with_causes_first),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
