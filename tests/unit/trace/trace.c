/* Traces built in memory, against brute force over random executions. */
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "server/trace/causality.h"
#include "server/trace/log.h"
#include "tests/sim/random.h"
#include "tests/unit/test.h"

enum { HOSTS = 4, EVENTS = 32, SEEDS = 300 };

/* Each would break the layout, or meet another once encoded. */
static const char *const names[HOSTS] = {"a b", "a%20b", "\"\\\n", "=== {"};

/* Sets of events are masks, and an event is an index in the order of play. */
struct run {
    uint32_t hosts[EVENTS];
    uint64_t clocks[EVENTS][HOSTS];
    uint64_t past[EVENTS]; /* Without the event itself. */
    uint64_t kept;
};

static bool has(uint64_t set, int event)
{
    return set >> event & 1;
}

static void play(struct run *run, uint64_t *random)
{
    *run = (struct run){.kept = (UINT64_C(1) << EVENTS) - 1};
    for (int event = 0; event < EVENTS; event++) {
        run->hosts[event] = (uint32_t)random_below(random, HOSTS);
        for (int cause = 0; cause < event; cause++)
            if (run->hosts[cause] == run->hosts[event] || random_below(random, 16) == 0)
                run->past[event] |= run->past[cause] | UINT64_C(1) << cause;
        for (int cause = 0; cause <= event; cause++)
            run->clocks[event][run->hosts[cause]] += cause == event || has(run->past[event], cause);
    }
}

/* Adds the events in a random order. Each one's text is a letter that tells which it is. */
static bool build(struct trace *trace, const struct run *run, bool partial, uint64_t *random)
{
    *trace = (struct trace){.partial = partial};
    for (uint32_t host = 0; host < HOSTS; host++)
        assert_int_equal(trace_add_host(trace, names[host], strlen(names[host])), host);
    for (uint64_t left = run->kept; left;) {
        int event = random_below(random, EVENTS);
        if (!has(left, event))
            continue;
        left ^= UINT64_C(1) << event;
        struct trace_entry clock[HOSTS];
        for (uint32_t host = 0; host < HOSTS; host++)
            clock[host] = (struct trace_entry){host, run->clocks[event][host]};
        char text = (char)('A' + event);
        assert_non_null(trace_add_event(trace, run->hosts[event], clock, HOSTS, &text, 1));
    }
    struct trace_error error;
    return trace_finish(trace, &error);
}

static int played(const struct trace *trace, uint32_t event)
{
    return *trace_text(trace, &trace->events[event]) - 'A';
}

/* A message is a cause on another host with no event between, and a time is a longest chain. */
static void check_messages_and_times(const struct trace *trace, const struct run *run)
{
    uint32_t times[EVENTS] = {0};
    uint64_t senders[EVENTS] = {0}, done = 0;
    for (int event = 0; event < EVENTS; event++) {
        uint64_t indirect = 0;
        for (int cause = event; cause-- > 0;) {
            if (!has(run->past[event] & run->kept, cause))
                continue;
            if (!has(indirect, cause) && run->hosts[cause] != run->hosts[event])
                senders[event] |= UINT64_C(1) << cause;
            indirect |= run->past[cause];
            times[event] = times[cause] > times[event] ? times[cause] : times[event];
        }
        times[event]++;
    }
    for (size_t i = 0; i < trace->message_count; i++)
        senders[played(trace, trace->messages[i].receive)] ^=
            UINT64_C(1) << played(trace, trace->messages[i].send);
    for (size_t i = 0; i < trace->event_count; i++) {
        int event = played(trace, trace->order[i]);
        assert_int_equal(senders[event], 0);
        assert_int_equal(trace->events[trace->order[i]].time, times[event]);
        assert_int_equal(run->past[event] & run->kept & ~done, 0);
        done |= UINT64_C(1) << event;
    }
    assert_int_equal(done, run->kept);
}

static void check_order(const struct trace *trace, const struct run *run)
{
    for (uint32_t a = 0; a < trace->event_count; a++) {
        for (uint32_t b = 0; b < trace->event_count; b++) {
            bool before = has(run->past[played(trace, b)], played(trace, a));
            bool after = has(run->past[played(trace, a)], played(trace, b));
            assert_int_equal(trace_compare(trace, a, b), a == b   ? STILL_SAME
                                                         : before ? STILL_BEFORE
                                                         : after  ? STILL_AFTER
                                                                  : STILL_CONCURRENT);
            if (!before)
                continue;
            uint32_t reached = b;
            for (const struct trace_message *link; (link = trace_heard_by(trace, a, reached));) {
                assert_int_equal(trace->events[link->receive].host, trace->events[reached].host);
                assert_true(played(trace, link->receive) <= played(trace, reached));
                reached = link->send;
            }
            assert_int_equal(trace->events[reached].host, trace->events[a].host);
            assert_true(played(trace, a) <= played(trace, reached));
        }
    }
}

static bool check_cut(const struct trace *trace, const struct run *run, const uint64_t *cut)
{
    uint64_t inside = 0, needed = 0;
    for (int event = 0; event < EVENTS; event++) {
        uint32_t host = run->hosts[event];
        if (has(run->kept, event) && run->clocks[event][host] <= cut[host]) {
            inside |= UINT64_C(1) << event;
            needed |= run->past[event] & run->kept;
        }
    }
    bool consistent = true;
    for (size_t i = 0; i < trace->message_count; i++)
        consistent &= trace_crossing(trace, &trace->messages[i], cut) != TRACE_ORPHAN;
    assert_int_equal(consistent, (needed & ~inside) == 0);
    return consistent;
}

static void check_written(const struct trace *trace, const struct run *run)
{
    FILE *file = fdopen(memfd_create("log", 0), "w");
    assert_non_null(file);
    assert_true(trace_log_write(file, (struct trace[]){*trace, *trace}, 2));
    rewind(file);
    struct trace_log log;
    struct trace_error error;
    assert_true(trace_log_read(&log, fileno(file), &(struct trace_layout){0}, &error));
    assert_true(log.execution_count == 2 && log.unmatched_lines == 0);
    check_messages_and_times(&log.executions[1], run);
    check_order(&log.executions[1], run);
    trace_log_free(&log);
    fclose(file);
}

static void check_runs(bool partial)
{
    int inconsistent = 0;
    for (uint64_t seed = 0, random = partial; seed < SEEDS; seed++) {
        struct run run;
        struct trace trace;
        play(&run, &random);
        if (partial)
            run.kept &= random_next(&random) | 1;
        assert_true(build(&trace, &run, partial, &random));
        check_messages_and_times(&trace, &run);
        check_order(&trace, &run);
        check_written(&trace, &run);
        uint64_t cut[HOSTS];
        for (uint32_t event = 0; event < trace.event_count; event++) {
            trace_cut_at_time(&trace, trace.events[event].time, cut);
            assert_true(check_cut(&trace, &run, cut) && trace_in_cut(&trace, event, cut));
            trace_cut_of_past(&trace, event, cut);
            assert_true(check_cut(&trace, &run, cut) && trace_in_cut(&trace, event, cut));
            cut[random_below(&random, HOSTS)] = (uint64_t)random_below(&random, EVENTS / HOSTS);
            inconsistent += !check_cut(&trace, &run, cut);
        }
        trace_free(&trace);
    }
    assert_true(inconsistent > SEEDS);
}

static void a_trace_agrees_with_its_execution_even_once_written(void **state)
{
    (void)state;
    check_runs(false);
}

static void so_does_one_with_events_missing(void **state)
{
    (void)state;
    check_runs(true);
}

/* Whether the graph that the clocks claim has no cycle, and counting in it gives them back. */
static bool is_possible(const struct run *run)
{
    uint64_t past[EVENTS] = {0};
    for (int event = 0; event < EVENTS; event++)
        for (int cause = 0; cause < EVENTS; cause++)
            if (cause != event &&
                run->clocks[cause][run->hosts[cause]] <= run->clocks[event][run->hosts[cause]])
                past[event] |= UINT64_C(1) << cause;
    for (int via = 0; via < EVENTS; via++)
        for (int event = 0; event < EVENTS; event++)
            past[event] |= has(past[event], via) ? past[via] : 0;
    for (int event = 0; event < EVENTS; event++) {
        uint64_t counts[HOSTS] = {0};
        for (int cause = 0; cause < EVENTS; cause++)
            counts[run->hosts[cause]] += cause == event || has(past[event], cause);
        if (has(past[event], event) || memcmp(counts, run->clocks[event], sizeof counts) != 0)
            return false;
    }
    return true;
}

static void changed_clocks_are_refused_exactly_if_no_execution_gives_them(void **state)
{
    (void)state;
    int seen[2] = {0};
    for (uint64_t seed = 0, random = 2; seed < 10 * SEEDS; seed++) {
        struct run run;
        struct trace trace;
        play(&run, &random);
        for (int changes = 1 + random_below(&random, 2); changes > 0; changes--) {
            int event = random_below(&random, EVENTS);
            uint64_t *entry = &run.clocks[event][random_below(&random, HOSTS)];
            *entry = *entry > 0 && random_below(&random, 2) ? *entry - 1 : *entry + 1;
        }
        bool possible = is_possible(&run);
        assert_int_equal(build(&trace, &run, false, &random), possible);
        seen[possible]++;
        trace_free(&trace);
    }
    assert_true(seen[false] > 100 && seen[true] > 100);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_trace_agrees_with_its_execution_even_once_written),
        cmocka_unit_test(so_does_one_with_events_missing),
        cmocka_unit_test(changed_clocks_are_refused_exactly_if_no_execution_gives_them),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
