/* UTF-8 and UTF-16, and users' text made safe for a terminal or a log. */
#ifndef SERVER_JSON_UNICODE_H
#define SERVER_JSON_UNICODE_H

#include <stdint.h>
#include <stdio.h>

#include "server/json/buffer.h"

/* The bytes of the character that `text` starts with, or 0 if it is invalid or `length` is 0. */
size_t utf8_decode(const char *text, size_t length, uint32_t *character);
bool utf8_valid(const char *text, size_t length);

enum text_encoding { TEXT_UTF8, TEXT_UTF16_LITTLE, TEXT_UTF16_BIG, TEXT_UTF32 };

/* Tells from the first four bytes of text that starts with ASCII. `mark` gets the length of the
 * byte-order mark. */
enum text_encoding text_detect_encoding(const void *bytes, size_t length, size_t *mark);
/* Appends UTF-16 as UTF-8, and returns the bytes used: a character that is cut off is left. A lone
 * surrogate becomes a byte that is invalid in UTF-8, so that it is refused in its place. */
size_t text_append_utf16(struct text_buffer *buffer, const void *bytes, size_t length,
                         enum text_encoding encoding);

/* These spell out control characters (newlines too), direction overrides and invalid bytes, as \n,
 * \x1b or \u202e. Text that has been through them goes through again unchanged. */
void terminal_append(struct text_buffer *buffer, const char *text, size_t length);
void terminal_print(FILE *file, const char *text);
/* Cuts the text short with "..." if need be. `size` is at least 4. Returns `safe`. */
char *terminal_copy(char *safe, size_t size, const char *text);

#endif
