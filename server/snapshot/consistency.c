/* Looks for proof that a cut is not one that the application could have been in. */
#include <inttypes.h>
#include <stdlib.h>

#include "server/json/amount.h"
#include "server/snapshot/storage.h"

static bool check_channels(const still_snapshot *snapshot, struct text_buffer *sentence)
{
    for (size_t i = 0; i < snapshot->channel_count; i++) {
        const still_snapshot_channel *channel = &snapshot->channels[i];
        char pending[AMOUNT_TEXT_SIZE];
        if (!(channel->given & STILL_HAS_SENT) || !(channel->given & STILL_HAS_RECEIVED) ||
            (still_amount)channel->sent + channel->duplicated ==
                still_pending(channel) + channel->received + channel->lost)
            continue;
        text_print(sentence,
                   "the cut is inconsistent: the channel from %s to %s has %" PRIu64
                   " sent, but %" PRIu64 " received, %s pending and %" PRIu64 " lost",
                   still_text(snapshot, channel->from), still_text(snapshot, channel->to),
                   channel->sent, channel->received, amount_format(still_pending(channel), pending),
                   channel->lost);
        if (channel->duplicated)
            text_print(sentence, ", with %" PRIu64 " duplicated", channel->duplicated);
        return false;
    }
    return true;
}

/* A process with no clock makes no claim. One whose clock omits itself has had no events. */
static void check_clocks(const still_snapshot *snapshot, uint64_t *own,
                         struct text_buffer *sentence)
{
    for (size_t i = 0; i < snapshot->process_count; i++) {
        const still_snapshot_process *process = &snapshot->processes[i];
        own[i] = process->clock.count ? 0 : UINT64_MAX;
        STILL_EACH (entry, process->clock)
            if (snapshot->clocks[entry].name == process->name)
                own[i] = snapshot->clocks[entry].count;
    }
    for (size_t i = 0; i < snapshot->process_count; i++) {
        STILL_EACH (entry, snapshot->processes[i].clock) {
            const still_named_count *seen = &snapshot->clocks[entry];
            uint32_t other = snapshot->process_by_name[seen->name];
            if (other == STILL_NOWHERE || seen->count <= own[other])
                continue;
            text_print(sentence,
                       "the cut is inconsistent: the clock of %s has seen event %" PRIu64
                       " of %s, whose own clock is at %" PRIu64,
                       still_text(snapshot, snapshot->processes[i].name), seen->count,
                       still_text(snapshot, seen->name), own[other]);
            return;
        }
    }
}

void snapshot_find_inconsistency(const still_snapshot *snapshot, struct text_buffer *sentence)
{
    if (!check_channels(snapshot, sentence) || snapshot->clock_count == 0)
        return;
    uint64_t *own = calloc(snapshot->process_count, sizeof *own);
    if (own)
        check_clocks(snapshot, own, sentence);
    else
        sentence->failed = true;
    free(own);
}
