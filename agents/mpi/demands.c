#include "agents/mpi/demands.h"

#include <stdio.h>
#include <stdlib.h>

#include "agents/c/gate.h"
#include "agents/c/threads.h"
#include "agents/wire/limits.h"
#include "agents/wire/report.h"

enum { PROCESS_NAME_SIZE = 24 };

static struct demand *add(struct demands *demands, const struct operation *operation, int peer,
                          uint64_t count, const char *kind)
{
    if (demands->count == demands->capacity) {
        size_t capacity = demands->capacity ? demands->capacity * 2 : 8;
        struct demand *items = capacity <= LIMIT_CONDITIONS_PER_WAIT
                                   ? realloc(demands->items, capacity * sizeof *items)
                                   : NULL;
        if (!items) {
            demands->failed = true;
            return NULL;
        }
        demands->items = items;
        demands->capacity = capacity;
    }
    struct demand *demand = &demands->items[demands->count++];
    *demand = (struct demand){operation->communicator->world_ranks[peer], kind, count,
                              .counted.scope = this_rank.job};
    return demand;
}

static void add_key(struct demand *demand, uint64_t line, enum tally tally)
{
    if (demand)
        demand->counted.keys[demand->counted.key_count++] = tally_key(line, tally);
}

static uint64_t less(uint64_t count, uint64_t doubtful)
{
    return count > doubtful ? count - doubtful : 0;
}

/* The peer must have sent one message more than this rank has taken. Receives of one peer and one
 * tag are matched in the order of posting, so those before this one count as taken. */
static void demand_send(struct demands *demands, const struct operation *receive, int peer)
{
    const struct communicator *communicator = receive->communicator;
    int tag = receive->line->tag;
    const struct line *line = map_find(&this_rank.lines, line_key(communicator, peer, tag));
    uint64_t count = line ? line->completed + 1 : 1;
    if (line && operation_is_exact(receive) &&
        less(receive->ordinal, line->doubtful_receives) > count)
        count = receive->ordinal - line->doubtful_receives;

    struct demand *demand = add(demands, receive, peer, count, "matching send");
    add_key(demand, line_key(communicator, communicator->own_rank, tag), TALLY_SENT);
    if (tag != MPI_ANY_TAG)
        add_key(demand, line_key(communicator, communicator->own_rank, MPI_ANY_TAG),
                TALLY_UNTAGGED);
}

static void demand_any_send(struct demands *demands, const struct operation *receive)
{
    const struct communicator *communicator = receive->communicator;
    int self = communicator->own_rank;
    bool may_be_own = communicator->size == 1 ||
                      map_find(&this_rank.lines, line_key(communicator, self, MPI_ANY_TAG));
    for (int peer = 0; peer < communicator->size; peer++)
        if (peer != self || may_be_own)
            demand_send(demands, receive, peer);
}

/* The Nth message of a tag is matched only once the peer has posted N receives that could take it.
 */
static void demand_receive(struct demands *demands, const struct operation *send)
{
    const struct communicator *communicator = send->communicator;
    if (!operation_is_exact(send))
        return;
    struct demand *demand =
        add(demands, send, send->peer, less(send->ordinal, send->line->doubtful_sends),
            "matching receive");
    const int sources[] = {communicator->own_rank, MPI_ANY_SOURCE};
    for (size_t i = 0; i < 2; i++) {
        add_key(demand, line_key(communicator, sources[i], send->tag), TALLY_POSTED);
        add_key(demand, line_key(communicator, sources[i], MPI_ANY_TAG), TALLY_POSTED);
    }
}

static void demand_arrivals(struct demands *demands, const struct operation *collective)
{
    const struct communicator *communicator = collective->communicator;
    int end = collective->needs == NEEDS_LOWER_RANKS ? communicator->own_rank : communicator->size;
    for (int member = 0; member < end; member++) {
        if (member == communicator->own_rank ||
            (collective->needs == NEEDS_PEER && member != collective->peer) ||
            (collective->counts && collective->counts[member] <= 0))
            continue;
        add_key(add(demands, collective, member, collective->ordinal, collective->origin.function),
                collective->collective_key, TALLY_SENT);
    }
}

/* Returns whether any one of the demands that it adds would do. */
static bool demand_for(struct demands *demands, const struct operation *operation)
{
    if (operation->needs == NEEDS_NOTHING || operation->cancel_asked)
        return false;
    if (operation->type == OPERATION_COLLECTIVE) {
        demand_arrivals(demands, operation);
        return operation->needs == NEEDS_ANYONE;
    }
    if (operation->type == OPERATION_SEND)
        demand_receive(demands, operation);
    else if (operation->peer == MPI_ANY_SOURCE)
        demand_any_send(demands, operation);
    else
        demand_send(demands, operation, operation->peer);
    return operation->peer == MPI_ANY_SOURCE;
}

static void show(struct demands *demands, uint64_t line, enum tally tally, uint64_t count)
{
    if (count > 0)
        demands->tallies[demands->tally_count++] =
            (struct shown_tally){tally_key(line, tally), count};
}

static void copy_tallies(struct demands *demands)
{
    const struct map *lines = &this_rank.lines;
    demands->tallies = malloc(lines->count * (TALLY_POSTED + 1) * sizeof *demands->tallies);
    demands->failed |= !demands->tallies;
    for (size_t i = 0; demands->tallies && i < lines->capacity; i++) {
        const struct line *line = lines->slots[i].value;
        if (!line)
            continue;
        show(demands, lines->slots[i].key, TALLY_SENT, line->sent);
        show(demands, lines->slots[i].key, TALLY_UNTAGGED, line->untagged_sends);
        show(demands, lines->slots[i].key, TALLY_POSTED, line->posted - line->unposted);
    }
}

/* A wait is for all of its conditions or for any. Where a call mixes the two, less is demanded. */
void demands_gather(struct demands *demands, const struct blocking_call *call)
{
    demands->any = call->any && call->count > 1;
    for (size_t i = 0; i < call->count; i++) {
        size_t before = demands->count;
        bool any = demand_for(demands, call->operations[i]);
        if (call->any && demands->count == before) {
            demands->count = 0;
            return;
        }
        demands->any |= any;
        if (any && !call->any)
            break;
    }
    if (demands->count > 0)
        copy_tallies(demands);
}

static int compare_tallies(const void *a, const void *b)
{
    uint64_t first = ((const struct shown_tally *)a)->key;
    uint64_t second = ((const struct shown_tally *)b)->key;
    return (first > second) - (first < second);
}

static bool add_condition(struct task *task, const struct demand *demand)
{
    char process[PROCESS_NAME_SIZE];
    struct wire_writer counted = {0};
    snprintf(process, sizeof process, RANK_NAME, demand->world_rank);
    wire_write_counted(&counted, &demand->counted);
    task_wait_add(task, &(struct wire_resource){.type = WIRE_MESSAGE,
                                                .flags = WIRE_COUNTED,
                                                .name = wire_span_of(process),
                                                .count = demand->count,
                                                .kind = wire_span_of(demand->kind),
                                                .counted = wire_written(&counted)});
    bool whole = !counted.failed;
    wire_writer_free(&counted);
    return whole;
}

void demands_declare(struct demands *demands, still_agent *agent, const char *where)
{
    if (demands->count == 0 || demands->failed)
        return;
    struct wire_writer tallies = {0};
    qsort(demands->tallies, demands->tally_count, sizeof *demands->tallies, compare_tallies);
    for (size_t i = 0; i < demands->tally_count; i++)
        wire_write_tally(&tallies, demands->tallies[i].key, demands->tallies[i].count);
    demands->items[0].counted.tallies = wire_written(&tallies);

    struct thread *thread = thread_current(agent);
    if (!tallies.failed && thread && operation_begin(agent, thread)) {
        const struct task_wait wait = {.need = demands->any, .where = where, .now_ms = now_ms()};
        bool whole = true;
        task_wait_begin(thread->task, &wait);
        for (size_t i = 0; whole && i < demands->count; i++)
            whole = add_condition(thread->task, &demands->items[i]);
        if (whole)
            task_wait_commit(thread->task);
        operation_end(thread);
        loop_watch_waits(agent);
    }
    wire_writer_free(&tallies);
}

void demands_free(struct demands *demands)
{
    free(demands->tallies);
    free(demands->items);
}
