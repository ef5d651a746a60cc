#include "server/cluster/directory.h"

#include "server/json/buffer.h"
#include "tests/unit/test.h"

enum { LEASE_MS = 1000 };

/* Servers 1 to 3 with these beats, and an application for each digit: its holder, or 0. */
static void read_directory(struct directory *directory, const char *beats, const char *holders,
                           uint64_t watched_ms)
{
    struct directory next = {0};
    for (int i = 0; beats[i]; i++)
        directory_add_server(&next,
                             &(struct lease_server){i + 1, (uint64_t)i + 1, (uint64_t)beats[i],
                                                    LEASE_MS, "", "", "", ""});
    for (int i = 0; holders[i]; i++)
        directory_add_lease(&next,
                            &(struct lease){(char[]){(char)('a' + i), 0}, holders[i] - '0', 1});
    assert_false(next.failed);
    directory_reckon(&next, directory, watched_ms);
    directory_free(directory);
    *directory = next;
}

static bool note(void *names, const struct lease *lease)
{
    text_print(names, "%s", lease->application);
    return true;
}

static void expect_allotments(const struct directory *directory, const char *expected)
{
    struct text_buffer names = {0};
    for (int64_t server = 1; server <= 3; server++) {
        directory_allot(directory, server, note, &names);
        text_print(&names, "|");
    }
    assert_string_equal(names.data, expected);
    text_free(&names);
}

static void free_leases_go_to_those_that_have_fewest(void **state)
{
    (void)state;
    struct directory directory = {0};
    read_directory(&directory, "111", "1112000", 0);
    expect_allotments(&directory, "|e|fg|");
    /* A holder that is not among the servers holds nothing. */
    read_directory(&directory, "222", "9", 0);
    expect_allotments(&directory, "a|||");
    directory_free(&directory);
}

static void a_spread_that_cannot_be_bettered_is_left_alone(void **state)
{
    (void)state;
    struct directory directory = {0};
    read_directory(&directory, "111", "12233", 0);
    for (size_t i = 0; i < 3; i++)
        assert_int_equal(directory.servers[i].share, directory.servers[i].load);
    directory_free(&directory);
}

static void a_silent_server_gets_nothing_and_expires_only_if_it_stays_silent(void **state)
{
    (void)state;
    struct directory directory = {0};
    read_directory(&directory, "111", "0000", 0);
    read_directory(&directory, "122", "0000", LEASE_MS - 1);
    expect_allotments(&directory, "|ab|cd|");
    assert_false(directory_has_expired(&directory.servers[0]));
    read_directory(&directory, "132", "0000", 1);
    assert_true(directory_has_expired(&directory.servers[0]));
    read_directory(&directory, "243", "0000", LEASE_MS);
    assert_true(directory_is_responsive(&directory.servers[0]));
    directory_free(&directory);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(free_leases_go_to_those_that_have_fewest),
        cmocka_unit_test(a_spread_that_cannot_be_bettered_is_left_alone),
        cmocka_unit_test(a_silent_server_gets_nothing_and_expires_only_if_it_stays_silent),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
