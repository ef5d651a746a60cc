/* Three agents that can form a group. What paris sends to oslo passes through a proxy. */
#ifndef TESTS_UNIT_CHANNEL_TRIO_H
#define TESTS_UNIT_CHANNEL_TRIO_H

#include <stillpoint/multicast.h>

#include "tests/unit/channel/proxy.h"

/* In the order of their names. */
enum { OSLO, PARIS, ROME, TRIO };

struct trio {
    struct node *nodes[TRIO];
    still_multicast *groups[TRIO];
    struct proxy proxy;
};

/* Each test's state is a struct trio with no group yet. */
int trio_open(void **state);
int trio_free(void **state);
#define trio_test(test) cmocka_unit_test_setup_teardown(test, trio_open, trio_free)

/* `channel` may be NULL. */
int trio_join(struct trio *trio, int who, still_delivery delivery,
              const still_channel_options *channel);
/* Joins all, and returns once each has heard from each. */
void trio_form(struct trio *trio, still_delivery delivery, const still_channel_options *channel);

/* Returns once nothing more can pass from paris to oslo. */
void trio_cut_proxy(struct trio *trio);

void multicast_text(still_multicast *group, const char *text);
void expect_multicast(still_multicast *group, const char *from, const char *text);
/* What a receive returns. */
int try_receive(still_multicast *group, bool nonblocking);

#endif
