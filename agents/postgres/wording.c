#include "agents/postgres/wording.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "agents/wire/bytes.h"

enum { LONGEST_CHARACTER = 4 };

/* The size of the printable character that the text begins with, or 0. */
static size_t printable_size(const uint8_t *text)
{
    if (text[0] < 0x80)
        return text[0] >= ' ' && text[0] != 0x7f;
    if (text[0] == 0xc2 && text[1] < 0xa0)
        return 0;
    for (size_t size = 2; size <= LONGEST_CHARACTER && text[size - 1] != '\0'; size++)
        if (wire_span_is_text((struct wire_span){text, size}))
            return size;
    return 0;
}

struct words words_within(const char *raw, size_t size)
{
    static const char ellipsis[] = "...";
    struct words words;
    size_t length = 0;
    bool spaced = false;
    for (const uint8_t *next = (const uint8_t *)raw; *next != '\0';) {
        if (isspace(*next)) {
            spaced = length > 0;
            next++;
            continue;
        }
        size_t printable = printable_size(next), step = printable ? printable : 1;
        if (length + spaced + step + sizeof ellipsis > size) {
            memcpy(words.text + length, ellipsis, sizeof ellipsis);
            return words;
        }
        if (spaced)
            words.text[length++] = ' ';
        spaced = false;
        memcpy(words.text + length, printable ? (const char *)next : "?", step);
        length += step;
        next += step;
    }
    words.text[length] = '\0';
    return words;
}

__attribute__((format(printf, 1, 0))) static struct words print(const char *format,
                                                                va_list arguments)
{
    char raw[2 * WORDS_SIZE];
    vsnprintf(raw, sizeof raw, format, arguments);
    return words_within(raw, WORDS_SIZE);
}

struct words words_of(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    struct words words = print(format, arguments);
    va_end(arguments);
    return words;
}

void words_tell(const char *server, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    struct words message = print(format, arguments);
    va_end(arguments);
    fprintf(stderr, "stillpoint: %s: %s\n", server, message.text);
}
