/* Makes one chosen allocation fail, in the agent or in libevent. Link test_memory_faults. */
#ifndef TESTS_UNIT_AGENT_MEMORY_FAULTS_H
#define TESTS_UNIT_AGENT_MEMORY_FAULTS_H

#include <stdatomic.h>
#include <stdbool.h>

extern atomic_long allocations;
extern atomic_long doomed; /* The number of the allocation that fails, or 0. */
/* While set, this thread's allocations are the test's own: they neither count nor fail. */
extern _Thread_local bool spared;

/* Call it before libevent is first used. */
void count_libevent_allocations(void);

/* Only one allocation fails, so the second try must work. */
#define assert_ok_at_second_try(call)                                                              \
    do {                                                                                           \
        int first = (call);                                                                        \
        assert_int_equal(first == STILL_ENOMEM ? (call) : first, 0);                               \
    } while (0)

#endif
