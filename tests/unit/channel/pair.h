/* Two fresh agents, paris and rome, for each test of a file. */
#ifndef TESTS_UNIT_CHANNEL_PAIR_H
#define TESTS_UNIT_CHANNEL_PAIR_H

#include "tests/unit/channel/fixture.h"

static struct node *paris;
static struct node *rome;

static inline int open_pair(void **state)
{
    (void)state;
    paris = node_open("paris");
    rome = node_open("rome");
    return 0;
}

static inline int free_pair(void **state)
{
    (void)state;
    node_free(paris);
    node_free(rome);
    return 0;
}

#define pair_test(test) cmocka_unit_test_setup_teardown(test, open_pair, free_pair)

#endif
