/* What the parts of the oracle share: one snapshot, put in the world's terms. */
#ifndef TESTS_SIM_ORACLE_VIEW_H
#define TESTS_SIM_ORACLE_VIEW_H

#include "tests/sim/oracle.h"

enum { ROUNDS_ALLOWED = 3 };

/* Stable properties, as claimed or as true. */
struct facts {
    uint64_t stuck; /* A bit for each name and actor. */
    uint64_t garbage;
    bool terminated;
};

struct oracle {
    /* Findings that the future must bear out. */
    struct facts claimed;
    /* Dead lives that the server had never heard of when it made those findings. */
    uint64_t unheard_of;
    uint64_t upheaval_at;
    uint64_t previous_snapshot_at;
    uint64_t previous_snapshot_us;

    /* Snapshots since the last fault, and what was true at the latest of them. */
    uint64_t calm_rounds;
    struct facts truths[ROUNDS_ALLOWED];
    uint64_t resting_rounds;
};

struct view {
    struct world *world;
    const still_snapshot *snapshot;
    const struct finding *findings;
    /* By name: the life shown, if any, and its entry. By life: the cut that stands for it. */
    struct life *lives[NAMES];
    const still_snapshot_process *entries[NAMES];
    const struct cut *cuts[LIVES];
    bool missing[NAMES];
    uint64_t first_cut_at;
    struct facts reported;

    /* From the check of the channels. */
    int64_t lost_amount;
    bool hides_references; /* A stream without markers has unread ones. */
    bool overlooks_loss;   /* A FIFO link was read to its end, yet a gap is not shown as lost. */
    bool has_uncertain_queue;
};

static inline uint64_t actor_bit(const struct actor *actor)
{
    return bit(actor->life->name * ACTORS + actor->index);
}

static inline bool was_by(struct taking taking, const struct life *life, uint64_t moment)
{
    return taking.life == life && taking.at <= moment;
}

static inline int64_t sum_amounts(const still_named_amount *amounts, still_range range)
{
    int64_t sum = 0;
    STILL_EACH (i, range)
        sum += (int64_t)amounts[i].amount;
    return sum;
}

/* Calls `visit` with each string of the array under `key`, from after its opening quote. */
void finding_each(const struct finding *finding, const char *key,
                  void (*visit)(const char *text, uint64_t *set), uint64_t *set);
/* The text after `prefix`, or NULL. */
const char *finding_after(const struct finding *finding, const char *prefix);
/* `roots`, and all that they lead to. */
uint64_t reachable_from(const struct world *world, uint64_t roots);

void check_cut(const struct view *view);
void check_clocks(const struct view *view);
void check_channels(struct view *view, const uint32_t *streams);
/* The part of that for a route to the queue or the topic. */
void check_shared(struct view *view, const struct route *route, const uint32_t *streams);
void check_totals(const struct view *view);
void check_claims(const struct view *view);
void check_progress(const struct view *view);

#endif
