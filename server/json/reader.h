/*
 * The one way in for JSON. It takes UTF-8 or UTF-16, with or without a byte-order mark, and refuses
 * what cJSON lets through: equal keys, invalid UTF-8, \u0000 and trailing junk. Every refusal reads
 * "file:line:column: path: cause" and is safe to print. Threads may each read their own documents.
 *
 * Values are cJSON nodes, so cJSON_ArrayForEach, cJSON_Is* and a member's `string` (its key) work.
 * Read numbers only through this header: `valuedouble` is rounded, and `valueint` holds the
 * value's place in the text.
 */
#ifndef SERVER_JSON_READER_H
#define SERVER_JSON_READER_H

#include <cjson/cJSON.h>
#include <stillpoint/detector.h>

enum { JSON_DEPTH_LIMIT = 128, JSON_DOCUMENT_BYTES_LIMIT = INT32_MAX };

enum json_option { JSON_COMMENTS = 1 };

struct json_error {
    char message[1024];
};

struct json_document;

/* Exactly one value, or NULL and an error. `name` stands for the file. Nothing is borrowed. */
struct json_document *json_parse(const char *name, const void *bytes, size_t length,
                                 unsigned options, struct json_error *error);
struct json_document *json_load(const char *path, unsigned options, struct json_error *error);
void json_free(struct json_document *document);

const cJSON *json_root(const struct json_document *document);
/* NULL if `object` is NULL or no object, or if the member is absent or null. Case matters. */
const cJSON *json_member(const cJSON *object, const char *key);

/* Records a fault at `value`, unless the document has one already. Returns false. */
bool json_fail(struct json_document *document, const cJSON *value, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
/* Whether there is a fault. If so, and `error` is not NULL, it gets the first. */
bool json_failed(const struct json_document *document, struct json_error *error);

/* Like json_member(), but an absent member is a fault. */
const cJSON *json_require(struct json_document *document, const cJSON *object, const char *key);

/* Each of these gives the fallback (or NULL) for a NULL value, and also, with a fault, for a value
 * of the wrong type or out of range. So read everything, then ask json_failed() once. */
const cJSON *json_object(struct json_document *document, const cJSON *value);
const cJSON *json_array(struct json_document *document, const cJSON *value);
const char *json_text(struct json_document *document, const cJSON *value, const char *fallback);
bool json_flag(struct json_document *document, const cJSON *value, bool fallback);
double json_real(struct json_document *document, const cJSON *value, double fallback);
/* Whole numbers, read exactly, from a number or from a string that holds one. */
uint64_t json_count(struct json_document *document, const cJSON *value, uint64_t fallback);
int64_t json_integer(struct json_document *document, const cJSON *value, int64_t minimum,
                     int64_t maximum, int64_t fallback);
still_amount json_amount(struct json_document *document, const cJSON *value, still_amount fallback);
/* The index of the string among `choices`, which ends with NULL. */
int json_choice(struct json_document *document, const cJSON *value, const char *const *choices,
                int fallback);

/* A number as it was written. The text is not terminated. */
const char *json_number_text(const struct json_document *document, const cJSON *number,
                             size_t *length);
/* Levels of arrays and objects: 0 for a lone number. */
size_t json_depth(const struct json_document *document);

#endif
