#include "agents/wire/frame.h"

/* "STIL": tells a Stillpoint agent from whatever else may connect. */
#define MAGIC 0x4c495453u

size_t wire_frame_begin(struct wire_writer *writer, unsigned type)
{
    size_t start = writer->size;
    wire_write_fixed(writer, 0, WIRE_FRAME_HEAD_BYTES);
    wire_write_fixed(writer, type, 1);
    return start;
}

void wire_frame_end(struct wire_writer *writer, size_t start)
{
    if (writer->failed)
        return;
    struct wire_writer head = wire_writer_over(writer->bytes + start, WIRE_FRAME_HEAD_BYTES);
    wire_write_fixed(&head, (uint32_t)(writer->size - start - WIRE_FRAME_HEAD_BYTES),
                     WIRE_FRAME_HEAD_BYTES);
}

uint32_t wire_frame_size(const uint8_t head[WIRE_FRAME_HEAD_BYTES])
{
    struct wire_reader reader = wire_reader_of((struct wire_span){head, WIRE_FRAME_HEAD_BYTES});
    return wire_read_fixed(&reader, WIRE_FRAME_HEAD_BYTES);
}

void wire_write_epoch_frame(struct wire_writer *writer, enum wire_frame_type type, uint64_t epoch)
{
    size_t start = wire_frame_begin(writer, type);
    wire_write_number(writer, epoch);
    wire_frame_end(writer, start);
}

uint64_t wire_read_epoch(struct wire_reader *reader)
{
    return wire_read_bounded(reader, LIMIT_EPOCH - 1);
}

bool wire_is_process_name(struct wire_span name)
{
    return name.size > 0 && name.size <= LIMIT_NAME_BYTES && wire_span_is_text(name) &&
           !memchr(name.bytes, '/', name.size) && name.bytes[0] != '(' &&
           !wire_span_equal(name, wire_span_of("*"));
}

void wire_write_hello(struct wire_writer *writer, const struct wire_hello *hello)
{
    size_t start = wire_frame_begin(writer, WIRE_HELLO);
    wire_write_fixed(writer, MAGIC, 4);
    wire_write_number(writer, hello->oldest_version);
    wire_write_number(writer, hello->newest_version);
    wire_write_span(writer, hello->application);
    wire_write_span(writer, hello->name);
    wire_write_number(writer, hello->incarnation);
    wire_write_number(writer, hello->epoch);
    wire_write_span(writer, hello->token);
    if (hello->notices)
        wire_write_number(writer, hello->notices);
    wire_frame_end(writer, start);
}

bool wire_read_hello(struct wire_reader *reader, struct wire_hello *hello)
{
    bool ours = wire_read_fixed(reader, 4) == MAGIC;
    hello->oldest_version = wire_read_number(reader);
    hello->newest_version = wire_read_number(reader);
    hello->application = wire_read_text(reader, LIMIT_NAME_BYTES);
    hello->name = wire_read_text(reader, LIMIT_NAME_BYTES);
    hello->incarnation = wire_read_number(reader);
    hello->epoch = wire_read_epoch(reader);
    hello->token = wire_read_text(reader, LIMIT_TEXT_BYTES);
    hello->notices = wire_reader_more(reader) ? wire_read_number(reader) : 0;
    return ours && !reader->failed && hello->application.size > 0 &&
           wire_is_process_name(hello->name);
}

void wire_write_welcome(struct wire_writer *writer, const struct wire_welcome *welcome)
{
    size_t start = wire_frame_begin(writer, WIRE_WELCOME);
    wire_write_number(writer, welcome->version);
    wire_write_number(writer, welcome->suspicion_ms);
    wire_write_number(writer, welcome->frame_limit);
    wire_frame_end(writer, start);
}

bool wire_read_welcome(struct wire_reader *reader, struct wire_welcome *welcome)
{
    welcome->version = wire_read_number(reader);
    welcome->suspicion_ms = wire_read_bounded(reader, UINT32_MAX);
    welcome->frame_limit = wire_read_number(reader);
    return !reader->failed;
}

void wire_write_refuse(struct wire_writer *writer, const struct wire_refuse *refuse)
{
    size_t start = wire_frame_begin(writer, WIRE_REFUSE);
    wire_write_number(writer, refuse->parked);
    wire_write_span(writer, refuse->reason);
    wire_frame_end(writer, start);
}

bool wire_read_refuse(struct wire_reader *reader, struct wire_refuse *refuse)
{
    refuse->parked = wire_read_number(reader) != 0;
    refuse->reason = wire_read_text(reader, LIMIT_TEXT_BYTES);
    return !reader->failed;
}

void wire_write_redirect(struct wire_writer *writer, struct wire_span address)
{
    size_t start = wire_frame_begin(writer, WIRE_REDIRECT);
    wire_write_span(writer, address);
    wire_frame_end(writer, start);
}

void wire_write_pulse(struct wire_writer *writer, uint64_t silence_ms)
{
    size_t start = wire_frame_begin(writer, WIRE_PULSE);
    wire_write_number(writer, silence_ms);
    wire_frame_end(writer, start);
}

void wire_write_collect(struct wire_writer *writer, const struct wire_collect *collect)
{
    wire_write_fixed(writer, collect->stream, 4);
    wire_write_number(writer, collect->flags);
    wire_write_number(writer, collect->sent);
    wire_write_ledger(writer, &collect->outstanding);
}

bool wire_read_collect(struct wire_reader *reader, struct wire_collect *collect)
{
    collect->stream = wire_read_fixed(reader, 4);
    collect->flags = wire_read_number(reader);
    collect->sent = wire_read_number(reader);
    wire_read_ledger(reader, &collect->outstanding);
    return !reader->failed;
}

void wire_write_collected(struct wire_writer *writer, const struct wire_collected *collected)
{
    wire_write_fixed(writer, collected->stream, 4);
    wire_write_number(writer, collected->flags);
    wire_write_ledger(writer, &collected->crossing);
    wire_write_ledger(writer, &collected->lost);
    wire_write_ledger(writer, &collected->written_off);
    wire_write_span(writer, collected->stamps);
    if (collected->flags & WIRE_COLLECTED_SHARED)
        wire_write_number(writer, collected->digest);
}

bool wire_read_collected(struct wire_reader *reader, struct wire_collected *collected)
{
    collected->stream = wire_read_fixed(reader, 4);
    collected->flags = wire_read_number(reader);
    wire_read_ledger(reader, &collected->crossing);
    wire_read_ledger(reader, &collected->lost);
    wire_read_ledger(reader, &collected->written_off);
    collected->stamps = wire_read_span(reader);
    collected->digest = collected->flags & WIRE_COLLECTED_SHARED ? wire_read_number(reader) : 0;
    return !reader->failed;
}

void wire_collected_free(struct wire_collected *collected)
{
    ledger_free(&collected->crossing);
    ledger_free(&collected->lost);
    ledger_free(&collected->written_off);
}

void wire_write_retire(struct wire_writer *writer, const struct wire_retire *retire)
{
    wire_write_fixed(writer, retire->stream, 4);
    wire_write_number(writer, retire->inbound);
    wire_write_ledger(writer, &retire->settled);
}

bool wire_read_retire(struct wire_reader *reader, struct wire_retire *retire)
{
    retire->stream = wire_read_fixed(reader, 4);
    retire->inbound = wire_read_number(reader) != 0;
    wire_read_ledger(reader, &retire->settled);
    return !reader->failed;
}

void wire_write_fence(struct wire_writer *writer, struct wire_fence fence)
{
    wire_write_fixed(writer, fence.first, 4);
    wire_write_number(writer, fence.count);
    wire_write_number(writer, fence.through);
}

bool wire_read_fence(struct wire_reader *reader, struct wire_fence *fence)
{
    fence->first = wire_read_fixed(reader, 4);
    fence->count = wire_read_number(reader);
    fence->through = wire_read_number(reader);
    return !reader->failed;
}
