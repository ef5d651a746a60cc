/*
 * The truth about one simulated run: what the application really holds, waits for and has sent.
 * The application and the network change it, and the oracle reads it. It knows nothing of the
 * shipped code. A field named `..._at` is a moment: a place in the one order of all that happens.
 */
#ifndef TESTS_SIM_WORLD_H
#define TESTS_SIM_WORLD_H

#include <stddef.h>

#include "tests/sim/coverage.h"
#include "tests/sim/scenario.h"
#include "tests/sim/timeline.h"

enum {
    LIVES = 24,
    LOCKS = 4,
    POOLS = 2,
    POOL_SIZE = 3,
    OBJECTS = 64,
    ROUTES = 256,
    MESSAGES = 1024,
    MULTICASTS = 64,
    NEEDS = 3,
    CUTS_KEPT = 4,
    /* Of one message: the original and a duplicate. */
    COPIES = 2,
    NONE = -1,
};

/* Only an actor in the group sends a reply. */
enum kind { KIND_PLAIN, KIND_ORDER, KIND_REPLY, KINDS };
enum need_type { NEED_LOCK, NEED_POOL, NEED_ACTOR, NEED_MESSAGE, NEED_SPACE };
enum mode { MODE_FREE, MODE_SHARED, MODE_EXCLUSIVE };
enum activity { ACTIVE, WAITING, IDLE, DONE };
enum receipt { RECEIPT_FRESH, RECEIPT_STALE, RECEIPT_DUPLICATE };

/* One condition of a wait. */
struct need {
    enum need_type type;
    int target; /* A lock, pool, actor or name; NONE for a message from anyone. */
    int count;  /* Units of a pool, or a window. */
    enum mode mode;
    enum kind kind; /* KIND_PLAIN for any. */
    bool from_group;
    struct route *route;
    /* On a managed channel: the wait also ends once this life has left or been replaced. */
    struct life *peer;
};

/* A task. */
struct actor {
    struct life *life;
    int index;
    int txn;
    bool in_group;
    enum activity activity;
    int fuel;
    uint64_t moves;
    bool scheduled;
    /* Active, but it does nothing until no branch of its transaction is waiting. */
    bool committing;
    /* In a step, with this much taken out of the balance. */
    bool in_step;
    int64_t in_hand;

    enum mode locks[LOCKS];
    int units[POOLS];
    struct need needs[NEEDS];
    int need_count;
    int enough;
    bool timeout;
};

/* By life, how many of its sends and receives are causes of this one's present; and the latest of
 * its sends that this one has taken. Lives without a flight recorder count none and pass none on.
 */
struct causes {
    uint32_t past[LIVES];
    uint32_t taken[LIVES];
};

/* A life as it was when its agent cut. */
struct cut {
    uint64_t epoch;
    uint64_t at;
    bool recorded;
    int64_t balance;
    int64_t embezzled;
    uint64_t moves[ACTORS];
    struct causes causes;
};

enum fate { RUNNING, LEFT, CRASHED };

/* One incarnation of a name. */
struct life {
    int index;
    int name;
    uint64_t incarnation;
    enum fate fate;
    uint64_t born_at;
    struct actor actors[ACTORS];
    int actor_count;
    int open_steps;
    uint64_t deaf_until_us;

    int64_t balance;
    int64_t embezzled;
    uint64_t roots;
    uint64_t objects;
    struct route *routes[DESTINATIONS];
    struct message *mailbox[MESSAGES * COPIES];
    size_t mail_count;

    /* If it is a member of the group. The sets have a bit for each multicast: those that it has
     * taken, and those that are causes of whatever it sends next. */
    struct order *order;
    struct route *group_routes[NAMES];
    uint64_t group_delivered;
    uint64_t group_past;

    struct causes causes;
    struct cut cuts[CUTS_KEPT];
    size_t cut_count;
    struct cut final_cut;
    uint64_t epoch;
    /* When the server learnt of it, and of its leaving; 0 if it has not, or has lost that. */
    uint64_t known_at;
    uint64_t farewell_at;
    /* When a message from it last had an effect. */
    uint64_t heeded_at;
    bool joined;
    struct agent *agent;
};

static inline bool has_flight_recorder(const struct life *life)
{
    return (life->incarnation >> 32) % 4 != 0;
}

/* A stream: the messages of one channel or link. One to the topic holds none itself: it has a
 * branch to each subscriber, with the same stream id, for that one's copies. */
struct route {
    struct life *from;
    int to;
    enum transport transport;
    uint32_t stream;
    bool closed;
    bool abandoned;
    bool redelivered;
    struct route *branches[NAMES];
    int window;
    int lag_us; /* Added to every delay during the storm. */
    int unread; /* Copies on their way or in a mailbox. */
    struct message *first;
    struct message *last;

    /* The receiver's latest answer to a COLLECT. */
    struct life *answered_by;
    uint64_t answered_epoch;
    uint64_t answered_at;
    bool ever_settled;

    struct outbound *outbound;
    struct wire *wire;
};

struct taking {
    struct life *life;
    uint64_t at;
};

/* What the copies of a message to the group share. */
struct multicast {
    uint64_t causes;
    uint8_t header[32];
    size_t header_size;
};

struct message {
    struct route *route;
    struct message *next;
    uint64_t epoch;
    uint64_t sent_at;
    enum kind kind;
    int64_t amount;
    int reference;
    int work;
    const struct multicast *multicast;

    int copies; /* On their way or in a mailbox. */
    struct taking arrival;
    struct taking takings[COPIES];
    /* When a receiver gave up on it. */
    struct taking lost;
    struct taking written_off;

    uint8_t stamp[64];
    size_t stamp_size;
    uint32_t past[LIVES];
};

struct world {
    struct scenario scenario;
    struct timeline timeline;
    struct coverage *coverage;
    uint64_t random;
    uint64_t moment;
    bool tracing;
    char failure[512];

    /* The storm is over: no new fault is injected. */
    bool calm;
    /* When the last fault's direct effect, such as a delay, ends. */
    uint64_t disturbed_until_us;
    /* Whether a process has been replaced or forgotten, which re-bases a total. */
    bool rebased;
    struct life *embezzler;
    /* What a snapshot calls each kind if no report names it. */
    char kind_tags[KINDS][12];

    struct life *latest[NAMES];
    int life_count;
    int route_count;
    int message_count;
    int multicast_count;
    int object_count;
    uint64_t references[OBJECTS];

    /* The total order, as far as any member has got. */
    int agreed[MULTICASTS];
    int agreed_count;

    struct uplink *uplinks; /* Newest first. */
    struct server *server;
    struct oracle *oracle;

    /* Each element is set up when it is added. */
    struct life lives[LIVES];
    struct route routes[ROUTES];
    struct message messages[MESSAGES];
    struct multicast multicasts[MULTICASTS];
};

extern const char *const process_names[NAMES];
extern const char *const actor_names[ACTORS];
extern const char *const kind_names[KINDS]; /* NULL for KIND_PLAIN. */
extern const char total_name[];
const char *object_name(int object);

#define EACH_OF(item, array, count)                                                                \
    for (__typeof__ (&(array)[0])(item) = (array); (item) < (array) + (count); (item)++)
#define EACH_LIFE(item, world) EACH_OF(item, (world)->lives, (world)->life_count)
#define EACH_ACTOR(item, life) EACH_OF(item, (life)->actors, (life)->actor_count)
#define EACH_ROUTE(item, world) EACH_OF(item, (world)->routes, (world)->route_count)

static inline uint64_t bit(int index)
{
    return UINT64_C(1) << index;
}

static inline uint64_t world_now(const struct world *world)
{
    return world->timeline.now_us;
}

static inline uint64_t world_moment(struct world *world)
{
    return ++world->moment;
}

static inline int roll(struct world *world, int bound)
{
    return random_below(&world->random, bound);
}

static inline bool chance(struct world *world, int percent)
{
    return percent > 0 && roll(world, 100) < percent;
}

static inline void tally(struct world *world, enum counter counter)
{
    world->coverage->counts[counter]++;
}

/* The life that runs under a name now, or NULL. */
static inline struct life *world_running(const struct world *world, int name)
{
    struct life *life = name < NAMES ? world->latest[name] : NULL;
    return life && life->fate == RUNNING ? life : NULL;
}

static inline bool is_shared(const struct route *route)
{
    return route->transport == QUEUE_LINK || route->transport == FANOUT_LINK;
}

/* When the life first accepted the message, or 0. */
static inline uint64_t taken_at(const struct message *message, const struct life *life)
{
    for (int i = 0; i < COPIES; i++)
        if (message->takings[i].life == life)
            return message->takings[i].at;
    return 0;
}

struct route *world_route(struct world *world, uint32_t stream);
void world_after(struct world *world, uint64_t delay_us, event_handler *handler, void *subject,
                 uint64_t number);
/* Notes a fault, whose direct effect lasts so long. */
void world_disturb(struct world *world, enum counter fault, uint64_t duration_us);

/* The first failure ends the run. */
__attribute__((format(printf, 2, 3))) void world_fail(struct world *world, const char *format, ...);
__attribute__((format(printf, 2, 3))) void world_print(const struct world *world,
                                                       const char *format, ...);
#define TRACE(world, ...) ((world)->tracing ? world_print(world, __VA_ARGS__) : (void)0)
/* A life in a trace or a failure: its name, and its number among all lives. */
#define LIFE "%s.%d"
#define LIFE_OF(life) process_names[(life)->name], (life)->index

#endif
