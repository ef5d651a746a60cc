#include "server/json/writer.h"

#include <stdlib.h>
#include <string.h>

#include "server/json/amount.h"
#include "server/json/unicode.h"

static bool has_room(struct text_buffer *text, size_t extra)
{
    return (extra < text->capacity - text->length && !text->failed) || text_reserve(text, extra);
}

static inline void put(struct json_writer *writer, char byte)
{
    struct text_buffer *text = &writer->text;
    if (!has_room(text, 1))
        return;
    text->data[text->length++] = byte;
    text->data[text->length] = '\0';
}

static bool is_plain(char byte)
{
    return byte >= 0x20 && byte < 0x7f && byte != '"' && byte != '\\';
}

/* Returns the bytes used. JSON allows raw DEL and C1 controls, but a terminal might obey them. */
static size_t put_special(struct json_writer *writer, const char *text, size_t length)
{
    uint32_t character = 0;
    size_t size = utf8_decode(text, length, &character);
    if (character == 0) {
        /* No reader of the project takes \u0000, so a zero byte is replaced like an invalid one. */
        text_append(&writer->text, "\xef\xbf\xbd", 3);
    } else if (character == '"' || character == '\\' || character == '\n') {
        put(writer, '\\');
        put(writer, (char)(character == '\n' ? 'n' : character));
    } else if (character < 0xa0) {
        text_print(&writer->text, "\\u%04x", character);
    } else {
        text_append(&writer->text, text, size);
    }
    return size ? size : 1;
}

static void put_string(struct json_writer *writer, const char *text, size_t length)
{
    /* Nearly all text is plain, and is copied as it is checked. */
    struct text_buffer *buffer = &writer->text;
    if (!has_room(buffer, length + 2))
        return;
    char *copy = buffer->data + buffer->length;
    size_t at = 0;
    *copy++ = '"';
    for (; at < length && is_plain(text[at]); at++)
        copy[at] = text[at];
    copy[at] = '\0';
    buffer->length += 1 + at;
    while (at < length) {
        at += put_special(writer, text + at, length - at);
        size_t start = at;
        while (at < length && is_plain(text[at]))
            at++;
        text_append(buffer, text + start, at - start);
    }
    put(writer, '"');
}

static void begin_value(struct json_writer *writer, const char *key)
{
    if (writer->after_value)
        put(writer, ',');
    if (key) {
        put_string(writer, key, strlen(key));
        put(writer, ':');
    }
    writer->after_value = true;
}

void json_begin_object(struct json_writer *writer, const char *key)
{
    begin_value(writer, key);
    put(writer, '{');
    writer->after_value = false;
}

void json_end_object(struct json_writer *writer)
{
    put(writer, '}');
    writer->after_value = true;
}

void json_begin_array(struct json_writer *writer, const char *key)
{
    begin_value(writer, key);
    put(writer, '[');
    writer->after_value = false;
}

void json_end_array(struct json_writer *writer)
{
    put(writer, ']');
    writer->after_value = true;
}

void json_end_line(struct json_writer *writer)
{
    put(writer, '\n');
    writer->after_value = false;
}

void json_write_raw(struct json_writer *writer, const char *key, const char *json, size_t length)
{
    begin_value(writer, key);
    text_append(&writer->text, json, length);
}

static void write_word(struct json_writer *writer, const char *key, const char *word)
{
    json_write_raw(writer, key, word, strlen(word));
}

void json_write_text(struct json_writer *writer, const char *key, const char *text)
{
    if (!text) {
        write_word(writer, key, "null");
        return;
    }
    begin_value(writer, key);
    put_string(writer, text, strlen(text));
}

void json_write_count(struct json_writer *writer, const char *key, uint64_t count)
{
    char digits[AMOUNT_TEXT_SIZE];
    write_word(writer, key, amount_format(count, digits));
}

void json_write_integer(struct json_writer *writer, const char *key, int64_t integer)
{
    char digits[AMOUNT_TEXT_SIZE];
    write_word(writer, key, amount_format(integer, digits));
}

void json_write_amount(struct json_writer *writer, const char *key, still_amount amount)
{
    char digits[AMOUNT_TEXT_SIZE];
    json_write_text(writer, key, amount_format(amount, digits));
}

void json_write_flag(struct json_writer *writer, const char *key, bool flag)
{
    write_word(writer, key, flag ? "true" : "false");
}

/* The reader's depth limit bounds the recursion. */
void json_write_value(struct json_writer *writer, const char *key,
                      const struct json_document *document, const cJSON *value)
{
    if (cJSON_IsObject(value)) {
        json_begin_object(writer, key);
        for (const cJSON *member = value->child; member; member = member->next)
            json_write_value(writer, member->string, document, member);
        json_end_object(writer);
    } else if (cJSON_IsArray(value)) {
        json_begin_array(writer, key);
        for (const cJSON *element = value->child; element; element = element->next)
            json_write_value(writer, NULL, document, element);
        json_end_array(writer);
    } else if (cJSON_IsNumber(value)) {
        size_t length;
        const char *digits = json_number_text(document, value, &length);
        json_write_raw(writer, key, digits, length);
    } else if (cJSON_IsBool(value)) {
        json_write_flag(writer, key, cJSON_IsTrue(value));
    } else {
        json_write_text(writer, key, cJSON_GetStringValue(value));
    }
}
