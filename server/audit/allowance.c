#include "server/audit/allowance.h"

#include <stdlib.h>
#include <string.h>

#include "server/json/amount.h"

static const char no_memory[] = "the server is out of memory";
static const char too_large[] = "an amount to be acknowledged does not fit 128 bits";

static const char *const type_names[] = {"drift", "books", "loss", NULL};
/* The keys of `first` and `second` by type, here and in the detector's evidence. */
static const char *const name_keys[][2] = {{"", ""}, {"process", "incarnation"}, {"from", "to"}};

void allowances_free(struct allowance *list)
{
    while (list) {
        struct allowance *next = list->next;
        free(list);
        list = next;
    }
}

struct allowance *allowance_of(struct allowance **list, const struct allowance *key)
{
    for (; *list; list = &(*list)->next)
        if ((*list)->type == key->type && strcmp((*list)->first, key->first) == 0 &&
            strcmp((*list)->second, key->second) == 0 && strcmp((*list)->total, key->total) == 0)
            return *list;
    *list =
        malloc(sizeof **list + strlen(key->total) + strlen(key->first) + strlen(key->second) + 3);
    if (!*list)
        return NULL;
    char *total = (char *)(*list + 1);
    char *first = stpcpy(total, key->total) + 1;
    char *second = stpcpy(first, key->first) + 1;
    stpcpy(second, key->second);
    **list =
        (struct allowance){.type = key->type, .total = total, .first = first, .second = second};
    return *list;
}

/* Subtracts if `sign` is negative. */
static const char *add(struct allowance **list, const struct allowance *more, int sign)
{
    if (more->amount == 0)
        return NULL;
    struct allowance *sum = allowance_of(list, more);
    if (!sum)
        return no_memory;
    bool wrapped = sign < 0 ? __builtin_sub_overflow(sum->amount, more->amount, &sum->amount)
                            : __builtin_add_overflow(sum->amount, more->amount, &sum->amount);
    return wrapped ? too_large : NULL;
}

const char *allowances_add_all(struct allowance **list, const struct allowance *more)
{
    const char *error = NULL;
    for (; more && !error; more = more->next)
        error = add(list, more, 1);
    return error;
}

static const char *text_in(const cJSON *object, const char *key)
{
    const char *text = cJSON_GetStringValue(json_member(object, key));
    return text ? text : "";
}

static bool read_amount(const char *text, still_amount *amount)
{
    return amount_parse(text, strlen(text), amount) == NULL;
}

static bool read_entry(const cJSON *entry, enum allowance_type type, struct allowance *read)
{
    *read = (struct allowance){.type = type,
                               .total = text_in(entry, "total"),
                               .first = text_in(entry, name_keys[type][0]),
                               .second = text_in(entry, name_keys[type][1])};
    return read_amount(text_in(entry, "amount"), &read->amount);
}

static const char *add_entries(struct allowance **list, const cJSON *result, const char *key,
                               enum allowance_type type)
{
    const cJSON *entries = json_member(result, key);
    const char *error = NULL;
    for (const cJSON *it = entries ? entries->child : NULL; it && !error; it = it->next) {
        struct allowance found;
        error = read_entry(it, type, &found) ? add(list, &found, 1) : too_large;
        /* With a process missing there was no drift to see, but this will be part of it. */
        struct allowance drift = {found.amount, ALLOWANCE_DRIFT, found.total, "", .second = ""};
        if (!error && !json_member(json_member(result, "drift"), found.total))
            error = add(list, &drift, type == ALLOWANCE_LOSS ? -1 : 1);
    }
    return error;
}

const char *allowances_add_findings(struct allowance **list, const char *result)
{
    struct json_error ignored;
    struct json_document *document = json_parse("", result, strlen(result), 0, &ignored);
    if (!document)
        return no_memory;
    const cJSON *root = json_root(document);
    const cJSON *drifts = json_member(root, "drift");
    const char *error = add_entries(list, root, "blamed", ALLOWANCE_BOOKS);
    if (!error)
        error = add_entries(list, root, "lost", ALLOWANCE_LOSS);
    for (const cJSON *it = drifts ? drifts->child : NULL; it && !error; it = it->next) {
        struct allowance drift = {.total = it->string, .first = "", .second = ""};
        error = read_amount(json_text(document, it, ""), &drift.amount) ? add(list, &drift, 1)
                                                                        : too_large;
    }
    json_free(document);
    return error;
}

const char *allowances_read(struct allowance **list, struct json_document *document,
                            const cJSON *array)
{
    const char *error = NULL;
    for (const cJSON *it = array ? array->child : NULL; it && !error; it = it->next) {
        int type = json_choice(document, json_require(document, it, "type"), type_names, 0);
        struct allowance read;
        error = read_entry(it, (enum allowance_type)type, &read) ? add(list, &read, 1) : too_large;
    }
    return error;
}

void allowances_write(struct json_writer *writer, const char *key, const struct allowance *list,
                      const char *total)
{
    json_begin_array(writer, key);
    for (; list; list = list->next) {
        if (list->amount == 0 || (total && strcmp(total, list->total) != 0))
            continue;
        json_begin_object(writer, NULL);
        json_write_text(writer, "type", type_names[list->type]);
        if (!total)
            json_write_text(writer, "total", list->total);
        if (list->type != ALLOWANCE_DRIFT) {
            json_write_text(writer, name_keys[list->type][0], list->first);
            json_write_text(writer, name_keys[list->type][1], list->second);
        }
        json_write_amount(writer, "amount", list->amount);
        json_end_object(writer);
    }
    json_end_array(writer);
}
