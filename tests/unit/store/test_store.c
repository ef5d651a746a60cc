/* What any store must do. Given the URL of a database to wreck, it tests that in place of SQLite.
 */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "server/store/compression.h"
#include "server/store/leases.h"
#include "server/store/limits.h"
#include "server/store/sql.h"
#include "tests/unit/test.h"

/* Each round takes this many bytes. */
enum { ROUND_BYTES = 10 };

static const char *url;

struct bench {
    char folder[64];
    struct store *store;
    struct store_retention retention;
    struct text_buffer seen;
};

static void reopen(struct bench *bench)
{
    struct store_error error;
    if (bench->store)
        bench->store->operations->close(bench->store);
    bench->store = store_open(bench->folder, url, STORE_WRITE, &error);
    if (!bench->store)
        fail_msg("%s", error.message);
}

static int set_up(void **state)
{
    struct bench *bench = malloc(sizeof *bench);
    *bench = (struct bench){"/tmp/stillpoint-store-XXXXXX", .retention = {10000, 100, 0, 100, 100}};
    *state = bench;
    assert_non_null(mkdtemp(bench->folder));
    reopen(bench);
    return 0;
}

static int tear_down(void **state)
{
    struct bench *bench = *state;
    assert_true(!url || sql_run(sql_of(bench->store), "DROP SCHEMA stillpoint CASCADE", NULL));
    bench->store->operations->close(bench->store);
    char path[96];
    snprintf(path, sizeof path, "%s/stillpoint.db", bench->folder);
    int status = (url ? 0 : unlink(path)) | rmdir(bench->folder);
    text_free(&bench->seen);
    free(bench);
    return status;
}

static void put(struct bench *bench, struct store_entry entry)
{
    const struct store_entry *entries[] = {&entry};
    if (!bench->store->operations->write(bench->store, entries, 1, &bench->retention))
        fail_msg("%s", bench->store->error.message);
}

static struct store_entry round_entry(const char *application, uint64_t epoch)
{
    return (struct store_entry){application,
                                .round = {epoch, (int64_t)epoch, "{}", {"12345678", 8}, 8}};
}

static void put_rounds(struct bench *bench, const char *application, uint64_t first, uint64_t last)
{
    for (uint64_t epoch = first; epoch <= last; epoch++)
        put(bench, round_entry(application, epoch));
}

static bool see_round(void *seen, const struct store_round *round)
{
    text_print(seen, "%" PRIu64 " ", round->epoch);
    return true;
}

static bool see_incident(void *seen, const struct incident *incident)
{
    text_print(seen, "%" PRIu64 "%s ", incident->id, incident->resolved_ms ? "r" : "");
    return true;
}

static bool see_event(void *seen, const struct store_event *event)
{
    text_print(seen, "%" PRIu64 ":%s ", event->id, event->process);
    return true;
}

static bool see_application(void *seen, const struct store_application *application)
{
    text_print(seen, "%s=%.*s ", application->name, (int)application->memory.size,
               application->memory.size ? (const char *)application->memory.data : "");
    return true;
}

#define EXPECT(bench, expected, operation, ...)                                                    \
    do {                                                                                           \
        text_clear(&(bench)->seen);                                                                \
        assert_true(                                                                               \
            (bench)->store->operations->operation((bench)->store, __VA_ARGS__, &(bench)->seen));   \
        assert_string_equal(text_string(&(bench)->seen), expected);                                \
    } while (0)
#define ALL_OF(name) (&(struct store_query){name, .last = STORE_LAST})

static void what_was_written_is_there_after_reopening(void **state)
{
    struct bench *bench = *state;
    put(bench, (struct store_entry){"x'; --", .memory = {"old", 3}});
    put(bench, (struct store_entry){"x'; --", .memory = {"new", 3}});
    put_rounds(bench, "x'; --", 1, 4);
    put_rounds(bench, "bank", 7, 7);
    reopen(bench);
    EXPECT(bench, "bank= x'; --=new ", applications, NULL, see_application);
    struct store_query middle = {"x'; --", .first = 2, .last = 3, .newest_first = true};
    EXPECT(bench, "3 2 ", rounds, &middle, see_round);
    EXPECT(bench, "", rounds, ALL_OF("nobody"), see_round);
}

static void a_write_that_fails_changes_nothing(void **state)
{
    struct bench *bench = *state;
    struct store_entry good = round_entry("bank", 1);
    struct store_entry bad = {"bank", .events = &(struct store_event){.kind = NULL}};
    const struct store_entry *entries[] = {&good, &bad};
    assert_false(bench->store->operations->write(bench->store, entries, 2, &bench->retention));
    assert_string_not_equal(bench->store->error.message, "");
    put_rounds(bench, "bank", 2, 2);
    EXPECT(bench, "2 ", rounds, ALL_OF("bank"), see_round);
}

static void age_spares_only_the_latest_round(void **state)
{
    struct bench *bench = *state;
    bench->retention.oldest_ms = 3;
    put_rounds(bench, "bank", 1, 5);
    EXPECT(bench, "3 4 5 ", rounds, ALL_OF("bank"), see_round);
    bench->retention.oldest_ms = 100;
    put(bench, (struct store_entry){.application = "bank"});
    EXPECT(bench, "5 ", rounds, ALL_OF("bank"), see_round);
}

static void the_largest_application_gives_way_for_bytes(void **state)
{
    struct bench *bench = *state;
    bench->retention.bytes = 6 * ROUND_BYTES;
    put_rounds(bench, "small", 1, 2);
    put_rounds(bench, "large", 1, 9);
    EXPECT(bench, "1 2 ", rounds, ALL_OF("small"), see_round);
    EXPECT(bench, "6 7 8 9 ", rounds, ALL_OF("large"), see_round);
}

static bool see_trace(void *seen, const struct store_trace *trace)
{
    text_print(seen, "%.*s/%" PRIu64, (int)trace->document.size, (const char *)trace->document.data,
               trace->document_bytes);
    return true;
}

static void a_trace_goes_with_its_incident_or_once_it_is_old_and_resolved(void **state)
{
    struct bench *bench = *state;
    enum { COUNT = LIMIT_RESOLVED_TRACES + 2, UNSTORED = COUNT + 1 };
    struct incident incidents[COUNT];
    struct store_trace traces[UNSTORED] = {[COUNT] = {UNSTORED, {"ring", 4}, 9, NULL}};
    for (uint64_t i = 0; i < COUNT; i++) {
        incidents[i] = (struct incident){i + 1,
                                         INCIDENT_ALARM,
                                         "bank",
                                         "totals",
                                         "",
                                         "{}",
                                         .resolved_ms = i > 0,
                                         .next = i > 0 ? &incidents[i - 1] : NULL};
        traces[i] = (struct store_trace){i + 1, {"ring", 4}, 9, &traces[i + 1]};
    }
    bench->retention.incidents = COUNT;
    put(bench, (struct store_entry){"bank", .incidents = &incidents[COUNT - 1], .traces = traces});
    EXPECT(bench, "ring/9", trace, 1, see_trace);
    EXPECT(bench, "", trace, 2, see_trace);
    EXPECT(bench, "ring/9", trace, 3, see_trace);
    EXPECT(bench, "", trace, UNSTORED, see_trace);
    bench->retention.incidents = 1;
    put(bench, (struct store_entry){"bank", .incidents = incidents});
    EXPECT(bench, "", trace, 3, see_trace);
    EXPECT(bench, "ring/9", trace, COUNT, see_trace);
}

static void evidence_stays_as_long_as_its_incident(void **state)
{
    struct bench *bench = *state;
    bench->retention.rounds = 2;
    bench->retention.incidents = 1;
    struct incident first = {
        1, INCIDENT_ALARM, "bank", "totals", "", "{}", .last_good_epoch = 1, .first_bad_epoch = 5};
    for (uint64_t epoch = 1; epoch <= 5; epoch++) {
        struct store_entry entry = round_entry("bank", epoch);
        entry.baselines = &(struct incident_baseline){"totals", 1, 0};
        entry.baseline_count = 1;
        entry.incidents = epoch == 5 ? &first : NULL;
        put(bench, entry);
    }
    first.resolved_ms = 1;
    put(bench, (struct store_entry){"bank", .incidents = &first});
    put_rounds(bench, "bank", 6, 9);
    EXPECT(bench, "1 5 8 9 ", rounds, ALL_OF("bank"), see_round);

    struct incident third = {3, INCIDENT_STALLED, "bank", "rounds", "", "null", .resolved_ms = 1};
    struct incident second = {2, INCIDENT_UNKNOWN, "bank", "totals", "", "{}", .next = &third};
    put(bench, (struct store_entry){"bank", .incidents = &second});
    EXPECT(bench, "8 9 ", rounds, ALL_OF("bank"), see_round);
    EXPECT(bench, "3r 2 ", incidents, ALL_OF(NULL), see_incident);
    struct store_query open = {"bank", .last = STORE_LAST, .open_only = true};
    EXPECT(bench, "2 ", incidents, &open, see_incident);
    uint64_t id;
    assert_true(bench->store->operations->last_incident_id(bench->store, &id));
    assert_int_equal(id, 3);
}

static void events_are_bounded_for_each_application(void **state)
{
    struct bench *bench = *state;
    bench->retention.events = 2;
    struct store_event event = {.kind = "joined", .process = "p", .detail = ""};
    put(bench, (struct store_entry){"quiet", .events = &event});
    for (int i = 0; i < 4; i++)
        put(bench, (struct store_entry){"busy", .events = &event});
    EXPECT(bench, "1:p ", events, ALL_OF("quiet"), see_event);
    EXPECT(bench, "4:p 5:p ", events, ALL_OF("busy"), see_event);
}

static void a_damaged_document_is_noticed(void **state)
{
    struct bench *bench = *state;
    struct store_round round = {.document = store_compress("{\"a\":1}", 7), .document_bytes = 7};
    char *bytes = (char *)round.document.data;
    assert_true(store_decompress(&round, &bench->seen));
    bytes[round.document.size - 6] ^= 1;
    assert_false(store_decompress(&round, &bench->seen));
    assert_string_equal(text_string(&bench->seen), "{\"a\":1}");
    free(bytes);
}

static bool see_three_rounds(void *seen, const struct store_round *round)
{
    return see_round(seen, round) && ((struct text_buffer *)seen)->length < strlen("99 98 97 ");
}

static void a_long_list_comes_whole_and_ends_when_its_visitor_says(void **state)
{
    struct bench *bench = *state;
    struct text_buffer all = {0};
    for (int epoch = 1; epoch <= 85; epoch++)
        text_print(&all, "%d ", epoch);
    put_rounds(bench, "bank", 1, 85);
    EXPECT(bench, all.data, rounds, ALL_OF("bank"), see_round);
    struct store_query newest = {"bank", .last = STORE_LAST, .newest_first = true};
    EXPECT(bench, "85 84 83 ", rounds, &newest, see_three_rounds);
    text_free(&all);
}

static void text_that_is_not_utf8_does_not_stop_the_store(void **state)
{
    struct bench *bench = *state;
    struct store_event event = {.kind = "joined", .process = "p", .detail = "cut \xe2\x82"};
    put(bench, (struct store_entry){"bank", .events = &event});
    EXPECT(bench, "1:p ", events, ALL_OF("bank"), see_event);
    EXPECT(bench, "", events, ALL_OF("\xff"), see_event);
}

static bool see_alert(void *seen, const struct alert *alert)
{
    text_print(seen, "%s:%" PRIu64 "%s ", alert->application, alert->incident,
               alert->resolved_ms ? "r" : "");
    return true;
}

static bool see_silence(void *seen, const struct silence *silence)
{
    text_print(seen, "%s:%" PRId64 " ", silence->application, silence->until_ms);
    return true;
}

static void alerts_wait_until_settled_and_a_silence_replaces_its_like(void **state)
{
    struct bench *bench = *state;
    struct alert resolved = {"pager", 1, .detector = "", .summary = "", .resolved_ms = 5};
    struct alert opened = {"pager", 1, .detector = "", .summary = "", .next = &resolved};
    struct alert other = {"pager", 2, .detector = "", .summary = ""};
    struct silence silence = {"bank", "", .since_ms = 1, .until_ms = 7};
    put(bench, (struct store_entry){"bank", .alerts = &opened, .silence = &silence});
    put(bench, (struct store_entry){"shop", .alerts = &other, .silence = &silence});
    EXPECT(bench, "bank:1 bank:1r ", alerts, "bank", see_alert);
    opened.settled = true;
    silence.until_ms = 9;
    put(bench, (struct store_entry){"bank", .alerts = &opened, .silence = &silence});
    EXPECT(bench, "bank:1r shop:2 ", alerts, NULL, see_alert);
    EXPECT(bench, "bank:9 shop:7 ", silences, NULL, see_silence);
    EXPECT(bench, "shop:7 ", silences, "shop", see_silence);
}

/* Joins as a server, and takes the lease on "bank" if its fence is still this one. */
static struct leases *take_bank(struct store *store, uint64_t *fence)
{
    struct leases *leases = leases_open(store);
    struct lease_server self = {.listen = "", .http = "", .token = "", .certificate = ""};
    if (!leases_renew(leases, &self) || !leases_announce(leases, "bank") ||
        !leases_take(leases, "bank", *fence, fence))
        fail_msg("%s", leases_error(leases));
    return leases;
}

static void an_entry_that_is_written_twice_counts_once(void **state)
{
    struct bench *bench = *state;
    uint64_t fence = 0;
    leases_close(take_bank(bench->store, &fence));
    struct store_event event = {.kind = "joined", .process = "p", .detail = ""};
    for (uint64_t serial = 2; serial < 6; serial++)
        put(bench, (struct store_entry){"bank", .events = &event, .fence = fence, serial / 2});
    EXPECT(bench, "1:p 2:p ", events, ALL_OF("bank"), see_event);
}

static void an_owner_that_froze_in_a_write_is_evicted_and_writes_no_more(void **state)
{
    struct bench *bench = *state;
    struct store_entry old = round_entry("bank", 1), new = round_entry("bank", 2);
    old.serial = new.serial = 1;
    struct store *frozen = store_open_postgres(url, STORE_WRITE, &(struct store_error){0});
    struct leases *its = take_bank(frozen, &old.fence);
    struct sql *sql = sql_of(frozen);
    assert_true(sql->driver->begin(sql) &&
                sql_number(sql, "SELECT 1 FROM applications FOR UPDATE", NULL, &(int64_t){0}));

    struct leases *ours = take_bank(bench->store, &new.fence);
    assert_int_equal(new.fence, 0);
    /* The first is of a beat that has since moved on. */
    for (uint64_t beat = 0; beat <= 1; beat++) {
        assert_true(leases_evict(ours, leases_id(its), beat) &&
                    leases_take(ours, "bank", old.fence + 1, &new.fence));
        assert_int_equal(new.fence, beat ? old.fence + 2 : 0);
    }
    put(bench, new);

    assert_false(sql_conclude(sql, true));
    for (int guess = 0; guess < 2; guess++, old.fence = new.fence) {
        assert_false(frozen->operations->write(frozen, &(const struct store_entry *){&old}, 1,
                                               &bench->retention));
        assert_ptr_equal(frozen->error.fenced, &old);
    }
    EXPECT(bench, "2 ", rounds, ALL_OF("bank"), see_round);
    leases_close(ours);
    leases_close(its);
    frozen->operations->close(frozen);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        TEST(what_was_written_is_there_after_reopening),
        TEST(a_write_that_fails_changes_nothing),
        TEST(age_spares_only_the_latest_round),
        TEST(the_largest_application_gives_way_for_bytes),
        TEST(evidence_stays_as_long_as_its_incident),
        TEST(a_trace_goes_with_its_incident_or_once_it_is_old_and_resolved),
        TEST(events_are_bounded_for_each_application),
        TEST(a_damaged_document_is_noticed),
        TEST(a_long_list_comes_whole_and_ends_when_its_visitor_says),
        TEST(text_that_is_not_utf8_does_not_stop_the_store),
        TEST(alerts_wait_until_settled_and_a_silence_replaces_its_like),
    };
    const struct CMUnitTest shared[] = {
        TEST(an_entry_that_is_written_twice_counts_once),
        TEST(an_owner_that_froze_in_a_write_is_evicted_and_writes_no_more),
    };
    url = argc > 1 ? argv[1] : NULL;
    return cmocka_run_group_tests(tests, NULL, NULL) +
           (url ? cmocka_run_group_tests(shared, NULL, NULL) : 0);
}
