/* The bytes of a managed channel, in either direction. What is read is written, and read again. */
#include "agents/wire/channel_frame.h"
#include "tests/fuzz/harness.h"

static bool copy_message(struct wire_reader *fields, struct wire_writer *copy)
{
    struct wire_message message;
    if (!wire_read_message(fields, &message))
        return false;
    struct wire_reader reader = wire_reader_of(message.stamp);
    struct wire_stamp stamp;
    if (!wire_read_stamp(&reader, &stamp))
        return false;
    size_t start = wire_message_begin(copy, message.kind, (struct wire_span){0}, message.payload);
    wire_write_bytes(copy, message.stamp.bytes, message.stamp.size);
    wire_frame_end(copy, start);
    return true;
}

static bool copy_frame(struct wire_channel_frame *frame, struct wire_writer *copy)
{
    struct wire_reader *fields = &frame->fields;
    struct wire_channel_hello hello;
    struct wire_channel_welcome welcome;
    struct wire_channel_decline decline;
    struct wire_credit credit;
    uint64_t time;
    uint64_t epoch;
    uint64_t count;
    if (frame->type == WIRE_CHANNEL_HELLO && wire_read_channel_hello(fields, &hello))
        wire_write_channel_hello(copy, &hello);
    else if (frame->type == WIRE_CHANNEL_WELCOME && wire_read_channel_welcome(fields, &welcome))
        wire_write_channel_welcome(copy, &welcome);
    else if (frame->type == WIRE_CHANNEL_CREDIT && wire_read_credit(fields, &credit))
        wire_write_credit(copy, &credit);
    else if (frame->type == WIRE_CHANNEL_MARKER && wire_read_marker(fields, &epoch, &count))
        wire_write_marker(copy, epoch, count);
    else if (frame->type == WIRE_CHANNEL_DECLINE && wire_read_channel_decline(fields, &decline))
        wire_write_channel_decline(copy, &decline);
    else if (frame->type == WIRE_CHANNEL_PROMISE && wire_read_promise(fields, &time))
        wire_write_promise(copy, time);
    else
        return frame->type == WIRE_CHANNEL_MESSAGE && copy_message(fields, copy);
    return true;
}

static struct wire_writer copy_frames(struct wire_span bytes)
{
    struct wire_reader reader = wire_reader_of(bytes);
    struct wire_writer copy = {0};
    struct wire_channel_frame frame;
    while (wire_read_channel_frame(&reader, WIRE_CHANNEL_FRAME_BYTES, &frame))
        copy_frame(&frame, &copy);
    return copy;
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    struct wire_writer first = copy_frames((struct wire_span){bytes, size});
    struct wire_writer second = copy_frames(wire_written(&first));
    require(wire_span_equal(wire_written(&first), wire_written(&second)));
    wire_writer_free(&second);
    wire_writer_free(&first);
    return 0;
}
