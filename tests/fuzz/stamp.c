/* Stamps back to back, all accepted on one stream, which then answers a COLLECT. */
#include "agents/core/inbound.h"
#include "tests/fuzz/harness.h"

static void answer(struct inbound *inbound, uint64_t flags, uint64_t sent, uint64_t epoch)
{
    struct wire_collect collect = {.stream = 1, .flags = flags, .sent = sent};
    struct wire_writer writer = {0};
    inbound_answer(inbound, &collect, epoch, &writer);
    struct wire_reader reader = wire_reader_of(wire_written(&writer));
    struct wire_collected collected = {0};
    require(wire_read_collected(&reader, &collected) && !wire_reader_more(&reader));
    wire_collected_free(&collected);
    wire_writer_free(&writer);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    struct inbound *inbound = inbound_new(1);
    require(inbound);
    struct wire_reader reader = wire_reader_of((struct wire_span){bytes, size});
    struct wire_stamp stamp;
    uint64_t epoch = 1;
    uint64_t sent = 0;
    int64_t accepted = 0;
    for (size_t start = 0; wire_read_stamp(&reader, &stamp); start = reader.offset) {
        require(stamp.size == reader.offset - start);
        if (stamp.stream == 0)
            continue;
        epoch = stamp.epoch > epoch ? stamp.epoch : epoch;
        sent = stamp.sequence > sent ? stamp.sequence : sent;
        accepted += inbound_accept(inbound, &stamp, epoch) != ACCEPTED_BEFORE;
        require(inbound_accept(inbound, &stamp, epoch) == ACCEPTED_BEFORE || inbound->doubt);
        require(inbound->books.received.messages == accepted || inbound->doubt);
    }
    answer(inbound, size % 8, sent, epoch);
    inbound_free(inbound);
    return 0;
}
