#include "server/trace/log_text.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "server/json/unicode.h"
#include "server/trace/limits.h"

enum { BLOCK_BYTES = 65536, BYTE_ORDER_MARK = 0xfeff };

static bool check_size(const struct text_buffer *text, struct trace_error *error)
{
    if (text->failed)
        return trace_refuse(error, 0, "out of memory");
    return text->length <= LIMIT_TRACE_LOG_BYTES ||
           trace_refuse(error, 0, "a log may have at most %d GB",
                        (int)(LIMIT_TRACE_LOG_BYTES >> 30));
}

static bool read_all(struct text_buffer *text, int descriptor, struct trace_error *error)
{
    char block[BLOCK_BYTES];
    text_reserve(text, 0);
    while (check_size(text, error)) {
        ssize_t count = read(descriptor, block, sizeof block);
        if (count == 0)
            return true;
        if (count > 0)
            text_append(text, block, (size_t)count);
        else if (errno != EINTR)
            return trace_refuse(error, 0, "%s", strerror(errno));
    }
    return false;
}

static void replace(struct text_buffer *text, struct text_buffer *with)
{
    text_reserve(with, 0);
    text_free(text);
    *text = *with;
}

/* How many bytes at the start need no change. */
static size_t measure_clean(const char *text, size_t length)
{
    size_t at = 0;
    while (at < length) {
        uint32_t character = (unsigned char)text[at];
        size_t size = character < 0x80 ? 1 : utf8_decode(text + at, length - at, &character);
        if (size == 0 || character == 0 || character == '\r' || character == BYTE_ORDER_MARK)
            break;
        at += size;
    }
    return at;
}

static size_t last_line(const struct text_buffer *text)
{
    size_t line = 1;
    for (size_t at = 0; at < text->length; at++)
        line += text->data[at] == '\n';
    return line;
}

static void spell_out(struct text_buffer *text, char byte, size_t *invalid_line)
{
    if (byte != 0 && *invalid_line == 0)
        *invalid_line = last_line(text);
    text_print(text, "\\x%02x", (unsigned char)byte);
}

/* Files that were joined bring their byte-order marks along, so those go wherever they are. */
static void clean(struct text_buffer *text, size_t *invalid_line)
{
    size_t run = measure_clean(text->data, text->length);
    if (run == text->length)
        return;
    struct text_buffer cleaned = {0};
    for (const char *at = text->data, *end = at + text->length;;) {
        text_append(&cleaned, at, run);
        at += run;
        if (at == end || cleaned.length > LIMIT_TRACE_LOG_BYTES)
            break;
        if (*at == '\r')
            text_append(&cleaned, "\n", at[1] != '\n');
        else if (strncmp(at, "\xef\xbb\xbf", 3) == 0)
            at += 2;
        else
            spell_out(&cleaned, *at, invalid_line);
        at++;
        run = measure_clean(at, (size_t)(end - at));
    }
    replace(text, &cleaned);
}

bool log_text_read(struct text_buffer *text, int descriptor, size_t *invalid_line,
                   struct trace_error *error)
{
    if (!read_all(text, descriptor, error))
        return false;
    size_t mark = 0;
    enum text_encoding encoding = text_detect_encoding(text->data, text->length, &mark);
    if (encoding == TEXT_UTF32)
        return trace_refuse(error, 0, "the file is in UTF-32; save it as UTF-8");
    if (encoding != TEXT_UTF8) {
        struct text_buffer decoded = {0};
        size_t length = text->length - mark;
        if (text_append_utf16(&decoded, text->data + mark, length, encoding) < length)
            text_append(&decoded, "\xff", 1);
        replace(text, &decoded);
    }
    if (!text->failed)
        clean(text, invalid_line);
    return check_size(text, error);
}
