/*
 * What a seed decides before its run begins. Each seed turns some features off and others far up,
 * which reaches states that one even mixture would not.
 */
#ifndef TESTS_SIM_SCENARIO_H
#define TESTS_SIM_SCENARIO_H

#include <stdbool.h>

#include "tests/sim/random.h"

enum { NAMES = 6, ACTORS = 4, OPENING_BALANCE = 1000000 };

enum transport { NO_ROUTE, MANAGED, FIFO_LINK, UNORDERED_LINK, QUEUE_LINK, FANOUT_LINK };
/* Where a route may lead, beside a name. */
enum { THE_QUEUE = NAMES, THE_TOPIC, DESTINATIONS };

enum ordering { NO_GROUP, CAUSAL, TOTAL };

enum deed {
    DEED_SEND,
    DEED_POLL,
    DEED_LOCK,
    DEED_POOL,
    DEED_JOIN,
    DEED_RECEIVE,
    DEED_SEVERAL,
    DEED_RELEASE,
    DEED_OBJECTS,
    DEED_MINT,
    DEED_CLOSE,
    DEEDS,
};

enum mishap {
    MISHAP_DEAFNESS,
    MISHAP_ENDLESS_STEP,
    MISHAP_EMBEZZLEMENT,
    MISHAP_INITIATORS,
    MISHAP_PARTITION,
    MISHAP_START,
    MISHAP_LEAVE,
    MISHAP_CRASH,
    MISHAP_FORGET,
    MISHAP_SERVER_RESTART,
    MISHAPS,
};

struct scenario {
    int name_count;
    int founders; /* So many names run from the beginning. */
    enum transport topology[NAMES][NAMES];
    bool expects_founders;
    bool expects_total;
    bool suspects;
    /* Messages on links wait for a name's next life, as they would at a broker. */
    bool broker;
    /* Of the founders' group. So many of a member's sends go to it. */
    enum ordering ordering;
    int multicast_percent;
    /* A bit for each name that takes from the queue, and that subscribes to the topic. */
    uint64_t consumers;
    uint64_t subscribers;

    int most_actors;
    int fuel;
    int think_us;
    int deed_weights[DEEDS];
    int timeout_percent;
    int txn_percent;
    int step_percent;
    /* Nobody queues behind a holder that is itself waiting. So locks never deadlock, though cuts
     * taken at different times often show a cycle. */
    bool cautious;

    int storm_us;
    int latency_us;
    int uplink_latency_us;
    int store_us;
    int delay_percent;
    int loss_percent;
    int duplicate_percent;
    int mishap_gap_us;
    int mishap_weights[MISHAPS];
};

struct scenario scenario_draw(uint64_t *random);
/* An index, with a chance in proportion to its weight; `count` if all are 0. */
int scenario_pick(uint64_t *random, const int *weights, int count);

#endif
