#include <stdlib.h>
#include <string.h>

#include "server/snapshot/document.h"
#include "server/snapshot/vocabulary.h"

/* What a name has been declared as so far. */
struct claim {
    uint32_t task_of; /* The number of the latest process with such a task, from 1. */
    bool process;
    bool object;
};

struct reading {
    struct json_document *document;
    struct snapshot_builder *builder;
    struct text_buffer claims; /* A struct claim for each name. */
    uint32_t process_number;
};

#define EACH_CHILD(item, parent)                                                                   \
    for (const cJSON *(item) = first_child(parent); (item); (item) = (item)->next)

static const cJSON *first_child(const cJSON *parent)
{
    return parent ? parent->child : NULL;
}

static const cJSON *array_of(struct reading *reading, const cJSON *object, const char *key)
{
    return json_array(reading->document, json_member(object, key));
}

static const cJSON *object_of(struct reading *reading, const cJSON *object, const char *key)
{
    return json_object(reading->document, json_member(object, key));
}

static uint64_t count_of(struct reading *reading, const cJSON *object, const char *key)
{
    return json_count(reading->document, json_member(object, key), 0);
}

static still_amount amount_of(struct reading *reading, const cJSON *object, const char *key)
{
    return json_amount(reading->document, json_member(object, key), 0);
}

static bool flag_of(struct reading *reading, const cJSON *object, const char *key)
{
    return json_flag(reading->document, json_member(object, key), false);
}

static still_name text_of(struct reading *reading, const cJSON *object, const char *key)
{
    return snapshot_intern_text(reading->builder,
                                json_text(reading->document, json_member(object, key), NULL));
}

static still_name intern_name(struct reading *reading, const cJSON *value, const char *text)
{
    if (text && !*text)
        json_fail(reading->document, value, "a name may not be empty");
    return snapshot_intern_text(reading->builder, text);
}

static still_name read_name(struct reading *reading, const cJSON *value)
{
    return intern_name(reading, value, json_text(reading->document, value, NULL));
}

static still_name read_key(struct reading *reading, const cJSON *member)
{
    return intern_name(reading, member, member->string);
}

static still_name read_process_name(struct reading *reading, const cJSON *value)
{
    const char *text = json_text(reading->document, value, NULL);
    if (text && strchr(text, '/'))
        json_fail(reading->document, value, "a process name may not contain '/': \"%s\"", text);
    return intern_name(reading, value, text);
}

/* NULL for no name, so that a fault in the name is not taken for a duplicate as well. */
static struct claim *claim_of(struct reading *reading, still_name name)
{
    static const struct claim unclaimed;
    while (!reading->claims.failed && reading->claims.length <= name * sizeof unclaimed)
        text_append(&reading->claims, &unclaimed, sizeof unclaimed);
    return name && !reading->claims.failed ? (struct claim *)reading->claims.data + name : NULL;
}

static void refuse_duplicate(struct reading *reading, const cJSON *name, const char *what)
{
    json_fail(reading->document, name, "duplicate %s \"%s\"", what, name->valuestring);
}

static void read_amounts(struct reading *reading, const cJSON *object, const char *key,
                         void (*add)(struct snapshot_builder *, still_name, still_amount))
{
    EACH_CHILD (member, object_of(reading, object, key))
        add(reading->builder, read_key(reading, member), json_amount(reading->document, member, 0));
}

static void read_names(struct reading *reading, const cJSON *object, const char *key,
                       void (*add)(struct snapshot_builder *, still_name))
{
    EACH_CHILD (element, array_of(reading, object, key))
        add(reading->builder, read_name(reading, element));
}

/* Finds the one key, among those up to `last`, that says what a hold or a condition is on. */
static const cJSON *read_resource(struct reading *reading, const cJSON *value, uint8_t last,
                                  uint8_t *type)
{
    const cJSON *found = NULL;
    if (!json_object(reading->document, value))
        return NULL;
    for (uint8_t candidate = 0; candidate <= last; candidate++) {
        const cJSON *member = json_member(value, resource_words[candidate]);
        if (member && found) {
            json_fail(reading->document, member, "\"%s\" and \"%s\" need an object each",
                      found->string, member->string);
        } else if (member) {
            found = member;
            *type = candidate;
        }
    }
    if (!found)
        json_fail(reading->document, value, "%s",
                  last == STILL_ON_POOL ? "a hold needs \"lock\" or \"pool\""
                                        : "a condition needs \"lock\", \"pool\", \"task\", "
                                          "\"message_from\" or \"space_to\"");
    return found;
}

static bool read_shared(struct reading *reading, const cJSON *value)
{
    static const char *const modes[] = {"exclusive", "shared", NULL};
    return json_choice(reading->document, json_member(value, "mode"), modes, 0) == 1;
}

static void read_hold(struct reading *reading, const cJSON *value)
{
    still_snapshot_hold hold = {0};
    hold.name = read_name(reading, read_resource(reading, value, STILL_ON_POOL, &hold.type));
    if (hold.type == STILL_ON_LOCK)
        hold.shared = read_shared(reading, value);
    else
        hold.count = json_count(reading->document, json_member(value, "count"), 1);
    hold.brief = flag_of(reading, value, "brief");
    hold.where = text_of(reading, value, "where");
    snapshot_add_hold(reading->builder, &hold);
}

static void read_condition(struct reading *reading, const cJSON *value)
{
    struct json_document *document = reading->document;
    still_snapshot_condition condition = {0};
    const cJSON *name = read_resource(reading, value, STILL_ON_SPACE, &condition.type);
    bool on_process = condition.type == STILL_ON_MESSAGE || condition.type == STILL_ON_SPACE;
    condition.name = on_process ? read_process_name(reading, name) : read_name(reading, name);
    switch (condition.type) {
    case STILL_ON_LOCK:
        condition.shared = read_shared(reading, value);
        break;
    case STILL_ON_POOL:
        condition.size = json_count(document, json_require(document, value, "size"), 0);
        condition.count = json_count(document, json_member(value, "count"), 1);
        break;
    case STILL_ON_TASK:
        condition.brief = flag_of(reading, value, "brief");
        break;
    case STILL_ON_MESSAGE:
        condition.kind = text_of(reading, value, "kind");
        condition.group = text_of(reading, value, "group");
        break;
    default:
        condition.size = json_count(document, json_require(document, value, "window"), 0);
    }
    snapshot_add_condition(reading->builder, &condition);
}

static uint32_t read_need(struct reading *reading, const cJSON *wait)
{
    int64_t need = json_integer(reading->document, json_member(wait, "need"), 0, INT32_MAX, -1);
    return need < 0 ? 0 : need == 0 ? SNAPSHOT_NEED_NONE : (uint32_t)need;
}

static void read_task(struct reading *reading, const cJSON *value)
{
    struct json_document *document = reading->document;
    const cJSON *name = json_require(document, value, "name");
    const cJSON *wait = object_of(reading, value, "wait");
    still_snapshot_task task = {.name = read_name(reading, name)};
    struct claim *claim = claim_of(reading, task.name);
    if (claim && claim->task_of == reading->process_number)
        refuse_duplicate(reading, name, "task name");
    else if (claim)
        claim->task_of = reading->process_number;

    task.state = (uint8_t)json_choice(document, json_member(value, "state"), task_state_words,
                                      STILL_TASK_ACTIVE);
    task.id = count_of(reading, value, "id");
    task.changes = count_of(reading, value, "changes");
    task.waiting_ms = count_of(reading, value, "waiting_ms");
    task.age_ms = count_of(reading, value, "age_ms");
    task.txn = text_of(reading, value, "txn");
    task.group = text_of(reading, value, "group");
    task.where = text_of(reading, value, "where");
    task.note = text_of(reading, value, "note");
    task.unconfirmed = flag_of(reading, value, "unconfirmed");
    task.timeout = flag_of(reading, wait, "timeout");
    task.need = read_need(reading, wait);
    snapshot_add_task(reading->builder, &task);
    EACH_CHILD (hold, array_of(reading, value, "holds"))
        read_hold(reading, hold);
    EACH_CHILD (condition, array_of(reading, wait, "for"))
        read_condition(reading, condition);
}

static uint32_t read_given(const cJSON *value)
{
    return (json_member(value, "sent") ? STILL_HAS_SENT : 0U) |
           (json_member(value, "received") ? STILL_HAS_RECEIVED : 0U);
}

static void read_books(struct reading *reading, const cJSON *value)
{
    still_snapshot_books books = {.total = read_key(reading, value)};
    json_object(reading->document, value);
    books.held = amount_of(reading, value, "held");
    books.opening = amount_of(reading, value, "opening");
    books.minted = amount_of(reading, value, "minted");
    books.burned = amount_of(reading, value, "burned");
    books.acknowledged = amount_of(reading, value, "acknowledged");
    books.sent = amount_of(reading, value, "sent");
    books.received = amount_of(reading, value, "received");
    books.given = read_given(value) | (json_member(value, "opening") ? STILL_HAS_OPENING : 0U);
    snapshot_add_books(reading->builder, &books);
}

static void read_object(struct reading *reading, const cJSON *value)
{
    const cJSON *id = json_require(reading->document, value, "id");
    still_name name = read_name(reading, id);
    struct claim *claim = claim_of(reading, name);
    if (claim && claim->object)
        refuse_duplicate(reading, id, "object id");
    else if (claim)
        claim->object = true;
    snapshot_add_object(reading->builder, name);
    read_names(reading, value, "refs", snapshot_add_object_ref);
}

static still_name read_state(struct reading *reading, const cJSON *value)
{
    if (!value)
        return 0;
    struct json_writer compact = {0};
    json_write_value(&compact, NULL, reading->document, value);
    if (compact.text.failed)
        json_fail(reading->document, value, "out of memory");
    still_name state = snapshot_intern(reading->builder, compact.text.data, compact.text.length);
    text_free(&compact.text);
    return state;
}

static void read_process(struct reading *reading, const cJSON *value)
{
    struct json_document *document = reading->document;
    const cJSON *name = json_require(document, value, "name");
    still_snapshot_process process = {.name = read_process_name(reading, name)};
    struct claim *claim = claim_of(reading, process.name);
    if (claim && claim->process)
        refuse_duplicate(reading, name, "process name");
    else if (claim)
        claim->process = true;
    reading->process_number++;

    process.incarnation = text_of(reading, value, "incarnation");
    process.left = flag_of(reading, value, "left");
    process.pause_us = count_of(reading, value, "pause_us");
    process.report_us = count_of(reading, value, "report_us");
    process.state = read_state(reading, json_member(value, "state"));
    process.unrecorded_reason = text_of(reading, value, "unrecorded_reason");
    EACH_CHILD (section, array_of(reading, value, "unrecorded"))
        process.unrecorded |= 1U << json_choice(document, section, section_words, 0);
    snapshot_add_process(reading->builder, &process);

    EACH_CHILD (books, object_of(reading, value, "totals"))
        read_books(reading, books);
    EACH_CHILD (task, array_of(reading, value, "tasks"))
        read_task(reading, task);
    read_names(reading, value, "roots", snapshot_add_root);
    EACH_CHILD (object, array_of(reading, value, "objects"))
        read_object(reading, object);
    EACH_CHILD (entry, object_of(reading, value, "clock"))
        snapshot_add_clock(reading->builder, read_key(reading, entry),
                           json_count(document, entry, 0));
}

/* Messages that only `kinds` mentions are pending all the same. */
static uint64_t read_unread_count(struct reading *reading, const cJSON *unread)
{
    still_amount by_kind = 0;
    EACH_CHILD (kind, object_of(reading, unread, "kinds"))
        by_kind += json_count(reading->document, kind, 0);
    return json_count(reading->document, json_member(unread, "messages"),
                      by_kind < UINT64_MAX ? (uint64_t)by_kind : UINT64_MAX);
}

static void read_channel(struct reading *reading, const cJSON *value)
{
    struct json_document *document = reading->document;
    const cJSON *unread = object_of(reading, value, "unread");
    const cJSON *lost = object_of(reading, value, "lost");
    still_snapshot_channel channel = {.given = read_given(value)};
    channel.from = read_process_name(reading, json_require(document, value, "from"));
    channel.sharing = (uint8_t)json_choice(document, json_member(value, "sharing"), sharing_words,
                                           STILL_CHANNEL_DIRECT);
    const cJSON *to = json_require(document, value, "to");
    channel.to = channel.sharing == STILL_CHANNEL_QUEUE ? read_name(reading, to)
                                                        : read_process_name(reading, to);
    channel.uncertain = flag_of(reading, value, "uncertain");
    channel.duplicated = count_of(reading, value, "duplicated");
    channel.name = text_of(reading, value, "name");
    channel.sent = count_of(reading, value, "sent");
    channel.received = count_of(reading, value, "received");
    channel.unread = read_unread_count(reading, unread);
    channel.unread_refs = count_of(reading, unread, "refs");
    channel.lost = count_of(reading, lost, "messages");
    snapshot_add_channel(reading->builder, &channel);

    EACH_CHILD (message, array_of(reading, value, "in_flight")) {
        json_object(document, message);
        snapshot_add_message(reading->builder, text_of(reading, message, "kind"));
        read_amounts(reading, message, "totals", snapshot_add_message_amount);
        read_names(reading, message, "refs", snapshot_add_message_ref);
    }
    EACH_CHILD (kind, object_of(reading, unread, "kinds"))
        snapshot_add_unread_kind(reading->builder,
                                 snapshot_intern_text(reading->builder, kind->string),
                                 json_count(document, kind, 0));
    read_amounts(reading, unread, "totals", snapshot_add_unread_amount);
    read_amounts(reading, lost, "totals", snapshot_add_lost_amount);
    read_amounts(reading, lost, "acknowledged", snapshot_add_acknowledged_loss);
}

static void read_root(struct reading *reading, const cJSON *root)
{
    struct json_document *document = reading->document;
    const cJSON *format = json_member(root, "format");
    if (json_count(document, format, SNAPSHOT_FORMAT) != SNAPSHOT_FORMAT)
        json_fail(document, format, "this version of Stillpoint reads format %d only",
                  SNAPSHOT_FORMAT);
    struct snapshot_head head = {.application = text_of(reading, root, "application")};
    head.time_ms = count_of(reading, root, "time_ms");
    head.epoch = count_of(reading, root, "epoch");
    head.duration_us = count_of(reading, root, "duration_us");
    snapshot_set_head(reading->builder, &head);

    EACH_CHILD (name, array_of(reading, root, "missing"))
        snapshot_add_missing(reading->builder, read_process_name(reading, name));
    EACH_CHILD (doubt, array_of(reading, root, "doubts"))
        snapshot_add_doubt(reading->builder,
                           snapshot_intern_text(reading->builder, json_text(document, doubt, "")));
    read_amounts(reading, root, "expected", snapshot_add_expected);
    read_amounts(reading, root, "rebased", snapshot_add_rebased);
    read_amounts(reading, root, "acknowledged", snapshot_add_acknowledged);
    EACH_CHILD (process, json_array(document, json_require(document, root, "processes")))
        read_process(reading, process);
    EACH_CHILD (channel, array_of(reading, root, "channels"))
        read_channel(reading, channel);
}

still_snapshot *snapshot_read(struct json_document *document, struct json_error *error)
{
    struct reading reading = {.document = document, .builder = snapshot_builder_new()};
    read_root(&reading, json_root(document));
    still_snapshot *snapshot = snapshot_finish(reading.builder);
    if (!snapshot || reading.claims.failed)
        json_fail(document, json_root(document), "the snapshot does not fit in memory");
    text_free(&reading.claims);
    if (!json_failed(document, error))
        return snapshot;
    snapshot_free(snapshot);
    return NULL;
}

still_snapshot *snapshot_parse(const char *name, const void *bytes, size_t length,
                               struct json_error *error)
{
    struct json_document *document = json_parse(name, bytes, length, 0, error);
    still_snapshot *snapshot = document ? snapshot_read(document, error) : NULL;
    json_free(document);
    return snapshot;
}
