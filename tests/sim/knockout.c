#include "tests/sim/knockout.h"

#include "server/core/channel_state.h"
#include "server/core/confirm.h"
#include "server/core/queue_books.h"
#include "server/snapshot/builder.h"
#include "tests/sim/shown_streams.h"

enum knockout knockout;
const char *const knockout_names[KNOCKOUTS] = {"none",          "markers",    "stamps",
                                               "channel-state", "confirming", "departed-shares",
                                               "hold-back",     "promises"};

static uint32_t latest_stream;

__typeof__(snapshot_add_channel) __real_snapshot_add_channel, __wrap_snapshot_add_channel;
__typeof__(confirm_task_is_unchanged) __real_confirm_task_is_unchanged,
    __wrap_confirm_task_is_unchanged;
__typeof__(channel_state_of) __real_channel_state_of, __wrap_channel_state_of;
__typeof__(queue_books_inherit) __real_queue_books_inherit, __wrap_queue_books_inherit;

void __wrap_queue_books_inherit(struct coordinator *coordinator, const struct statement *final)
{
    if (knockout != KNOCKOUT_DEPARTED_SHARES)
        __real_queue_books_inherit(coordinator, final);
}

bool __wrap_confirm_task_is_unchanged(const struct member *member, const struct wire_task *task)
{
    return knockout == KNOCKOUT_CONFIRMING || __real_confirm_task_is_unchanged(member, task);
}

/* Knocks nothing out: it notes which stream a channel is of. */
void __wrap_snapshot_add_channel(struct snapshot_builder *builder,
                                 const still_snapshot_channel *channel)
{
    shown_streams_add(latest_stream);
    latest_stream = 0;
    __real_snapshot_add_channel(builder, channel);
}

struct channel_state __wrap_channel_state_of(const struct link *link)
{
    struct channel_state state = __real_channel_state_of(link);
    latest_stream = state.shown ? link->stream : 0;
    if (knockout != KNOCKOUT_CHANNEL_STATE)
        return state;
    /* Without counts, the snapshot's own check of consistency cannot give the game away. */
    return (struct channel_state){.shown = state.shown, .lost = state.lost};
}
