#include <stdlib.h>

#include "agents/core/directory.h"
#include "agents/core/sequence.h"
#include "tests/unit/test.h"

static void duplicates_are_told_exactly_under_any_reordering(void **state)
{
    (void)state;
    enum { NUMBERS = 600 };
    for (unsigned seed = 1; seed <= 50; seed++) {
        unsigned random = seed;
        struct sequence sequence = {0};
        bool seen[NUMBERS + 1] = {false};
        for (int i = 0; i < NUMBERS * 3; i++) {
            uint64_t number = 1 + (uint64_t)rand_r(&random) % NUMBERS;
            enum sighting expected = seen[number]                ? SIGHTING_DUPLICATE
                                     : number > sequence.highest ? SIGHTING_IN_ORDER
                                                                 : SIGHTING_OVERTAKEN;
            assert_int_equal(sequence_see(&sequence, number), expected);
            seen[number] = true;
        }
        sequence_free(&sequence);
    }
}

static void past_the_limit_old_gaps_are_forgotten_and_never_guessed_at(void **state)
{
    (void)state;
    struct sequence sequence = {0};
    uint64_t last = LIMIT_GAPS * UINT64_C(6);
    for (uint64_t number = 2; number <= last; number += 2)
        sequence_see(&sequence, number);
    assert_true(sequence.count <= LIMIT_GAPS);
    assert_int_equal(sequence_see(&sequence, 1), SIGHTING_FORGOTTEN);
    assert_int_equal(sequence_see(&sequence, 2), SIGHTING_FORGOTTEN);
    assert_int_equal(sequence_see(&sequence, last - 1), SIGHTING_OVERTAKEN);
    assert_int_equal(sequence_see(&sequence, last - 2), SIGHTING_DUPLICATE);
    sequence_free(&sequence);
}

static void the_directory_finds_what_is_left_after_any_removals(void **state)
{
    (void)state;
    enum { STREAMS = 300 };
    struct directory directory = {.count = 0};
    bool there[STREAMS] = {false};
    unsigned random = 1;
    for (int i = 0; i < 20000; i++) {
        uint32_t index = (uint32_t)rand_r(&random) % STREAMS;
        uint32_t stream = index * index * 7919 + 1;
        struct inbound *inbound = directory_find(&directory, stream);
        assert_int_equal(inbound != NULL, there[index]);
        if (inbound)
            directory_remove(&directory, inbound);
        else
            assert_true(directory_add(&directory, inbound_new(stream)));
        there[index] = !there[index];
    }
    directory_free(&directory);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(duplicates_are_told_exactly_under_any_reordering),
        cmocka_unit_test(past_the_limit_old_gaps_are_forgotten_and_never_guessed_at),
        cmocka_unit_test(the_directory_finds_what_is_left_after_any_removals),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
