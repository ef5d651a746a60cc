/* The strict pass that comes before cJSON's lenient one. It finds every fault of syntax with its
 * place, and notes where each value starts. Private to this folder. */
#ifndef SERVER_JSON_SCAN_H
#define SERVER_JSON_SCAN_H

#include "server/json/buffer.h"
#include "server/json/reader.h"

struct json_scan {
    /* The text with comments blanked and numbers that are too long for cJSON shortened. */
    struct text_buffer plain;
    /* A uint32_t offset for each value, in the order of the text. */
    struct text_buffer starts;
    size_t depth;

    size_t fault_offset;
    struct text_buffer fault_path;
    const char *fault;
};

/* `text` is terminated. False for a fault, or with no `fault` if memory ran out. */
bool json_scan(const char *text, size_t length, unsigned options, struct json_scan *scan);
void json_scan_free(struct json_scan *scan);

/* Both count from 1, and columns count characters. */
struct json_place {
    size_t line;
    size_t column;
};

struct json_place json_place_after(struct json_place place, const char *text, size_t length);

/* json_parse() for UTF-8 that starts at `origin` of its file. It takes `text`. */
struct json_document *json_parse_text(const char *name, struct json_place origin,
                                      struct text_buffer *text, unsigned options,
                                      struct json_error *error);

/* A fault of the whole file. */
void json_refuse_file(struct json_error *error, const char *name, const char *cause);

#define JSON_UTF32_REFUSAL "the file is in UTF-32; save it as UTF-8"
#define JSON_SIZE_REFUSAL "a document may have at most 2 GiB"

#endif
