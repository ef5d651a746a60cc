#include "server/json/reader.h"

#include <errno.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#include "server/json/scan.h"
#include "server/json/unicode.h"

struct json_document {
    char *name;
    struct json_place origin;
    struct text_buffer text;
    cJSON *root;
    size_t depth;
    bool failed;
    struct json_error fault;
};

/* Every cJSON parse writes one global. */
static pthread_mutex_t cjson_lock = PTHREAD_MUTEX_INITIALIZER;

/* Each part of a message has its own share, so that a long name cannot crowd out the cause. */
enum { NAME_SHARE = 360, PATH_SHARE = 200, CAUSE_SHARE = 400 };

void json_refuse_file(struct json_error *error, const char *name, const char *cause)
{
    char safe_name[NAME_SHARE];
    snprintf(error->message, sizeof error->message, "%s: %s",
             terminal_copy(safe_name, sizeof safe_name, name), cause);
}

static void record_fault(struct json_document *document, size_t offset, const char *path,
                         const char *cause)
{
    char safe_name[NAME_SHARE], safe_path[PATH_SHARE], safe_cause[CAUSE_SHARE];
    struct json_place place = json_place_after(document->origin, document->text.data, offset);
    snprintf(document->fault.message, sizeof document->fault.message, "%s:%zu:%zu: %s%s%s",
             terminal_copy(safe_name, sizeof safe_name, document->name), place.line, place.column,
             terminal_copy(safe_path, sizeof safe_path, path), *path ? ": " : "",
             terminal_copy(safe_cause, sizeof safe_cause, cause));
    document->failed = true;
}

/* A value lies in the last child that starts no later than it does. */
static void find_path(const cJSON *parent, const cJSON *value, struct text_buffer *path)
{
    while (parent != value && parent->child) {
        const cJSON *child = parent->child;
        size_t index = 0;
        for (; child->next && child->next->valueint <= value->valueint; child = child->next)
            index++;
        if (child->string)
            text_print(path, "%s%s", path->length ? "." : "", child->string);
        else
            text_print(path, "[%zu]", index);
        parent = child;
    }
}

bool json_fail(struct json_document *document, const cJSON *value, const char *format, ...)
{
    if (document->failed)
        return false;
    if (!value)
        value = document->root;
    struct text_buffer path = {0};
    char cause[2 * CAUSE_SHARE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    find_path(document->root, value, &path);
    record_fault(document, (size_t)value->valueint, text_string(&path), cause);
    text_free(&path);
    return false;
}

bool json_failed(const struct json_document *document, struct json_error *error)
{
    if (document->failed && error)
        *error = document->fault;
    return document->failed;
}

struct member {
    const cJSON *value;
};

static int compare_members(const void *left, const void *right)
{
    const cJSON *first = ((const struct member *)left)->value;
    const cJSON *second = ((const struct member *)right)->value;
    int order = strcmp(first->string, second->string);
    return order ? order : first->valueint - second->valueint;
}

static void refuse_equal_keys(struct json_document *document, const cJSON *object,
                              struct text_buffer *scratch)
{
    if (!object->child || !object->child->next)
        return;
    scratch->length = 0;
    for (struct member member = {object->child}; member.value; member.value = member.value->next)
        text_append(scratch, &member, sizeof member);
    if (scratch->failed) {
        json_fail(document, object, "out of memory");
        return;
    }
    struct member *members = (struct member *)scratch->data;
    size_t count = scratch->length / sizeof *members;
    qsort(members, count, sizeof *members, compare_members);
    for (size_t i = 1; i < count; i++)
        if (!strcmp(members[i - 1].value->string, members[i].value->string))
            json_fail(document, members[i].value, "duplicate key \"%s\"", members[i].value->string);
}

/* The scan's depth limit bounds the recursion of these two. */
static const uint32_t *attach_starts(cJSON *value, const uint32_t *start)
{
    value->valueint = (int)*start++;
    for (cJSON *child = value->child; child; child = child->next)
        start = attach_starts(child, start);
    return start;
}

static void check_keys(struct json_document *document, const cJSON *value,
                       struct text_buffer *scratch)
{
    if (cJSON_IsObject(value))
        refuse_equal_keys(document, value, scratch);
    for (const cJSON *child = value->child; child; child = child->next)
        if (child->child)
            check_keys(document, child, scratch);
}

static void build_tree(struct json_document *document, unsigned options)
{
    struct json_scan scan;
    if (json_scan(document->text.data, document->text.length, options, &scan)) {
        pthread_mutex_lock(&cjson_lock);
        document->root = cJSON_ParseWithLength(scan.plain.data, scan.plain.length + 1);
        pthread_mutex_unlock(&cjson_lock);
    } else if (scan.fault) {
        record_fault(document, scan.fault_offset, text_string(&scan.fault_path), scan.fault);
    }
    if (document->root) {
        struct text_buffer scratch = {0};
        document->depth = scan.depth;
        attach_starts(document->root, (const uint32_t *)scan.starts.data);
        check_keys(document, document->root, &scratch);
        text_free(&scratch);
    }
    json_scan_free(&scan);
}

struct json_document *json_parse_text(const char *name, struct json_place origin,
                                      struct text_buffer *text, unsigned options,
                                      struct json_error *error)
{
    struct json_document *document = calloc(1, sizeof *document);
    bool too_large = text->length > JSON_DOCUMENT_BYTES_LIMIT;
    if (document && !too_large && text_reserve(text, 0)) {
        document->name = strdup(name);
        document->origin = origin;
        document->text = *text;
        *text = (struct text_buffer){0};
        if (document->name)
            build_tree(document, options);
        if (document->root && !document->failed)
            return document;
    }
    if (!document || !json_failed(document, error))
        json_refuse_file(error, name, too_large ? JSON_SIZE_REFUSAL : "out of memory");
    text_free(text);
    json_free(document);
    return NULL;
}

struct json_document *json_parse(const char *name, const void *bytes, size_t length,
                                 unsigned options, struct json_error *error)
{
    struct text_buffer text = {0};
    size_t mark;
    enum text_encoding encoding = text_detect_encoding(bytes, length, &mark);
    if (encoding == TEXT_UTF32) {
        json_refuse_file(error, name, JSON_UTF32_REFUSAL);
        return NULL;
    }
    const char *body = length ? (const char *)bytes + mark : "";
    if (encoding == TEXT_UTF8)
        text_append(&text, body, length - mark);
    else if (text_append_utf16(&text, body, length - mark, encoding) < length - mark)
        text_append(&text, "\xff", 1);
    return json_parse_text(name, (struct json_place){1, 1}, &text, options, error);
}

struct json_document *json_load(const char *path, unsigned options, struct json_error *error)
{
    FILE *file = fopen(path, "rbe");
    if (!file) {
        json_refuse_file(error, path, strerror(errno));
        return NULL;
    }
    struct json_document *document = NULL;
    struct text_buffer bytes = {0};
    while (!feof(file) && !ferror(file) && !bytes.failed &&
           bytes.length <= JSON_DOCUMENT_BYTES_LIMIT) {
        char block[16384];
        text_append(&bytes, block, fread(block, 1, sizeof block, file));
    }
    if (ferror(file) || bytes.failed)
        json_refuse_file(error, path, strerror(errno));
    else if (!feof(file))
        json_refuse_file(error, path, JSON_SIZE_REFUSAL);
    else
        document = json_parse(path, bytes.data, bytes.length, options, error);
    text_free(&bytes);
    fclose(file);
    return document;
}

void json_free(struct json_document *document)
{
    if (!document)
        return;
    cJSON_Delete(document->root);
    text_free(&document->text);
    free(document->name);
    free(document);
}

const cJSON *json_root(const struct json_document *document)
{
    return document->root;
}

size_t json_depth(const struct json_document *document)
{
    return document->depth;
}

const char *json_number_text(const struct json_document *document, const cJSON *number,
                             size_t *length)
{
    const char *text = document->text.data + number->valueint;
    *length = strspn(text, "0123456789+-.eE");
    return text;
}
