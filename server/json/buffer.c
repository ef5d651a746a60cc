#include "server/json/buffer.h"

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

bool text_reserve(struct text_buffer *buffer, size_t extra)
{
    if (buffer->failed)
        return false;
    if (buffer->data && extra < buffer->capacity - buffer->length)
        return true;
    size_t capacity = buffer->capacity ? buffer->capacity * 2 : 128;
    if (capacity <= buffer->length + extra)
        capacity = buffer->length + extra + 1;
    char *data = extra < SIZE_MAX / 2 ? realloc(buffer->data, capacity) : NULL;
    if (!data) {
        buffer->failed = true;
        return false;
    }
    data[buffer->length] = '\0';
    buffer->data = data;
    buffer->capacity = capacity;
    return true;
}

void text_append(struct text_buffer *buffer, const void *bytes, size_t length)
{
    if (!text_reserve(buffer, length) || length == 0)
        return;
    memcpy(buffer->data + buffer->length, bytes, length);
    buffer->length += length;
    buffer->data[buffer->length] = '\0';
}

void text_vprint(struct text_buffer *buffer, const char *format, va_list arguments)
{
    size_t wanted = 0;
    while (text_reserve(buffer, wanted)) {
        size_t room = buffer->capacity - buffer->length;
        va_list copy;
        va_copy(copy, arguments);
        int length = vsnprintf(buffer->data + buffer->length, room, format, copy);
        va_end(copy);
        if (length >= 0 && (size_t)length < room) {
            buffer->length += (size_t)length;
            return;
        }
        buffer->data[buffer->length] = '\0';
        buffer->failed = length < 0;
        wanted = (size_t)length;
    }
}

void text_print(struct text_buffer *buffer, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    text_vprint(buffer, format, arguments);
    va_end(arguments);
}

const char *text_string(const struct text_buffer *buffer)
{
    return buffer->data ? buffer->data : "";
}

void text_clear(struct text_buffer *buffer)
{
    buffer->length = 0;
    buffer->failed = false;
    if (buffer->data)
        buffer->data[0] = '\0';
}

char *text_take(struct text_buffer *buffer)
{
    char *text = NULL;
    if (text_reserve(buffer, 0)) {
        text = buffer->data;
        buffer->data = NULL;
    }
    text_free(buffer);
    return text;
}

void text_free(struct text_buffer *buffer)
{
    free(buffer->data);
    *buffer = (struct text_buffer){0};
}
