/* Interns the names of a snapshot. */
#include <stdlib.h>
#include <string.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "server/json/unicode.h"
#include "server/json/writer.h"
#include "server/snapshot/storage.h"

/* A state lies inside the document, its `processes` and one process. */
enum { STATE_DEPTH_LIMIT = JSON_DEPTH_LIMIT - 3, FIRST_SLOT_COUNT = 64 };

static still_name add_name(struct snapshot_builder *builder, const char *text, size_t length)
{
    uint32_t *offset = table_push(builder, TABLE_NAME_OFFSETS, sizeof *offset);
    if (!offset || length >= UINT32_MAX - builder->text.length ||
        !text_reserve(&builder->text, length + 1)) {
        builder->failed = true;
        return 0;
    }
    *offset = (uint32_t)builder->text.length;
    text_append(&builder->text, text, length);
    builder->text.length++;
    return builder->tables[TABLE_NAME_OFFSETS].count - 1;
}

static void grow_slots(struct snapshot_builder *builder)
{
    uint32_t count = builder->slot_count ? builder->slot_count * 2 : FIRST_SLOT_COUNT;
    struct name_slot *slots = calloc(count, sizeof *slots);
    if (!slots) {
        builder->failed = true;
        return;
    }
    for (uint32_t old = 0; old < builder->slot_count; old++) {
        if (!builder->slots[old].name)
            continue;
        uint32_t at = builder->slots[old].hash & (count - 1);
        while (slots[at].name)
            at = (at + 1) & (count - 1);
        slots[at] = builder->slots[old];
    }
    free(builder->slots);
    builder->slots = slots;
    builder->slot_count = count;
}

void names_start(struct snapshot_builder *builder)
{
    /* The address differs from run to run, so no fixed set of names always collides. */
    builder->seed = (uintptr_t)builder;
    add_name(builder, "", 0);
    grow_slots(builder);
}

static bool name_equals(const struct snapshot_builder *builder, still_name name, const char *text,
                        size_t length)
{
    const struct table *table = &builder->tables[TABLE_NAME_OFFSETS];
    const uint32_t *offsets = table->rows;
    size_t end = name + 1 < table->count ? offsets[name + 1] : builder->text.length;
    return end - offsets[name] == length + 1 &&
           !memcmp(builder->text.data + offsets[name], text, length);
}

/* Escapes keep different names different, which U+FFFD would not. */
static still_name intern_escaped(struct snapshot_builder *builder, const char *text, size_t length)
{
    struct text_buffer escaped = {0};
    for (size_t at = 0; at < length;) {
        uint32_t character = 0;
        size_t size = utf8_decode(text + at, length - at, &character);
        if (character)
            text_append(&escaped, text + at, size);
        else
            text_print(&escaped, "\\x%02x", (unsigned char)text[at]);
        at += character ? size : 1;
    }
    builder->failed |= escaped.failed;
    still_name name = snapshot_intern(builder, escaped.data, escaped.length);
    text_free(&escaped);
    return name;
}

still_name snapshot_intern(struct snapshot_builder *builder, const void *text, size_t length)
{
    if (length == 0 || snapshot_builder_failed(builder))
        return 0;
    uint32_t hash = (uint32_t)XXH3_64bits_withSeed(text, length, builder->seed);
    uint32_t mask = builder->slot_count - 1;
    uint32_t at = hash & mask;
    for (; builder->slots[at].name; at = (at + 1) & mask) {
        const struct name_slot *slot = &builder->slots[at];
        if (slot->hash == hash && name_equals(builder, slot->name, text, length))
            return slot->name;
    }
    if (memchr(text, 0, length) || !utf8_valid(text, length))
        return intern_escaped(builder, text, length);
    still_name name = add_name(builder, text, length);
    builder->slots[at] = (struct name_slot){hash, name};
    if (name > builder->slot_count / 2)
        grow_slots(builder);
    return name;
}

still_name snapshot_intern_text(struct snapshot_builder *builder, const char *text)
{
    return text ? snapshot_intern(builder, text, strlen(text)) : 0;
}

still_name snapshot_intern_state(struct snapshot_builder *builder, const void *json, size_t length)
{
    if (length == 0 || snapshot_builder_failed(builder))
        return 0;
    struct json_error error;
    struct json_writer compact = {0};
    struct json_document *document = json_parse("state", json, length, 0, &error);
    if (document && json_depth(document) <= STATE_DEPTH_LIMIT)
        json_write_value(&compact, NULL, document, json_root(document));
    builder->failed |= compact.text.failed;
    still_name name = snapshot_intern(builder, compact.text.data, compact.text.length);
    text_free(&compact.text);
    json_free(document);
    return name;
}
