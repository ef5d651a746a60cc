#include "server/json/scan.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "server/json/unicode.h"

/* cJSON copies a number into a buffer of this size, and fails on a longer one. */
enum { CJSON_NUMBER_BYTES = 63 };

struct level {
    bool object;
    bool inside; /* Of the member or element, and so part of a fault's path. */
    size_t index;
    size_t key;
    size_t key_length;
};

/* The text's terminator stands for its end, so one byte past any other may always be read. */
struct scanner {
    const char *text;
    size_t length;
    size_t at;
    unsigned options;
    struct json_scan *scan;
    size_t depth;
    struct level levels[JSON_DEPTH_LIMIT];
};

static bool refuse(struct scanner *scanner, const char *cause)
{
    struct json_scan *scan = scanner->scan;
    scan->fault_offset = scanner->at;
    scan->fault = cause;
    for (size_t i = 0; i < scanner->depth && scanner->levels[i].inside; i++) {
        const struct level *level = &scanner->levels[i];
        if (level->object)
            text_print(&scan->fault_path, "%s%.*s", i ? "." : "", (int)level->key_length,
                       scanner->text + level->key);
        else
            text_print(&scan->fault_path, "[%zu]", level->index);
    }
    return false;
}

/* Refuses the next character, with a better cause than `expected` where there is one. */
static bool refuse_next(struct scanner *scanner, const char *expected)
{
    uint32_t character;
    if (scanner->at == scanner->length)
        return refuse(scanner, scanner->depth ? "the text ends before the document does"
                                              : "there is no document: the text is empty");
    if (!utf8_decode(scanner->text + scanner->at, scanner->length - scanner->at, &character))
        return refuse(scanner, "invalid UTF-8; save the file as UTF-8");
    if (character == '\'' || character == 0x201c || character == 0x201d)
        return refuse(scanner, "strings and keys need straight double quotes");
    if (character == 0xa0)
        return refuse(scanner, "a no-break space; use a plain one");
    return refuse(scanner, expected);
}

static bool skip_comment(struct scanner *scanner)
{
    const char *start = scanner->text + scanner->at;
    size_t length;
    if (!(scanner->options & JSON_COMMENTS))
        return refuse(scanner, "comments are not allowed here");
    if (start[1] == '/') {
        length = strcspn(start, "\r\n");
    } else {
        const char *end = memmem(start + 2, scanner->length - scanner->at - 2, "*/", 2);
        if (!end)
            return refuse(scanner, "this comment is never closed");
        length = (size_t)(end - start) + 2;
    }
    memset(scanner->scan->plain.data + scanner->at, ' ', length);
    scanner->at += length;
    return true;
}

static bool skip_space(struct scanner *scanner)
{
    for (;;) {
        const char *next = scanner->text + scanner->at;
        if (*next == ' ' || *next == '\n' || *next == '\r' || *next == '\t')
            scanner->at++;
        else if (*next != '/' || (next[1] != '/' && next[1] != '*'))
            return true;
        else if (!skip_comment(scanner))
            return false;
    }
}

/* The value of \uXXXX, or -1. */
static long escaped_unit(const char *text)
{
    char digits[5] = {0};
    if (text[0] != '\\' || text[1] != 'u')
        return -1;
    for (size_t i = 0; i < 4; i++) {
        if (!isxdigit((unsigned char)text[2 + i]))
            return -1;
        digits[i] = text[2 + i];
    }
    return strtol(digits, NULL, 16);
}

static bool scan_escape(struct scanner *scanner)
{
    const char *escape = scanner->text + scanner->at;
    if (escape[1] && strchr("\"\\/bfnrt", escape[1])) {
        scanner->at += 2;
        return true;
    }
    long unit = escaped_unit(escape);
    if (unit < 0)
        return refuse(scanner, "invalid escape; write a backslash as \\\\");
    if (unit == 0)
        return refuse(scanner, "\\u0000 is not allowed in a string");
    if (unit >= 0xd800 && unit <= 0xdfff) {
        long low = escaped_unit(escape + 6);
        if (unit >= 0xdc00 || low < 0xdc00 || low > 0xdfff)
            return refuse(scanner, "half of a surrogate pair is not a character");
        scanner->at += 6;
    }
    scanner->at += 6;
    return true;
}

static bool scan_string(struct scanner *scanner)
{
    for (scanner->at++; scanner->text[scanner->at] != '"';) {
        const char *next = scanner->text + scanner->at;
        uint32_t character = (unsigned char)*next;
        if (character == '\\') {
            if (!scan_escape(scanner))
                return false;
        } else if (character >= 0x80) {
            size_t size = utf8_decode(next, scanner->length - scanner->at, &character);
            if (size == 0)
                return refuse(scanner, "invalid UTF-8; save the file as UTF-8");
            scanner->at += size;
        } else if (character >= 0x20) {
            scanner->at++;
        } else if (character == '\n' || character == '\r' || scanner->at == scanner->length) {
            return refuse(scanner, "the line ends inside a string");
        } else {
            return refuse(scanner, "a control character in a string must be escaped");
        }
    }
    scanner->at++;
    return true;
}

static bool accept(struct scanner *scanner, char byte)
{
    bool found = scanner->text[scanner->at] == byte;
    scanner->at += found;
    return found;
}

static bool scan_digits(struct scanner *scanner)
{
    size_t start = scanner->at;
    while (scanner->text[scanner->at] >= '0' && scanner->text[scanner->at] <= '9')
        scanner->at++;
    return scanner->at > start || refuse_next(scanner, "expected a digit");
}

static bool scan_number(struct scanner *scanner)
{
    size_t start = scanner->at;
    accept(scanner, '-');
    if (scanner->text[scanner->at] == '0' && isdigit((unsigned char)scanner->text[scanner->at + 1]))
        return refuse(scanner, "a number may not start with a zero");
    if (!scan_digits(scanner) || (accept(scanner, '.') && !scan_digits(scanner)))
        return false;
    if (accept(scanner, 'e') || accept(scanner, 'E')) {
        if (!accept(scanner, '+'))
            accept(scanner, '-');
        if (!scan_digits(scanner))
            return false;
    }
    if (scanner->at - start > CJSON_NUMBER_BYTES) {
        memset(scanner->scan->plain.data + start, ' ', scanner->at - start);
        scanner->scan->plain.data[start] = '0';
    }
    return true;
}

static bool accept_word(struct scanner *scanner, const char *word)
{
    if (strncmp(scanner->text + scanner->at, word, strlen(word)) != 0)
        return false;
    scanner->at += strlen(word);
    return true;
}

/* Scans a lone value whole, but only opens an array or an object. */
static bool scan_value(struct scanner *scanner)
{
    if (!skip_space(scanner))
        return false;
    uint32_t start = (uint32_t)scanner->at;
    char first = scanner->text[start];
    text_append(&scanner->scan->starts, &start, sizeof start);
    if (first == '"')
        return scan_string(scanner);
    if (first == '-' || (first >= '0' && first <= '9'))
        return scan_number(scanner);
    if (first != '{' && first != '[')
        return accept_word(scanner, "true") || accept_word(scanner, "false") ||
               accept_word(scanner, "null") || refuse_next(scanner, "expected a JSON value");

    _Static_assert(JSON_DEPTH_LIMIT == 128, "the message below gives the limit");
    if (scanner->depth == JSON_DEPTH_LIMIT)
        return refuse(scanner, "nested more than 128 levels deep");
    scanner->levels[scanner->depth++] = (struct level){.object = first == '{'};
    if (scanner->depth > scanner->scan->depth)
        scanner->scan->depth = scanner->depth;
    scanner->at++;
    return true;
}

static bool scan_key(struct scanner *scanner, struct level *level)
{
    if (scanner->text[scanner->at] != '"')
        return refuse_next(scanner, "expected a key in double quotes");
    level->key = scanner->at + 1;
    if (!scan_string(scanner))
        return false;
    level->key_length = scanner->at - 1 - level->key;
    level->inside = true;
    return skip_space(scanner) &&
           (accept(scanner, ':') || refuse_next(scanner, "expected ':' after the key"));
}

/* Closes the innermost array or object, or goes on to its next value. */
static bool scan_step(struct scanner *scanner)
{
    struct level *level = &scanner->levels[scanner->depth - 1];
    char closer = level->object ? '}' : ']';
    bool first = !level->inside;
    level->inside = false;
    if (!skip_space(scanner))
        return false;
    if (accept(scanner, closer)) {
        scanner->depth--;
        return true;
    }
    if (!first) {
        size_t comma = scanner->at;
        if (!accept(scanner, ','))
            return refuse_next(scanner,
                               level->object ? "expected ',' or '}'" : "expected ',' or ']'");
        if (!skip_space(scanner))
            return false;
        if (scanner->text[scanner->at] == closer) {
            scanner->at = comma;
            return refuse(scanner, "nothing follows this comma; remove it");
        }
        level->index++;
    }
    if (level->object && !scan_key(scanner, level))
        return false;
    level->inside = true;
    return scan_value(scanner);
}

bool json_scan(const char *text, size_t length, unsigned options, struct json_scan *scan)
{
    struct scanner scanner = {.text = text, .length = length, .options = options, .scan = scan};
    *scan = (struct json_scan){0};
    text_append(&scan->plain, text, length);
    if (scan->plain.failed || !scan_value(&scanner))
        return false;
    while (scanner.depth > 0)
        if (!scan_step(&scanner))
            return false;
    if (!skip_space(&scanner))
        return false;
    if (scanner.at < length)
        return refuse(&scanner, "unexpected text after the end of the document");
    return !scan->starts.failed;
}

void json_scan_free(struct json_scan *scan)
{
    text_free(&scan->plain);
    text_free(&scan->starts);
    text_free(&scan->fault_path);
}

struct json_place json_place_after(struct json_place place, const char *text, size_t length)
{
    for (size_t at = 0; at < length; at++) {
        if (text[at] == '\n' || (text[at] == '\r' && text[at + 1] != '\n'))
            place = (struct json_place){place.line + 1, 1};
        else if ((text[at] & 0xc0) != 0x80)
            place.column++;
    }
    return place;
}
