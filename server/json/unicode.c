#include "server/json/unicode.h"

#include <string.h>

size_t utf8_decode(const char *text, size_t length, uint32_t *character)
{
    static const uint32_t smallest[] = {0, 0, 0x80, 0x800, 0x10000};
    const unsigned char *bytes = (const unsigned char *)text;
    if (length == 0)
        return 0;
    if (bytes[0] < 0x80) {
        *character = bytes[0];
        return 1;
    }
    size_t size = bytes[0] >= 0xf0 ? 4 : bytes[0] >= 0xe0 ? 3 : 2;
    if (bytes[0] < 0xc0 || bytes[0] > 0xf4 || size > length)
        return 0;
    uint32_t value = bytes[0] & (0x7fU >> size);
    for (size_t i = 1; i < size; i++) {
        if ((bytes[i] & 0xc0) != 0x80)
            return 0;
        value = value << 6 | (bytes[i] & 0x3fU);
    }
    if (value < smallest[size] || value > 0x10ffff || (value >= 0xd800 && value <= 0xdfff))
        return 0;
    *character = value;
    return size;
}

bool utf8_valid(const char *text, size_t length)
{
    for (size_t at = 0; at < length;) {
        uint32_t character;
        size_t size = utf8_decode(text + at, length - at, &character);
        if (size == 0)
            return false;
        at += size;
    }
    return true;
}

static void append_character(struct text_buffer *buffer, uint32_t character)
{
    static const unsigned char lead[] = {0, 0, 0xc0, 0xe0, 0xf0};
    unsigned char bytes[4];
    size_t size = character < 0x80 ? 1 : character < 0x800 ? 2 : character < 0x10000 ? 3 : 4;
    for (size_t i = size - 1; i > 0; i--, character >>= 6)
        bytes[i] = (unsigned char)(0x80 | (character & 0x3f));
    bytes[0] = (unsigned char)(lead[size] | character);
    text_append(buffer, bytes, size);
}

enum text_encoding text_detect_encoding(const void *bytes, size_t length, size_t *mark)
{
    const unsigned char *start = bytes;
    *mark = 0;
    if (length >= 4 && (!memcmp(start, "\xff\xfe\0\0", 4) || !memcmp(start, "\0\0\xfe\xff", 4)))
        return TEXT_UTF32;
    if (length >= 3 && !memcmp(start, "\xef\xbb\xbf", 3)) {
        *mark = 3;
        return TEXT_UTF8;
    }
    if (length < 2)
        return TEXT_UTF8;
    if (!memcmp(start, "\xff\xfe", 2) || !memcmp(start, "\xfe\xff", 2)) {
        *mark = 2;
        return start[0] == 0xff ? TEXT_UTF16_LITTLE : TEXT_UTF16_BIG;
    }
    if (!start[0] == !start[1])
        return TEXT_UTF8;
    return start[0] ? TEXT_UTF16_LITTLE : TEXT_UTF16_BIG;
}

static uint32_t utf16_unit(const unsigned char *bytes, enum text_encoding encoding)
{
    return encoding == TEXT_UTF16_BIG ? (uint32_t)bytes[0] << 8 | bytes[1]
                                      : (uint32_t)bytes[1] << 8 | bytes[0];
}

size_t text_append_utf16(struct text_buffer *buffer, const void *bytes, size_t length,
                         enum text_encoding encoding)
{
    const unsigned char *units = bytes;
    size_t at = 0;
    for (; at + 2 <= length; at += 2) {
        uint32_t character = utf16_unit(units + at, encoding);
        if ((character & 0xfc00) == 0xd800) {
            if (at + 4 > length)
                break;
            uint32_t low = utf16_unit(units + at + 2, encoding);
            if ((low & 0xfc00) == 0xdc00) {
                character = 0x10000 + ((character & 0x3ff) << 10 | (low & 0x3ff));
                at += 2;
            }
        }
        if (character >= 0xd800 && character <= 0xdfff)
            text_append(buffer, "\xff", 1);
        else
            append_character(buffer, character);
    }
    return at;
}

/* C1 controls, line and paragraph separators, and the marks that reorder what is shown. */
static bool disturbs_display(uint32_t character)
{
    return (character >= 0x80 && character < 0xa0) ||
           (character >= 0x2028 && character <= 0x202e) ||
           (character >= 0x2066 && character <= 0x2069);
}

enum { SAFE_CHARACTER_SIZE = 8 };

/* Writes the safe form of the first character, and returns how many bytes that character had. */
static size_t make_safe(const char *text, size_t length, char safe[SAFE_CHARACTER_SIZE])
{
    uint32_t character = 0;
    size_t size = utf8_decode(text, length, &character);
    if (character == '\n' || character == '\r' || character == '\t') {
        memcpy(safe, character == '\n' ? "\\n" : character == '\r' ? "\\r" : "\\t", 3);
    } else if (character < 0x20 || character == 0x7f) {
        snprintf(safe, SAFE_CHARACTER_SIZE, "\\x%02x", (unsigned char)text[0]);
    } else if (disturbs_display(character)) {
        snprintf(safe, SAFE_CHARACTER_SIZE, "\\u%04x", character & 0xffff);
    } else {
        memcpy(safe, text, size);
        safe[size] = '\0';
    }
    return size ? size : 1;
}

void terminal_append(struct text_buffer *buffer, const char *text, size_t length)
{
    for (size_t at = 0; at < length;) {
        size_t start = at;
        while (at < length && text[at] >= 0x20 && text[at] < 0x7f)
            at++;
        text_append(buffer, text + start, at - start);
        if (at < length) {
            char safe[SAFE_CHARACTER_SIZE];
            at += make_safe(text + at, length - at, safe);
            text_append(buffer, safe, strlen(safe));
        }
    }
}

void terminal_print(FILE *file, const char *text)
{
    size_t length = strlen(text);
    for (size_t at = 0; at < length;) {
        char safe[SAFE_CHARACTER_SIZE];
        at += make_safe(text + at, length - at, safe);
        fputs(safe, file);
    }
}

char *terminal_copy(char *safe, size_t size, const char *text)
{
    size_t length = strlen(text);
    size_t used = 0;
    size_t room_for_dots = 0;
    for (size_t at = 0; at < length;) {
        char piece[SAFE_CHARACTER_SIZE];
        at += make_safe(text + at, length - at, piece);
        size_t piece_length = strlen(piece);
        if (used + piece_length >= size) {
            memcpy(safe + room_for_dots, "...", 4);
            return safe;
        }
        memcpy(safe + used, piece, piece_length + 1);
        used += piece_length;
        if (used + 4 <= size)
            room_for_dots = used;
    }
    safe[used] = '\0';
    return safe;
}
