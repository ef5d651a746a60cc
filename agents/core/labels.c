#include "agents/core/labels.h"

#include <stdlib.h>

#include <stillpoint/agent.h>

#include "agents/wire/report.h"

_Static_assert(STILL_NAME_MAX == LIMIT_NAME_BYTES, "the public limit is the protocol's");

bool name_is_valid(const char *name)
{
    struct wire_span span = wire_span_of(name);
    return span.size > 0 && span.size <= LIMIT_NAME_BYTES && wire_span_is_text(span);
}

int labels_intern(struct labels *labels, enum wire_item_type type, const char *name,
                  struct label *label)
{
    wire_tag tag = wire_tag_of(type, wire_span_of(name));
    for (size_t i = 0; name && i < labels->count; i++) {
        if (labels->items[i].tag == tag) {
            *label = labels->items[i];
            return strcmp(label->name, name) == 0 ? 0 : STILL_ECOLLISION;
        }
    }
    if (!name_is_valid(name))
        return STILL_ENAME;
    if (labels->count == LIMIT_LABELS)
        return STILL_ELIMIT;
    struct label *items = realloc(labels->items, (labels->count + 1) * sizeof *items);
    if (!items)
        return STILL_ENOMEM;
    labels->items = items;
    *label = (struct label){.tag = tag, .name = wire_span_copy(wire_span_of(name))};
    if (!label->name)
        return STILL_ENOMEM;
    items[labels->count++] = *label;
    return 0;
}

void labels_write(const struct labels *labels, struct wire_writer *section)
{
    for (size_t i = 0; i < labels->count; i++)
        wire_write_label(section, &(struct wire_label){labels->items[i].tag,
                                                       wire_span_of(labels->items[i].name)});
}

void labels_free(struct labels *labels)
{
    for (size_t i = 0; i < labels->count; i++)
        free(labels->items[i].name);
    free(labels->items);
    *labels = (struct labels){0};
}
