#include "agents/wire/channel_frame.h"

/* "STCH": tells a managed channel from whatever else may connect. */
#define MAGIC 0x48435453u

static void write_window(struct wire_writer *writer, const struct wire_window *window)
{
    wire_write_number(writer, window->messages);
    wire_write_number(writer, window->bytes);
}

void wire_write_channel_hello(struct wire_writer *writer, const struct wire_channel_hello *hello)
{
    size_t start = wire_frame_begin(writer, WIRE_CHANNEL_HELLO);
    wire_write_fixed(writer, MAGIC, 4);
    wire_write_number(writer, hello->oldest_version);
    wire_write_number(writer, hello->newest_version);
    wire_write_span(writer, hello->application);
    wire_write_span(writer, hello->from);
    wire_write_span(writer, hello->to);
    wire_write_number(writer, hello->incarnation);
    wire_write_fixed(writer, hello->stream, 4);
    write_window(writer, &hello->window);
    wire_write_number(writer, hello->receiver);
    wire_write_number(writer, hello->arrived);
    wire_write_number(writer, hello->handed);
    wire_write_span(writer, hello->group);
    wire_write_number(writer, hello->roster);
    wire_frame_end(writer, start);
}

bool wire_read_channel_hello(struct wire_reader *reader, struct wire_channel_hello *hello)
{
    bool ours = wire_read_fixed(reader, 4) == MAGIC;
    hello->oldest_version = wire_read_number(reader);
    hello->newest_version = wire_read_number(reader);
    hello->application = wire_read_text(reader, LIMIT_NAME_BYTES);
    hello->from = wire_read_text(reader, LIMIT_NAME_BYTES);
    hello->to = wire_read_text(reader, LIMIT_NAME_BYTES);
    hello->incarnation = wire_read_number(reader);
    hello->stream = wire_read_fixed(reader, 4);
    hello->window.messages = wire_read_bounded(reader, LIMIT_WINDOW_MESSAGES);
    hello->window.bytes = wire_read_bounded(reader, LIMIT_WINDOW_BYTES);
    hello->receiver = wire_read_number(reader);
    hello->arrived = wire_read_bounded(reader, INT64_MAX);
    hello->handed = wire_read_bounded(reader, INT64_MAX);
    hello->group = wire_read_text(reader, LIMIT_NAME_BYTES);
    hello->roster = wire_read_number(reader);
    return ours && !reader->failed && hello->application.size > 0 &&
           wire_is_process_name(hello->from) && wire_is_process_name(hello->to) &&
           hello->incarnation != 0 && hello->stream != 0 && hello->window.messages > 0 &&
           hello->window.bytes > 0 && hello->arrived <= hello->handed;
}

void wire_write_channel_welcome(struct wire_writer *writer,
                                const struct wire_channel_welcome *welcome)
{
    size_t start = wire_frame_begin(writer, WIRE_CHANNEL_WELCOME);
    wire_write_number(writer, welcome->version);
    wire_write_number(writer, welcome->incarnation);
    wire_write_number(writer, welcome->credit.arrived);
    write_window(writer, &welcome->credit.unread);
    wire_frame_end(writer, start);
}

bool wire_read_channel_welcome(struct wire_reader *reader, struct wire_channel_welcome *welcome)
{
    welcome->version = wire_read_number(reader);
    welcome->incarnation = wire_read_number(reader);
    return wire_read_credit(reader, &welcome->credit) && welcome->incarnation != 0;
}

void wire_write_channel_refuse(struct wire_writer *writer, const char *reason)
{
    size_t start = wire_frame_begin(writer, WIRE_CHANNEL_REFUSE);
    wire_write_span(writer, wire_span_of(reason));
    wire_frame_end(writer, start);
}

void wire_write_channel_decline(struct wire_writer *writer,
                                const struct wire_channel_decline *decline)
{
    size_t start = wire_frame_begin(writer, WIRE_CHANNEL_DECLINE);
    wire_write_number(writer, decline->incarnation);
    wire_write_number(writer, decline->objection);
    wire_frame_end(writer, start);
}

bool wire_read_channel_decline(struct wire_reader *reader, struct wire_channel_decline *decline)
{
    decline->incarnation = wire_read_number(reader);
    decline->objection = (enum wire_objection)wire_read_bounded(reader, WIRE_GROUP_FAILED);
    return !reader->failed && decline->incarnation != 0;
}

void wire_write_promise(struct wire_writer *writer, uint64_t time)
{
    size_t start = wire_frame_begin(writer, WIRE_CHANNEL_PROMISE);
    wire_write_number(writer, time);
    wire_frame_end(writer, start);
}

bool wire_read_promise(struct wire_reader *reader, uint64_t *time)
{
    *time = wire_read_number(reader);
    return !reader->failed;
}

void wire_write_credit(struct wire_writer *writer, const struct wire_credit *credit)
{
    size_t start = wire_frame_begin(writer, WIRE_CHANNEL_CREDIT);
    wire_write_number(writer, credit->arrived);
    write_window(writer, &credit->unread);
    wire_frame_end(writer, start);
}

bool wire_read_credit(struct wire_reader *reader, struct wire_credit *credit)
{
    credit->arrived = wire_read_number(reader);
    credit->unread.messages = wire_read_bounded(reader, UINT32_MAX);
    credit->unread.bytes = wire_read_bounded(reader, UINT32_MAX);
    return !reader->failed;
}

void wire_write_marker(struct wire_writer *writer, uint64_t epoch, uint64_t count)
{
    size_t start = wire_frame_begin(writer, WIRE_CHANNEL_MARKER);
    wire_write_number(writer, epoch);
    wire_write_number(writer, count);
    wire_frame_end(writer, start);
}

bool wire_read_marker(struct wire_reader *reader, uint64_t *epoch, uint64_t *count)
{
    *epoch = wire_read_epoch(reader);
    *count = wire_read_number(reader);
    return !reader->failed;
}
