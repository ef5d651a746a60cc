#include "agents/c/channel/outbox.h"

int outbox_add(struct outbox *outbox, struct wire_span header, struct wire_span payload,
               const still_cargo *cargo)
{
    struct wire_writer *writer = &outbox->frames.back;
    size_t size = queue_size(&outbox->frames);
    size_t start =
        wire_message_begin(writer, wire_span_of(cargo ? cargo->kind : NULL), header, payload);
    struct wire_stamp stamp;
    int status = writer->failed ? STILL_ENOMEM : link_stamp(outbox->link, cargo, writer, &stamp);
    if (status < 0) {
        queue_truncate(&outbox->frames, size);
        return status;
    }
    wire_frame_end(writer, start);
    outbox->sent++;
    return 0;
}

static size_t size_of_first(struct wire_span frames, uint64_t count)
{
    struct wire_reader reader = wire_reader_of(frames);
    struct wire_channel_frame frame;
    while (count > 0 && wire_read_channel_frame(&reader, WIRE_CHANNEL_FRAME_BYTES, &frame))
        count--;
    return reader.offset;
}

struct wire_span outbox_uncopied(const struct outbox *outbox)
{
    struct wire_reader reader = wire_reader_of(queue_bytes(&outbox->frames));
    wire_read_bytes(&reader, outbox->copied_bytes);
    return wire_read_bytes(&reader, reader.size - reader.offset);
}

void outbox_mark_copied(struct outbox *outbox)
{
    outbox->copied = outbox->handed = outbox->sent;
    outbox->copied_bytes = queue_size(&outbox->frames);
    outbox->copied_promise = outbox->promise;
}

void outbox_copy(struct outbox *outbox, struct wire_writer *output)
{
    struct wire_span frames = outbox_uncopied(outbox);
    struct wire_reader reader = wire_reader_of(frames);
    uint64_t epoch;
    uint64_t count;
    link_marker(outbox->link, &epoch, &count);
    if (epoch > outbox->marked_epoch) {
        uint64_t before = count > outbox->copied ? count - outbox->copied : 0;
        struct wire_span counted = wire_read_bytes(&reader, size_of_first(frames, before));
        wire_write_bytes(output, counted.bytes, counted.size);
        wire_write_marker(output, epoch, count);
        outbox->marked_epoch = epoch;
    }
    struct wire_span rest = wire_read_bytes(&reader, reader.size - reader.offset);
    wire_write_bytes(output, rest.bytes, rest.size);
    if (outbox->promise > outbox->copied_promise)
        wire_write_promise(output, outbox->promise);
    if (!output->failed)
        outbox_mark_copied(outbox);
}

/* Returns the size of what it dropped. */
static size_t apply(struct outbox *outbox, const struct wire_credit *credit)
{
    size_t size = outbox->copied_bytes;
    if (credit->arrived != outbox->copied)
        size =
            size_of_first(queue_bytes(&outbox->frames), credit->arrived - outbox->credit.arrived);
    queue_remove(&outbox->frames, 0, size);
    outbox->credit = *credit;
    return size;
}

bool outbox_credit(struct outbox *outbox, const struct wire_credit *credit)
{
    if (credit->arrived < outbox->credit.arrived || credit->arrived > outbox->copied)
        return false;
    outbox->copied_bytes -= apply(outbox, credit);
    return true;
}

bool outbox_resume(struct outbox *outbox, const struct wire_credit *credit)
{
    if (credit->arrived < outbox->credit.arrived || credit->arrived > outbox->handed)
        return false;
    apply(outbox, credit);
    outbox->copied = credit->arrived;
    outbox->copied_bytes = 0;
    outbox->marked_epoch = outbox->copied_promise = 0;
    return true;
}

uint64_t outbox_write_off(struct outbox *outbox)
{
    uint64_t lost = outbox->handed - outbox->credit.arrived + outbox->credit.unread.messages;
    outbox_resume(outbox, &(struct wire_credit){.arrived = outbox->handed});
    outbox->lost += lost;
    return lost;
}
