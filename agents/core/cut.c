/* The cut: carries out queued retirements, then copies the process into an image. */
#include "agents/core/process.h"

static void retire_inbound(struct process *process, uint32_t stream)
{
    struct inbound *inbound = directory_find(&process->inbound, stream);
    if (!inbound || !ledger_add(&process->received, &inbound->books.received, 1))
        return;
    if (inbound->doubt)
        process->spoiled = inbound->doubt;
    struct retired_stream *retired =
        &process->retired[process->retired_count++ % LIMIT_RETIRED_STREAMS];
    sequence_free(&retired->seen);
    retired->stream = stream;
    /* Kept so that a late duplicate is not booked as a new amount. */
    if (inbound->seen.capacity <= SEQUENCE_FEW_GAPS) {
        retired->seen = inbound->seen;
        inbound->seen = (struct sequence){0};
    }
    directory_remove(&process->inbound, inbound);
}

/* The server lists streams in the order of the report, so the search goes on from the last find. */
static struct outbound *find_outbound(struct process *process, struct outbound *from,
                                      uint32_t stream)
{
    for (size_t left = process->outbound_count; left > 0; left--) {
        from = from && from->next ? from->next : process->outbound;
        if (from->books.stream == stream)
            return from;
    }
    return NULL;
}

static void carry_out_retirements(struct process *process)
{
    struct wire_reader reader = wire_reader_of(wire_written(&process->retirements));
    struct wire_retire retire = {0};
    struct outbound *outbound = NULL;
    while (wire_reader_more(&reader) && wire_read_retire(&reader, &retire)) {
        if (retire.inbound) {
            retire_inbound(process, retire.stream);
        } else if ((outbound = find_outbound(process, outbound, retire.stream))) {
            struct ledger before = outbound->books.settled;
            outbound->books.settled = retire.settled;
            outbound->books.settled_epoch = process_epoch(process);
            retire.settled = before;
        }
    }
    ledger_free(&retire.settled);
    wire_writer_free(&process->retirements);
}

static bool copy_ledger(struct ledger *copy, const struct ledger *ledger)
{
    ledger_clear(copy);
    return ledger_add(copy, ledger, 1);
}

static bool copy_streams(struct process *process, struct image *image)
{
    for (struct outbound *outbound = process->outbound, *next; outbound; outbound = next) {
        next = outbound->next;
        const struct wire_outbound *books = &outbound->books;
        outbound->sent_at_cut = (uint64_t)books->sent.messages;
        if (books->flags & WIRE_OUTBOUND_CLOSED && books->settled.messages == books->sent.messages)
            process_drop_outbound(process, outbound);
    }
    bool copied = copy_ledger(&image->sent, &process->sent) &&
                  copy_ledger(&image->received, &process->received);

    wire_writer_reset(&image->outbound);
    for (const struct outbound *outbound = process->outbound; outbound; outbound = outbound->next) {
        copied &= ledger_add(&image->sent, &outbound->books.sent, 1);
        wire_write_outbound(&image->outbound, &outbound->books);
    }
    wire_writer_reset(&image->inbound);
    size_t cursor = 0;
    for (struct inbound *inbound; (inbound = directory_next(&process->inbound, &cursor));) {
        inbound->books.declares = process->has_subscribed;
        copied &= ledger_add(&image->received, &inbound->books.received, 1);
        wire_write_inbound(&image->inbound, &inbound->books);
        if (inbound->doubt)
            image->doubt = inbound->doubt;
    }
    return copied && !image->outbound.failed && !image->inbound.failed;
}

void process_cut(struct process *process, uint64_t epoch, uint64_t now_ms, struct image *image)
{
    carry_out_retirements(process);
    directory_drop_outgrown(&process->inbound);

    image->doubt = process->doubt;
    image->streams_opened = process->streams_opened;
    bool copied = copy_streams(process, image) && copy_ledger(&image->opening, &process->opening) &&
                  copy_ledger(&image->minted, &process->minted) &&
                  copy_ledger(&image->burned, &process->burned);
    image->spoiled = process->spoiled;

    wire_writer_reset(&image->labels);
    labels_write(&process->labels, &image->labels);
    wire_writer_reset(&image->tasks);
    for (const struct task *task = process->tasks; task; task = task->next)
        task_write(task, now_ms, &image->tasks);
    wire_writer_reset(&image->clock);
    if (process->tracer)
        tracer_cut(process->tracer, epoch, &image->clock);

    copied &= !image->labels.failed && !image->tasks.failed && !image->clock.failed;
    process_skip_cut(process, epoch,
                     copied ? NULL : "it ran out of memory, or past the limit on kinds and totals",
                     image);
}

void process_skip_cut(struct process *process, uint64_t epoch, const char *failure,
                      struct image *image)
{
    image->epoch = epoch;
    image->failure = failure;
    atomic_store_explicit(&process->epoch, epoch, memory_order_release);
}
