#include "server/json/stream.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "server/json/scan.h"
#include "server/json/unicode.h"

struct json_stream {
    char *name;
    int descriptor;
    bool encoding_known;
    enum text_encoding encoding;
    bool at_end;
    bool began; /* A document has been returned. */
    const char *failure;

    /* Bytes read but not yet decoded: too few to tell the encoding, or a cut-off character. */
    char raw[65536];
    size_t raw_length;

    struct text_buffer text;
    size_t start; /* Of what is unread in `text`. */
    struct json_place place;
};

struct json_stream *json_stream_open(const char *name, int descriptor)
{
    struct json_stream *stream = calloc(1, sizeof *stream);
    if (!stream)
        return NULL;
    stream->name = strdup(name);
    stream->descriptor = descriptor;
    stream->place = (struct json_place){1, 1};
    if (stream->name && text_reserve(&stream->text, 0))
        return stream;
    json_stream_close(stream);
    return NULL;
}

void json_stream_close(struct json_stream *stream)
{
    if (!stream)
        return;
    text_free(&stream->text);
    free(stream->name);
    free(stream);
}

static void decode(struct json_stream *stream)
{
    size_t used = 0;
    if (!stream->encoding_known) {
        if (stream->raw_length < 4 && !stream->at_end)
            return;
        stream->encoding = text_detect_encoding(stream->raw, stream->raw_length, &used);
        stream->encoding_known = true;
    }
    if (stream->encoding == TEXT_UTF32) {
        stream->failure = JSON_UTF32_REFUSAL;
    } else if (stream->encoding == TEXT_UTF8) {
        text_append(&stream->text, stream->raw + used, stream->raw_length - used);
        used = stream->raw_length;
    } else {
        used += text_append_utf16(&stream->text, stream->raw + used, stream->raw_length - used,
                                  stream->encoding);
    }
    stream->raw_length -= used;
    memmove(stream->raw, stream->raw + used, stream->raw_length);
    if (stream->at_end && stream->raw_length > 0)
        text_append(&stream->text, "\xff", 1);
}

static void read_more(struct json_stream *stream)
{
    struct text_buffer *text = &stream->text;
    if (stream->start > 0) {
        text->length -= stream->start;
        memmove(text->data, text->data + stream->start, text->length + 1);
        stream->start = 0;
    }
    ssize_t count = read(stream->descriptor, stream->raw + stream->raw_length,
                         sizeof stream->raw - stream->raw_length);
    if (count < 0) {
        if (errno != EINTR)
            stream->failure = strerror(errno);
        return;
    }
    stream->raw_length += (size_t)count;
    stream->at_end = count == 0;
    decode(stream);
    if (text->failed)
        stream->failure = "out of memory";
    else if (text->length > JSON_DOCUMENT_BYTES_LIMIT)
        stream->failure = JSON_SIZE_REFUSAL;
}

/* The unread byte at this offset, or -1 if there will be none. */
static inline int peek(struct json_stream *stream, size_t offset)
{
    while (stream->start + offset >= stream->text.length) {
        if (stream->at_end || stream->failure)
            return -1;
        read_more(stream);
    }
    return (unsigned char)stream->text.data[stream->start + offset];
}

static void consume(struct json_stream *stream, size_t length)
{
    stream->place = json_place_after(stream->place, stream->text.data + stream->start, length);
    stream->start += length;
}

/* Files that were joined bring their byte-order marks along. */
static void skip_between_documents(struct json_stream *stream)
{
    for (;;) {
        int next = peek(stream, 0);
        if (next == '\r')
            consume(stream, peek(stream, 1) == '\n' ? 2 : 1);
        else if (next == ' ' || next == '\t' || next == '\n')
            consume(stream, 1);
        else if (next == 0xef && peek(stream, 1) == 0xbb && peek(stream, 2) == 0xbf)
            stream->start += 3;
        else
            return;
    }
}

/* Only matches brackets. If the text is not JSON, it covers at least the first fault. */
static size_t measure_document(struct json_stream *stream)
{
    size_t length = 0;
    size_t depth = 0;
    bool in_string = false;
    bool escaped = false;
    for (int next; (next = peek(stream, length)) >= 0;) {
        length++;
        if (next == 0 || (next == '\n' && (in_string || depth == 0)))
            break;
        if (in_string) {
            in_string = escaped || next != '"';
            escaped = !escaped && next == '\\';
        } else if (next == '"') {
            in_string = true;
        } else if (next == '{' || next == '[') {
            depth++;
        } else if ((next == '}' || next == ']') && depth-- <= 1) {
            break;
        }
    }
    return length;
}

int json_stream_next(struct json_stream *stream, struct json_document **document,
                     struct json_error *error)
{
    *document = NULL;
    skip_between_documents(stream);
    int first = peek(stream, 0);
    size_t length = measure_document(stream);
    if (stream->failure) {
        json_refuse_file(error, stream->name, stream->failure);
        return -1;
    }
    if (length == 0)
        return 0;
    if (stream->began && first != '{' && first != '[') {
        char name[sizeof error->message / 2];
        snprintf(error->message, sizeof error->message,
                 "%s:%zu:%zu: unexpected text after the end of the document",
                 terminal_copy(name, sizeof name, stream->name), stream->place.line,
                 stream->place.column);
        return -1;
    }
    struct text_buffer text = {0};
    text_append(&text, stream->text.data + stream->start, length);
    *document = json_parse_text(stream->name, stream->place, &text, 0, error);
    consume(stream, length);
    stream->began = true;
    return *document ? 1 : -1;
}
