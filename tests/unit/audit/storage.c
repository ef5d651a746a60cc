#include <inttypes.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "server/audit/verify.h"
#include "tests/unit/audit/rig.h"
#include "tests/unit/test.h"

enum { PROCESSES = 10, MINUTES_A_DAY = 24 * 60, DAYS_A_MONTH = 31, MEGABYTE = 1000 * 1000 };

/* Twelve digits that follow no pattern, so that compression is not flattered. */
static int64_t draw(void)
{
    static uint64_t seed = 1;
    seed = seed * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407);
    return (int64_t)((seed >> 16) % UINT64_C(1000000000000));
}

static void run_busy_round(struct rig *rig)
{
    struct text_buffer text = {0};
    text_print(&text, "{'processes':[");
    int64_t first = draw();
    int64_t received = first;
    for (int i = 0; i < PROCESSES; i++) {
        int64_t sent = i == PROCESSES - 1 ? first : draw(), minted = draw(), burned = draw();
        int64_t opening = INT64_C(3141592653589) + i * INT64_C(271828182845);
        text_print(&text,
                   "%s{'name':'payments-eu-west-%d','totals':{'money':{'held':%" PRId64
                   ",'opening':%" PRId64 ",'minted':%" PRId64 ",'burned':%" PRId64
                   ",'sent':%" PRId64 ",'received':%" PRId64 "}}}",
                   i ? "," : "", i, opening + minted - burned + received - sent, opening, minted,
                   burned, sent, received);
        received = sent;
    }
    text_print(&text, "]}");
    assert_string_equal(rig_round(rig, text.data), "every total adds up");
    text_free(&text);
}

static void store_output(struct rig *rig, struct store *store)
{
    const struct store_entry *entry = &(struct store_entry){"bank", .audit = rig->output};
    /* The strictest retention there could be. */
    assert_true(store->operations->write(store, &entry, 1,
                                         &(struct store_retention){.oldest_ms = INT64_MAX}));
    rig_drop_records(rig);
}

static void a_healthy_month_takes_less_than_100_megabytes(void **state)
{
    (void)state;
    char folder[] = "/tmp/stillpoint-audit-XXXXXX";
    struct store_error error;
    struct store *store = store_open_sqlite(mkdtemp(folder), STORE_WRITE, &error);
    assert_non_null(store);
    struct rig rig;
    rig_open(&rig);
    for (int minute = 1; minute <= MINUTES_A_DAY; minute++) {
        /* A record keeps the books of its last round alone, so only those need be new. */
        run_busy_round(&rig);
        for (int second = 1; second < 60; second++)
            rig_repeat(&rig);
        if (minute % 60 == 0)
            store_output(&rig, store);
    }
    rig_close(&rig);
    struct audit_verification verification = {.application = "bank"};
    assert_true(audit_verify(store, &verification));
    assert_null(verification.fault.what);
    assert_int_equal(verification.head.sequence, MINUTES_A_DAY);
    store->operations->close(store);

    char path[sizeof folder + 16];
    snprintf(path, sizeof path, "%s/stillpoint.db", folder);
    struct stat file;
    assert_int_equal(stat(path, &file), 0);
    assert_int_equal(unlink(path), 0);
    assert_int_equal(rmdir(folder), 0);
    int64_t month = file.st_size * DAYS_A_MONTH;
    print_message("%" PRId64 " bytes a day, %" PRId64 " MB a month\n", (int64_t)file.st_size,
                  (month + MEGABYTE - 1) / MEGABYTE);
    assert_true(month < INT64_C(100) * MEGABYTE);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_healthy_month_takes_less_than_100_megabytes)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
