/* The kinds and totals that a process has named, by tag. */
#ifndef AGENTS_CORE_LABELS_H
#define AGENTS_CORE_LABELS_H

#include "agents/wire/stamp.h"

struct label {
    wire_tag tag;
    char *name; /* Stays where it is until the table is freed. */
};

struct labels {
    struct label *items;
    size_t count;
};

/* Whether the text will do as a name: UTF-8, neither empty nor too long. */
bool name_is_valid(const char *name);

/* Finds or adds a name. Returns 0 or a STILL_E* code. */
int labels_intern(struct labels *labels, enum wire_item_type type, const char *name,
                  struct label *label);
void labels_write(const struct labels *labels, struct wire_writer *section);
void labels_free(struct labels *labels);

#endif
