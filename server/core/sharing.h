/* Streams into a queue or a topic, whose receivers are found from the receivers' own statements. */
#ifndef SERVER_CORE_SHARING_H
#define SERVER_CORE_SHARING_H

#include "server/core/survey.h"

/* One process's part in a shared stream, or its subscription to a topic. */
struct share {
    struct member *member;
    struct statement *statement;
    struct arrival *arrival; /* NULL for a subscription. */
    struct wire_span topic;
};

struct shares {
    struct share *items;
    size_t count;
};

/* Each is sorted, by stream and by topic. */
struct sharing {
    struct shares arrivals;
    struct shares subscriptions;
};

/* Matches the arrivals to the survey's shared links. It comes before the tracing of origins. */
void sharing_match(struct survey *survey, struct sharing *sharing);
/* Works out each shared link, adds those to its receivers, and frees `sharing`. It comes last,
 * since it needs to know who is missing. */
void sharing_balance(struct survey *survey, struct sharing *sharing);

/* Adds a link like the one at `index`, to one receiver. It moves the survey's links. */
struct link *sharing_add_branch(struct survey *survey, size_t index, enum link_type type,
                                struct member *receiver);

#endif
