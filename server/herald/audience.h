/* One snapshot's processes, matched with those who listen. Private to this folder. */
#ifndef SERVER_HERALD_AUDIENCE_H
#define SERVER_HERALD_AUDIENCE_H

#include "server/herald/herald.h"

struct seat {
    uint64_t incarnation;             /* 0 if it has left. */
    struct herald_listener *listener; /* Or NULL. */
};

struct audience {
    struct herald *herald;
    const still_snapshot *snapshot;
    struct seat *seats; /* By process. */
    uint64_t wanted;    /* By anyone. */
};

static inline struct herald_listener *audience_listener(const struct audience *audience,
                                                        size_t process, enum wire_wanted notice)
{
    struct herald_listener *listener = audience->seats[process].listener;
    return listener && listener->wanted & notice ? listener : NULL;
}

static inline int herald_order(uint64_t first, uint64_t second)
{
    return (first > second) - (first < second);
}

/* For structs that begin with an incarnation. */
int herald_compare_incarnations(const void *left, const void *right);

/* Each takes its detector's result, and returns false if memory runs out. */
bool herald_termination(const struct audience *audience, const struct judge_result *result);
bool herald_garbage(const struct audience *audience, const struct judge_result *result);
bool herald_victims(const struct audience *audience, const struct judge_result *result);

#endif
