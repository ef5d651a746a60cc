#include "agents/core/outbound.h"

#include <stdlib.h>

struct outbound *outbound_new(uint32_t stream, const char *to, unsigned flags)
{
    struct outbound *outbound = aligned_alloc(STREAM_ALIGNMENT, sizeof *outbound);
    char *copy = wire_span_copy(wire_span_of(to));
    if (!outbound || !copy) {
        free(copy);
        free(outbound);
        return NULL;
    }
    *outbound = (struct outbound){.books = {.stream = stream, .flags = flags}};
    outbound->books.to = wire_span_of(copy);
    return outbound;
}

void outbound_free(struct outbound *outbound)
{
    free((void *)outbound->books.to.bytes);
    wire_outbound_free(&outbound->books);
    free((void *)outbound->names);
    free(outbound);
}

/* The rare part of a cargo, kept off the usual path. */
static int write_lists(const struct outbound *outbound, const still_cargo *cargo,
                       struct wire_writer *writer)
{
    if ((cargo->share_count > 0 && !cargo->shares) || (cargo->ref_count > 0 && !cargo->refs))
        return STILL_EINVAL;
    uint8_t sharing = (uint8_t)wire_outbound_sharing(outbound->books.flags);
    size_t left = cargo->share_count + cargo->ref_count + (sharing != WIRE_UNSHARED);
    for (size_t i = 0; i < cargo->share_count; i++) {
        const struct ledger_entry *entry =
            outbound_entry(outbound, WIRE_ITEM_AMOUNT, cargo->shares[i].total);
        if (!entry)
            return OUTBOUND_UNKNOWN_NAME;
        wire_write_share(writer, entry->tag, cargo->shares[i].amount, --left > 0);
    }
    for (size_t i = 0; i < cargo->ref_count; i++) {
        if (!name_is_valid(cargo->refs[i]))
            return STILL_ENAME;
        struct wire_item item = {.type = WIRE_ITEM_REFERENCE, .text = wire_span_of(cargo->refs[i])};
        wire_write_item(writer, &item, --left > 0);
    }
    if (sharing != WIRE_UNSHARED) {
        struct wire_item item = {.type = WIRE_ITEM_EXTENSION, .text = {&sharing, 1}};
        wire_write_item(writer, &item, false);
    }
    return 0;
}

static void book_lists(struct outbound *outbound, const still_cargo *cargo)
{
    for (size_t i = 0; i < cargo->share_count; i++)
        outbound_entry(outbound, WIRE_ITEM_AMOUNT, cargo->shares[i].total)->sum +=
            cargo->shares[i].amount;
    outbound->books.sent.references += (int64_t)cargo->ref_count;
}

int outbound_stamp(struct outbound *outbound, const still_cargo *cargo, uint64_t epoch,
                   uint64_t *clock, struct wire_writer *writer, struct wire_stamp *stamp)
{
    static const still_cargo nothing;
    cargo = cargo ? cargo : &nothing;
    if (cargo->version != 0)
        return STILL_EVERSION;
    if (cargo->amount != 0 && !cargo->total)
        return STILL_EINVAL;
    enum wire_sharing sharing = wire_outbound_sharing(outbound->books.flags);
    if (sharing == WIRE_FANOUT && cargo_is_valuable(cargo))
        return STILL_EINVAL;
    bool lists = cargo->share_count > 0 || cargo->ref_count > 0 || sharing != WIRE_UNSHARED;
    size_t start = writer->size;
    struct draft draft;
    if (!outbound_draft(outbound, cargo, lists, epoch, *clock, writer, &draft))
        return OUTBOUND_UNKNOWN_NAME;
    *stamp = draft.stamp;
    stamp->sharing = (uint8_t)sharing;
    int status = lists ? write_lists(outbound, cargo, writer) : 0;
    stamp->size = writer->size - start;
    if (status == 0 && writer->failed)
        status = writer->fixed ? STILL_ESPACE : STILL_ENOMEM;
    if (status == 0 && stamp->size > LIMIT_STAMP_BYTES)
        status = STILL_ELIMIT;
    if (status != 0) {
        writer->size = start;
        writer->failed = false;
        return status;
    }

    outbound_book(outbound, &draft, clock);
    if (lists)
        book_lists(outbound, cargo);
    return 0;
}

static int learn(struct outbound *outbound, struct labels *labels, enum wire_item_type type,
                 const char *name)
{
    if (outbound_entry(outbound, type, name))
        return 0;
    struct label label;
    int status = labels_intern(labels, type, name, &label);
    if (status != 0)
        return status;
    struct ledger *sent = &outbound->books.sent;
    const char **names = realloc((void *)outbound->names, (sent->count + 1) * sizeof *names);
    if (!names)
        return STILL_ENOMEM;
    outbound->names = names;
    names[sent->count] = label.name;
    return ledger_append(sent, label.tag) ? 0 : STILL_ENOMEM;
}

int outbound_learn(struct outbound *outbound, struct labels *labels, const still_cargo *cargo)
{
    int status = cargo->kind ? learn(outbound, labels, WIRE_ITEM_KIND, cargo->kind) : 0;
    if (status == 0 && cargo->total)
        status = learn(outbound, labels, WIRE_ITEM_AMOUNT, cargo->total);
    if (status == 0 && cargo->share_count > 0 && !cargo->shares)
        status = STILL_EINVAL;
    for (size_t i = 0; status == 0 && i < cargo->share_count; i++)
        status = learn(outbound, labels, WIRE_ITEM_AMOUNT, cargo->shares[i].total);
    return status;
}
