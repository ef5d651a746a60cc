/* Text that grows. A zeroed buffer is empty. Once memory runs out, `failed` stays set and appending
 * does nothing, so check it once at the end. */
#ifndef SERVER_JSON_BUFFER_H
#define SERVER_JSON_BUFFER_H

#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>

struct text_buffer {
    char *data; /* From malloc, and terminated; NULL until something is appended. */
    size_t length;
    size_t capacity;
    bool failed;
};

/* Makes room for `extra` more bytes and the terminator. */
bool text_reserve(struct text_buffer *buffer, size_t extra);
void text_append(struct text_buffer *buffer, const void *bytes, size_t length);
void text_print(struct text_buffer *buffer, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
void text_vprint(struct text_buffer *buffer, const char *format, va_list arguments)
    __attribute__((format(printf, 2, 0)));
/* Never NULL. */
const char *text_string(const struct text_buffer *buffer);
/* Empties it and forgets a failure, but keeps the memory. */
void text_clear(struct text_buffer *buffer);
/* Hands the text to the caller to free, or NULL after a failure, and zeroes the buffer. */
char *text_take(struct text_buffer *buffer);
void text_free(struct text_buffer *buffer);

#endif
