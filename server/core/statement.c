#include "server/core/statement.h"

#include "agents/wire/frame.h"
#include "agents/wire/trail.h"
#include "server/core/array.h"

#define SUM_LIMIT ((wire_amount)1 << 100)

struct parse {
    struct statement *statement;
    struct wire_reader reader;
    /* Its ledgers may be sums that the server made, and so pass SUM_LIMIT. */
    bool restored;
    bool no_memory;
};

static int compare_books(const void *a, const void *b)
{
    return array_order(((const struct wire_books *)a)->total,
                       ((const struct wire_books *)b)->total);
}

/* Both sorts of stream begin with their id. */
static int compare_streams(const void *a, const void *b)
{
    return array_order(*(const uint32_t *)a, *(const uint32_t *)b);
}

/* So do a task's version and a local lock, with a wider one. */
static int compare_ids(const void *a, const void *b)
{
    return array_order(*(const uint64_t *)a, *(const uint64_t *)b);
}

static int compare_locks(const void *a, const void *b)
{
    const struct local_lock *x = a, *y = b;
    if (x->address != y->address)
        return array_order(x->address, y->address);
    if (x->label.size != y->label.size)
        return array_order(x->label.size, y->label.size);
    return memcmp(x->label.bytes, y->label.bytes, x->label.size);
}

static bool is_tag(wire_tag tag)
{
    return (tag & (WIRE_ITEM_TYPE_MASK | WIRE_ITEM_MORE)) <= WIRE_ITEM_AMOUNT;
}

bool statement_ledger_is_valid(const struct ledger *ledger)
{
    for (uint32_t i = 0; i < ledger->count; i++) {
        const struct ledger_entry *entry = &ledger->entries[i];
        if (!is_tag(entry->tag) || entry->sum > SUM_LIMIT || entry->sum < -SUM_LIMIT)
            return false;
    }
    return true;
}

static bool accepts(const struct parse *parse, const struct ledger *ledger)
{
    return parse->restored || statement_ledger_is_valid(ledger);
}

static bool allocated(struct parse *parse, const void *pointer)
{
    parse->no_memory |= !pointer;
    return pointer != NULL;
}

static bool parse_label(struct parse *parse)
{
    struct wire_label label;
    return wire_read_label(&parse->reader, &label) && is_tag(label.tag) &&
           label.tag == wire_tag_of(label.tag & WIRE_ITEM_TYPE_MASK, label.name);
}

static bool parse_books(struct parse *parse)
{
    struct wire_books *books = ARRAY_APPEND(parse->statement->books, parse->statement->books_count);
    return allocated(parse, books) && wire_read_books(&parse->reader, books) &&
           is_tag(books->total) && wire_tag_is_total(books->total);
}

static bool parse_outbound(struct parse *parse)
{
    struct statement *statement = parse->statement;
    struct wire_outbound *entry = ARRAY_APPEND(statement->outbound, statement->outbound_count);
    return allocated(parse, entry) && wire_read_outbound(&parse->reader, entry) &&
           entry->stream != 0 && entry->sent.messages >= 0 && accepts(parse, &entry->sent) &&
           accepts(parse, &entry->settled);
}

static bool parse_inbound(struct parse *parse)
{
    struct arrival *entry =
        ARRAY_APPEND(parse->statement->inbound, parse->statement->inbound_count);
    return allocated(parse, entry) && wire_read_inbound(&parse->reader, &entry->wire) &&
           entry->wire.stream != 0 && entry->wire.received.messages >= 0 &&
           accepts(parse, &entry->wire.received) && accepts(parse, &entry->wire.lost) &&
           accepts(parse, &entry->wire.written_off);
}

static bool parse_resource(struct parse *parse, bool held)
{
    struct wire_resource resource;
    if (!wire_read_resource(&parse->reader, &resource) || (held && resource.type > WIRE_POOL))
        return false;
    parse->statement->busy |= !held && resource.type != WIRE_MESSAGE;
    if (resource.type == WIRE_MESSAGE && wire_span_equal(resource.name, wire_span_of("*")))
        return true;
    if (resource.type == WIRE_MESSAGE || resource.type == WIRE_SPACE)
        return wire_is_process_name(resource.name);
    if (resource.type != WIRE_LOCK || resource.address == 0)
        return true;
    struct local_lock *lock = ARRAY_APPEND(parse->statement->locks, parse->statement->lock_count);
    if (!allocated(parse, lock))
        return false;
    *lock = (struct local_lock){resource.address, resource.name};
    if (lock->label.size > 1 && lock->label.bytes[0] == '&')
        lock->label = (struct wire_span){lock->label.bytes + 1, lock->label.size - 1};
    return true;
}

static bool parse_task(struct parse *parse)
{
    struct wire_task task;
    if (!wire_read_task(&parse->reader, &task))
        return false;
    for (size_t i = 0; i < task.hold_count + task.condition_count; i++)
        if (!parse_resource(parse, i < task.hold_count))
            return false;
    struct task_version *version =
        ARRAY_APPEND(parse->statement->tasks, parse->statement->task_count);
    if (!allocated(parse, version))
        return false;
    parse->statement->busy |= task.state == WIRE_ACTIVE;
    *version = (struct task_version){task.id, task.changes};
    return true;
}

static bool parse_root(struct parse *parse)
{
    wire_read_name(&parse->reader);
    return !parse->reader.failed;
}

static bool parse_object(struct parse *parse)
{
    wire_read_name(&parse->reader);
    for (size_t left = wire_read_count(&parse->reader, SIZE_MAX); left > 0; left--)
        wire_read_name(&parse->reader);
    return !parse->reader.failed;
}

static const struct {
    const char *name;
    bool (*parse_entry)(struct parse *);
    size_t limit;
} sections[WIRE_STATE] = {
    [WIRE_LABELS] = {"labels", parse_label, LIMIT_LABELS},
    [WIRE_BOOKS] = {"books", parse_books, LIMIT_LABELS},
    [WIRE_OUTBOUND] = {"outbound streams", parse_outbound, LIMIT_STREAMS},
    [WIRE_INBOUND] = {"inbound streams", parse_inbound, LIMIT_STREAMS},
    [WIRE_TASKS] = {"tasks", parse_task, LIMIT_TASKS},
    [WIRE_ROOTS] = {"roots", parse_root, SIZE_MAX},
    [WIRE_OBJECTS] = {"objects", parse_object, SIZE_MAX},
};

/* The shortest label wins, so that a lock keeps its name whichever task comes first. */
static void keep_one_label_per_lock(struct statement *statement)
{
    ARRAY_SORT(statement->locks, statement->lock_count, compare_locks);
    size_t kept = 0;
    for (size_t i = 0; i < statement->lock_count; i++)
        if (kept == 0 || statement->locks[kept - 1].address != statement->locks[i].address)
            statement->locks[kept++] = statement->locks[i];
    statement->lock_count = kept;
}

/* Returns the part that is at fault, or NULL. */
static const char *parse_all(struct parse *parse)
{
    struct statement *statement = parse->statement;
    if (!wire_read_report(&parse->reader, &statement->head))
        return "head";
    for (size_t i = 0; i < WIRE_STATE; i++) {
        size_t limit = parse->restored ? SIZE_MAX : sections[i].limit;
        parse->reader = wire_reader_of(statement->head.sections[i]);
        for (size_t count = 0; wire_reader_more(&parse->reader); count++)
            if (count == limit || !sections[i].parse_entry(parse))
                return sections[i].name;
    }
    parse->reader = wire_reader_of(statement->head.sections[WIRE_CLOCK]);
    size_t entries = 0;
    for (struct wire_tick tick; wire_next_tick(&parse->reader, &tick);)
        entries++;
    if (parse->reader.failed || entries > LIMIT_CLOCK_ENTRIES)
        return "clock";
    if (!ARRAY_SORT(statement->books, statement->books_count, compare_books))
        return sections[WIRE_BOOKS].name;
    if (!ARRAY_SORT(statement->outbound, statement->outbound_count, compare_streams))
        return sections[WIRE_OUTBOUND].name;
    if (!ARRAY_SORT(statement->inbound, statement->inbound_count, compare_streams))
        return sections[WIRE_INBOUND].name;
    if (!ARRAY_SORT(statement->tasks, statement->task_count, compare_ids))
        return sections[WIRE_TASKS].name;
    statement->busy |= statement->task_count == 0;
    keep_one_label_per_lock(statement);
    return NULL;
}

static struct statement *parse_copy(struct wire_span body, bool restored, const char **fault)
{
    *fault = NULL;
    struct statement *statement = calloc(1, sizeof *statement);
    if (!statement)
        return NULL;
    statement->bytes = (uint8_t *)wire_span_copy(body);
    if (statement->bytes) {
        struct wire_span copy = {statement->bytes, body.size};
        struct parse parse = {statement, wire_reader_of(copy), restored, false};
        const char *part = parse_all(&parse);
        if (!part)
            return statement;
        *fault = parse.no_memory ? NULL : part;
    }
    statement_free(statement);
    return NULL;
}

struct statement *statement_parse(struct wire_span body, const char **fault)
{
    return parse_copy(body, false, fault);
}

struct statement *statement_restore(struct wire_span body, const char **fault)
{
    return parse_copy(body, true, fault);
}

void statement_write(struct wire_writer *writer, const struct statement *statement)
{
    struct wire_writer outbound = {0}, inbound = {0}, frame = {0};
    for (size_t i = 0; i < statement->outbound_count; i++)
        wire_write_outbound(&outbound, &statement->outbound[i]);
    for (size_t i = 0; i < statement->inbound_count; i++)
        wire_write_inbound(&inbound, &statement->inbound[i].wire);
    struct wire_report head = statement->head;
    head.sections[WIRE_OUTBOUND] = wire_written(&outbound);
    head.sections[WIRE_INBOUND] = wire_written(&inbound);
    wire_write_report(&frame, WIRE_LEAVE, &head);

    struct wire_reader reader = wire_reader_of(wire_written(&frame));
    wire_read_bytes(&reader, WIRE_FRAME_HEAD_BYTES + 1);
    wire_write_span(writer, wire_read_bytes(&reader, reader.size - reader.offset));
    writer->failed |= outbound.failed || inbound.failed || frame.failed;
    wire_writer_free(&frame);
    wire_writer_free(&inbound);
    wire_writer_free(&outbound);
}

void statement_free(struct statement *statement)
{
    if (!statement)
        return;
    for (size_t i = 0; i < statement->outbound_count; i++)
        wire_outbound_free(&statement->outbound[i]);
    for (size_t i = 0; i < statement->inbound_count; i++)
        wire_inbound_free(&statement->inbound[i].wire);
    free(statement->locks);
    free(statement->tasks);
    free(statement->inbound);
    free(statement->outbound);
    free(statement->books);
    free(statement->bytes);
    free(statement);
}

struct wire_outbound *statement_outbound(const struct statement *statement, uint32_t stream)
{
    return ARRAY_FIND(&stream, statement->outbound, statement->outbound_count, compare_streams);
}

struct arrival *statement_inbound(const struct statement *statement, uint32_t stream)
{
    return ARRAY_FIND(&stream, statement->inbound, statement->inbound_count, compare_streams);
}

struct arrival *statement_add_inbound(struct statement *statement, uint32_t stream)
{
    struct arrival *entry = statement_inbound(statement, stream);
    if (entry)
        return entry;
    entry = ARRAY_APPEND(statement->inbound, statement->inbound_count);
    if (!entry)
        return NULL;
    for (; entry > statement->inbound && entry[-1].wire.stream > stream; entry--)
        *entry = entry[-1];
    *entry = (struct arrival){.wire.stream = stream};
    return entry;
}

struct wire_span statement_label(const struct statement *statement, wire_tag tag)
{
    struct wire_reader reader = wire_reader_of(statement->head.sections[WIRE_LABELS]);
    struct wire_label label;
    while (wire_reader_more(&reader))
        if (wire_read_label(&reader, &label) && label.tag == tag)
            return label.name;
    return (struct wire_span){0};
}

struct wire_span statement_lock_label(const struct statement *statement, uint64_t address)
{
    const struct local_lock *lock =
        ARRAY_FIND(&address, statement->locks, statement->lock_count, compare_ids);
    return lock ? lock->label : wire_span_of("lock");
}
