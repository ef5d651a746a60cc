#include "server/config/fields.h"

#include <stdlib.h>
#include <string.h>

#include "agents/wire/limits.h"
#include "server/config/memory.h"
#include "server/config/suggestion.h"
#include "server/config/units.h"
#include "server/json/buffer.h"

void *reading_allocate(struct reading *reading, const cJSON *place, size_t count, size_t size)
{
    void *memory = config_allocate(reading->config, count, size);
    if (!memory)
        json_fail(reading->document, place, "out of memory");
    return memory;
}

/* The first `head_length` bytes of `head`, then `tail`. */
static const char *join(struct reading *reading, const cJSON *place, const char *head,
                        size_t head_length, const char *tail)
{
    size_t tail_size = strlen(tail) + 1;
    char *text = reading_allocate(reading, place, head_length + tail_size, 1);
    if (text)
        memcpy(mempcpy(text, head, head_length), tail, tail_size);
    return text;
}

const char *reading_name(struct reading *reading, const cJSON *place, const char *name)
{
    if (*name && strlen(name) <= LIMIT_NAME_BYTES)
        return join(reading, place, "", 0, name);
    json_fail(reading->document, place, "a name takes 1 to %d bytes", LIMIT_NAME_BYTES);
    return NULL;
}

static bool has_key(const struct field *fields, const char *key)
{
    for (; fields && fields->key; fields++)
        if (strcmp(fields->key, key) == 0)
            return true;
    return false;
}

/* Says where a key belongs, if another table near the top has it. */
static void append_home(struct text_buffer *advice, const struct field *top, const char *key)
{
    if (has_key(top, key))
        text_print(advice, "it belongs at the top level");
    for (const struct field *field = top; field->key; field++)
        if (has_key(field->fields, key))
            text_print(advice, "%s%s\"%s\"", advice->length ? " or " : "it belongs ",
                       field->by_name ? "in an entry of " : "in ", field->key);
}

static bool refuse_key(struct reading *reading, const struct field *fields, const cJSON *member)
{
    struct suggestion suggestion = {.typed = member->string};
    for (const struct field *field = fields; field->key; field++)
        suggestion_consider(&suggestion, field->key);

    struct text_buffer advice = {0};
    append_home(&advice, reading->top, member->string);
    if (advice.length == 0 && suggestion.best)
        text_print(&advice, "did you mean \"%s\"?", suggestion.best);
    if (advice.length == 0)
        for (const struct field *field = fields; field->key; field++)
            text_print(&advice, "%s%s", field == fields ? "the keys here are " : ", ", field->key);
    json_fail(reading->document, member, "unknown key; %s", text_string(&advice));
    text_free(&advice);
    return false;
}

bool fields_read(struct reading *reading, const struct field *fields, const cJSON *object,
                 void *target)
{
    if (!json_object(reading->document, object))
        return false;
    for (const cJSON *member = object->child; member; member = member->next)
        if (!has_key(fields, member->string))
            return refuse_key(reading, fields, member);
    for (const struct field *field = fields; field->key; field++) {
        const cJSON *value = json_member(object, field->key);
        if (value && !field->read(reading, field, value, (char *)target + field->offset))
            return false;
    }
    return true;
}

bool field_object(struct reading *reading, const struct field *field, const cJSON *value,
                  void *target)
{
    return fields_read(reading, field->fields, value, target);
}

bool field_flag(struct reading *reading, const struct field *field, const cJSON *value,
                void *target)
{
    (void)field;
    *(bool *)target = json_flag(reading->document, value, false);
    return !json_failed(reading->document, NULL);
}

static bool read_quantity(struct reading *reading, const struct field *field, const cJSON *value,
                          enum units_kind kind, uint64_t *target)
{
    struct json_document *document = reading->document;
    if (kind == UNITS_COUNT)
        *target = json_count(document, value, 0);
    else if (cJSON_IsNumber(value) && json_real(document, value, 1) == 0)
        *target = 0;
    else if (cJSON_IsNumber(value))
        return json_fail(document, value, "a unit is needed: write %s", units_describe(kind));
    else if (!cJSON_IsString(value))
        return json_fail(document, value, "expected %s", units_describe(kind));
    else if (!units_parse(kind, value->valuestring, target))
        return json_fail(document, value, "\"%.100s\" is not %s", value->valuestring,
                         units_describe(kind));

    if (*target < field->minimum)
        json_fail(document, value, "must be at least %s", units_format(kind, field->minimum).text);
    if (field->maximum && *target > field->maximum)
        json_fail(document, value, "must be at most %s", units_format(kind, field->maximum).text);
    return !json_failed(document, NULL);
}

bool field_count(struct reading *reading, const struct field *field, const cJSON *value,
                 void *target)
{
    return read_quantity(reading, field, value, UNITS_COUNT, target);
}

bool field_duration(struct reading *reading, const struct field *field, const cJSON *value,
                    void *target)
{
    return read_quantity(reading, field, value, UNITS_DURATION, target);
}

bool field_size(struct reading *reading, const struct field *field, const cJSON *value,
                void *target)
{
    return read_quantity(reading, field, value, UNITS_SIZE, target);
}

bool field_text(struct reading *reading, const struct field *field, const cJSON *value,
                void *target)
{
    (void)field;
    const char *text = json_text(reading->document, value, "");
    if (!*text)
        return json_fail(reading->document, value, "must not be empty");
    *(const char **)target = join(reading, value, "", 0, text);
    return !json_failed(reading->document, NULL);
}

bool field_path(struct reading *reading, const struct field *field, const cJSON *value,
                void *target)
{
    const char **path = target;
    if (!field_text(reading, field, value, target))
        return false;
    if (strncmp(*path, "~/", 2) == 0)
        return json_fail(reading->document, value, "\"~\" is not expanded; write the whole path");
    const char *slash = strrchr(reading->path, '/');
    if (**path != '/' && slash)
        *path = join(reading, value, reading->path, (size_t)(slash + 1 - reading->path), *path);
    return *path != NULL;
}

bool config_is_address(const char *text)
{
    const char *colon = strrchr(text, ':');
    uint64_t port;
    if (!colon || colon == text || strpbrk(text, " /") ||
        !units_parse(UNITS_COUNT, colon + 1, &port) || port > UINT16_MAX)
        return false;
    return text[0] == '[' ? colon[-1] == ']' && colon - text > 2 : strchr(text, ':') == colon;
}

bool field_address(struct reading *reading, const struct field *field, const cJSON *value,
                   void *target)
{
    if (cJSON_IsString(value) && config_is_address(value->valuestring))
        return field_text(reading, field, value, target);
    return json_fail(reading->document, value, "expected HOST:PORT or [IPV6]:PORT, such as \"%s\"",
                     *(const char **)target ? *(const char **)target : "a.example.com:7411");
}

/* By text, then by place in the file. */
static int compare_names(const void *a, const void *b)
{
    const cJSON *first = *(const void *const *)a, *second = *(const void *const *)b;
    int order = strcmp(first->valuestring, second->valuestring);
    return order ? order : first->valueint - second->valueint;
}

static bool check_distinct(struct reading *reading, const cJSON *list, size_t count)
{
    const void **sorted = reading_allocate(reading, list, count, sizeof *sorted);
    if (!sorted)
        return false;
    count = 0;
    for (const cJSON *item = list->child; item; item = item->next)
        sorted[count++] = item;
    qsort(sorted, count, sizeof *sorted, compare_names);
    for (size_t i = 1; i < count; i++) {
        const cJSON *earlier = sorted[i - 1], *later = sorted[i];
        if (strcmp(earlier->valuestring, later->valuestring) == 0)
            return json_fail(reading->document, later, "\"%.100s\" is listed twice",
                             later->valuestring);
    }
    return true;
}

bool field_names(struct reading *reading, const struct field *field, const cJSON *value,
                 void *target)
{
    (void)field;
    if (!json_array(reading->document, value))
        return false;
    const char **items =
        reading_allocate(reading, value, (size_t)cJSON_GetArraySize(value), sizeof *items);
    if (!items)
        return false;
    size_t count = 0;
    for (const cJSON *item = value->child; item; item = item->next)
        if (!(items[count++] = reading_name(reading, item, json_text(reading->document, item, ""))))
            return false;
    *(struct config_names *)target = (struct config_names){items, count};
    return check_distinct(reading, value, count);
}
