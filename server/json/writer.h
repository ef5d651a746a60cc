/*
 * Writes compact JSON into a growing buffer. A zeroed writer is ready; the JSON is in `text`, which
 * the caller checks for `failed` and frees. Commas are the writer's job; matching each begin with
 * its end is the caller's. `key` is NULL in an array and at the top. Invalid UTF-8 becomes U+FFFD.
 */
#ifndef SERVER_JSON_WRITER_H
#define SERVER_JSON_WRITER_H

#include "server/json/buffer.h"
#include "server/json/reader.h"

struct json_writer {
    struct text_buffer text;
    bool after_value;
};

void json_begin_object(struct json_writer *writer, const char *key);
void json_end_object(struct json_writer *writer);
void json_begin_array(struct json_writer *writer, const char *key);
void json_end_array(struct json_writer *writer);
/* Ends a line of JSON Lines. */
void json_end_line(struct json_writer *writer);

/* NULL is written as null. */
void json_write_text(struct json_writer *writer, const char *key, const char *text);
void json_write_count(struct json_writer *writer, const char *key, uint64_t count);
void json_write_integer(struct json_writer *writer, const char *key, int64_t integer);
/* As a string, so that no reader rounds it. */
void json_write_amount(struct json_writer *writer, const char *key, still_amount amount);
void json_write_flag(struct json_writer *writer, const char *key, bool flag);
/* Text that is known to be JSON already. */
void json_write_raw(struct json_writer *writer, const char *key, const char *json, size_t length);
/* A value that was read, without its comments and with its numbers exact. NULL is null. */
void json_write_value(struct json_writer *writer, const char *key,
                      const struct json_document *document, const cJSON *value);

#endif
