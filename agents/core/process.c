#include "agents/core/process.h"

#include <stdlib.h>

#include "agents/core/list.h"

enum { RETIREMENT_BYTES = 16 * 1024 * 1024 };

void process_init(struct process *process, uint64_t incarnation)
{
    *process = (struct process){.incarnation = incarnation};
}

void process_free(struct process *process)
{
    for (struct task *task = process->tasks, *next; task; task = next) {
        next = task->next;
        task_free(task);
    }
    for (struct outbound *outbound = process->outbound, *next; outbound; outbound = next) {
        next = outbound->next;
        outbound_free(outbound);
    }
    directory_free(&process->inbound);
    labels_free(&process->labels);
    ledger_free(&process->opening);
    ledger_free(&process->minted);
    ledger_free(&process->burned);
    ledger_free(&process->sent);
    ledger_free(&process->received);
    for (size_t i = 0; i < LIMIT_RETIRED_STREAMS; i++)
        sequence_free(&process->retired[i].seen);
    wire_writer_free(&process->retirements);
    free(process->tracer);
}

static int book(struct process *process, struct ledger *column, const char *total,
                wire_amount amount)
{
    struct label label;
    int status = labels_intern(&process->labels, WIRE_ITEM_AMOUNT, total, &label);
    if (status != 0)
        return status;
    struct ledger_entry *entry = ledger_entry(column, label.tag);
    if (!entry)
        return STILL_ENOMEM;
    entry->sum += amount;
    return 0;
}

int process_open_books(struct process *process, const struct recording *recording)
{
    int status = recording->failure;
    for (size_t i = 0; i < recording->labels.count && status == 0; i++) {
        const struct label *label = &recording->labels.items[i];
        status =
            book(process, &process->opening, label->name, ledger_sum(&recording->held, label->tag));
    }
    return status;
}

int process_book(struct process *process, struct ledger *column, const char *total, int64_t amount)
{
    int status = book(process, column, total, amount);
    /* The application has changed its balance all the same, and must not be blamed for it. */
    if (status != 0)
        process->spoiled = "an amount that it minted or burned could not be booked";
    return status;
}

int process_open_task(struct process *process, const still_task_labels *labels, struct task **task)
{
    if (process->task_count == LIMIT_TASKS)
        return STILL_ELIMIT;
    struct task *opened = task_new();
    if (!opened)
        return STILL_ENOMEM;
    int status = labels ? task_label(opened, labels) : 0;
    if (status != 0) {
        task_free(opened);
        return status;
    }
    opened->id = ++process->tasks_opened;
    LIST_APPEND(process->tasks, opened);
    process->task_count++;
    *task = opened;
    return 0;
}

void process_close_task(struct process *process, struct task *task)
{
    process_join_task(task, NULL);
    if (task->joiner)
        process_join_task(task->joiner, NULL);
    LIST_UNLINK(process->tasks, task);
    process->task_count--;
    task_free(task);
}

void process_join_task(struct task *task, struct task *joined)
{
    if (task->joins)
        task->joins->joiner = NULL;
    task->joins = joined && !joined->joiner ? joined : NULL;
    if (task->joins)
        task->joins->joiner = task;
}

bool process_suspect(struct process *process, uint64_t now_ms, uint64_t suspicion_ms,
                     uint64_t *next_ms)
{
    bool suspect = false;
    *next_ms = 0;
    for (struct task *task = process->tasks; task; task = task->next) {
        uint64_t since = task->unsuspected_since_ms;
        if (since == 0)
            continue;
        uint64_t due = since + suspicion_ms;
        if (due <= now_ms)
            suspect |= atomic_compare_exchange_strong(&task->unsuspected_since_ms, &since, 0);
        else if (*next_ms == 0 || due < *next_ms)
            *next_ms = due;
    }
    return suspect;
}

void process_drop_holds(struct process *process, const struct wire_resource *resource)
{
    for (struct task *task = process->tasks; task; task = task->next)
        task_drop_holds(task, resource);
}

void process_drop_outbound(struct process *process, struct outbound *outbound)
{
    if (outbound->books.sent.messages > 0 && !ledger_add(&process->sent, &outbound->books.sent, 1))
        process->spoiled = "it ran out of memory while retiring a channel";
    LIST_UNLINK(process->outbound, outbound);
    process->outbound_count--;
    outbound_free(outbound);
}

/* Closed streams wait for the server to settle them. With the server away for long, the oldest must
 * give way, or the application could open no more. */
static bool drop_closed_outbound(struct process *process)
{
    struct outbound *outbound = process->outbound;
    while (outbound && !(outbound->books.flags & WIRE_OUTBOUND_CLOSED))
        outbound = outbound->next;
    if (!outbound)
        return false;
    process->doubt = "it had more closed channels waiting to be settled than it can keep";
    process_drop_outbound(process, outbound);
    return true;
}

int process_open_outbound(struct process *process, const char *to, unsigned flags,
                          struct outbound **outbound)
{
    if (flags & WIRE_OUTBOUND_BROKERED ? !name_is_valid(to)
                                       : !wire_is_process_name(wire_span_of(to)))
        return STILL_ENAME;
    if (process->outbound_count == LIMIT_STREAMS && !drop_closed_outbound(process))
        return STILL_ELIMIT;
    /* Stream 0 is the blank stamp. */
    if ((uint32_t)(process->incarnation + process->streams_opened) == 0)
        process->streams_opened++;
    struct outbound *opened =
        outbound_new((uint32_t)(process->incarnation + process->streams_opened), to, flags);
    if (!opened)
        return STILL_ENOMEM;
    process->streams_opened++;
    LIST_APPEND(process->outbound, opened);
    process->outbound_count++;
    *outbound = opened;
    return 0;
}

void process_close_outbound(struct process *process, struct outbound *outbound)
{
    outbound->books.flags |= WIRE_OUTBOUND_CLOSED;
    if (outbound->books.sent.messages == 0)
        process_drop_outbound(process, outbound);
}

int process_abandon_outbound(struct process *process, struct outbound *outbound)
{
    if (outbound->books.sent.messages == 0)
        return 0;
    struct outbound *past;
    int status = process_open_outbound(process, (const char *)outbound->books.to.bytes,
                                       (unsigned)outbound->books.flags, &past);
    if (status != 0)
        return status;
    struct wire_outbound fresh = past->books;
    past->books = outbound->books;
    past->books.flags |= WIRE_OUTBOUND_CLOSED | WIRE_OUTBOUND_ABANDONED;
    past->names = outbound->names;
    outbound->books = fresh;
    outbound->names = NULL;
    return 0;
}

int process_subscribe(struct process *process, const char *topic)
{
    struct outbound *subscription;
    int status = process_open_outbound(process, topic, WIRE_OUTBOUND_SUBSCRIPTION, &subscription);
    process->has_subscribed |= status == 0;
    return status;
}

int process_unsubscribe(struct process *process, const char *topic)
{
    for (struct outbound *outbound = process->outbound; outbound; outbound = outbound->next) {
        if (outbound->books.flags & WIRE_OUTBOUND_SUBSCRIPTION &&
            wire_span_equal(outbound->books.to, wire_span_of(topic))) {
            process_drop_outbound(process, outbound);
            return 0;
        }
    }
    return STILL_EINVAL;
}

static const struct wire_fence *fence_of(const struct process *process, uint32_t stream)
{
    for (size_t i = 0; i < process->fence_count; i++)
        if (wire_fence_covers(process->fences[i], stream))
            return &process->fences[i];
    return NULL;
}

bool process_fence(struct process *process, struct wire_span entries, uint64_t epoch)
{
    struct wire_reader reader = wire_reader_of(entries);
    process->fence_count = 0;
    while (process->fence_count < LIMIT_FENCES && wire_reader_more(&reader) &&
           wire_read_fence(&reader, &process->fences[process->fence_count]))
        process->fence_count++;
    if (process->fence_count == 0 || process_is_behind(process, epoch))
        return true;
    size_t cursor = 0;
    for (const struct inbound *inbound; (inbound = directory_next(&process->inbound, &cursor));)
        if (inbound->first_epoch >= epoch && !inbound->retired && !inbound->fenced_through &&
            fence_of(process, inbound->books.stream))
            return false;
    return true;
}

static void recognise(struct process *process, struct inbound *inbound)
{
    inbound->first_epoch = process_epoch(process);
    const struct wire_fence *fence = fence_of(process, inbound->books.stream);
    inbound->retired = fence && fence->through == 0;
    inbound->fenced_through = fence ? fence->through : 0;
    for (size_t i = 0; i < LIMIT_RETIRED_STREAMS; i++) {
        if (process->retired[i].stream != inbound->books.stream)
            continue;
        inbound->retired = true;
        inbound->seen = process->retired[i].seen;
        process->retired[i] = (struct retired_stream){0};
        return;
    }
}

struct inbound *process_inbound(struct process *process, uint32_t stream)
{
    struct inbound *inbound = directory_find(&process->inbound, stream);
    if (inbound)
        return inbound;
    inbound = inbound_new(stream);
    if (inbound) {
        recognise(process, inbound);
        if (directory_add(&process->inbound, inbound))
            return inbound;
        inbound_free(inbound);
    }
    process->doubt = "it ran out of memory, or past the limit on channels, while booking a message";
    return NULL;
}

void process_retire(struct process *process, struct wire_span entries)
{
    /* What does not fit is dropped. The server asks again for as long as it matters. */
    if (process->retirements.size + entries.size <= RETIREMENT_BYTES)
        wire_write_bytes(&process->retirements, entries.bytes, entries.size);
}
