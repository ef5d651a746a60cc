/*
 * Reads a JSON object into a struct, as a table of fields describes it. A new key is a member of
 * the struct, its default in config.c, a row in a table of load.c and a row in the manual.
 */
#ifndef SERVER_CONFIG_FIELDS_H
#define SERVER_CONFIG_FIELDS_H

#include "server/config/config.h"
#include "server/json/reader.h"

struct reading {
    struct json_document *document;
    struct config *config;
    const char *path;
    const struct field *top; /* The outermost table, searched for a key that is out of place. */
};

struct field;

/* Stores `value` in `target`, which holds the default; or records a fault and returns false. */
typedef bool field_reader(struct reading *reading, const struct field *field, const cJSON *value,
                          void *target);

struct field {
    const char *key; /* NULL ends a table. */
    field_reader *read;
    size_t offset;
    uint64_t minimum, maximum;  /* For quantities. A maximum of 0 is none. */
    const struct field *fields; /* The table of the object below this key. */
    bool by_name; /* Below it are names that users choose, each with such an object. */
};

/* Refuses keys that the table lacks, then reads the rest in the table's order. */
bool fields_read(struct reading *reading, const struct field *fields, const cJSON *object,
                 void *target);

field_reader field_object;   /* A struct, by `fields`. */
field_reader field_flag;     /* bool */
field_reader field_count;    /* uint64_t */
field_reader field_duration; /* uint64_t, in milliseconds */
field_reader field_size;     /* uint64_t, in bytes */
field_reader field_text;     /* const char *, not empty */
field_reader field_path;     /* const char *, resolved against the file's folder */
field_reader field_address;  /* const char *, HOST:PORT */
field_reader field_names;    /* struct config_names, all different */

/* For readers of other types. Each gives NULL after recording a fault at `place`. */
void *reading_allocate(struct reading *reading, const cJSON *place, size_t count, size_t size);
/* The config's own copy of a name that an agent could use. */
const char *reading_name(struct reading *reading, const cJSON *place, const char *name);

#endif
