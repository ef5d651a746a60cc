/*
 * Which events a finding is about. It goes by the names in the evidence, so it serves any detector:
 * of a task, its last event before the cut and the holds that it had then; failing any, the last
 * event before the cut of each process that is named; failing that, of all.
 */
#include <inttypes.h>

#include "server/core/lookup.h"
#include "server/trace/weave.h"

// NOLINTNEXTLINE(misc-no-recursion): no deeper than JSON_DEPTH_LIMIT
static void gather(const cJSON *value, struct lookup **names)
{
    static char present;
    if (cJSON_IsString(value) && value->valuestring[0] != '\0')
        lookup_put(names, wire_span_of(value->valuestring), &present);
    for (const cJSON *child = value->child; child; child = child->next)
        gather(child, names);
}

struct lookup *weave_names(const char *evidence)
{
    struct json_error error;
    struct json_document *document = json_parse("evidence", evidence, strlen(evidence), 0, &error);
    struct lookup *names = NULL;
    if (document)
        gather(json_root(document), &names);
    json_free(document);
    return names;
}

void weave_print_task(struct text_buffer *text, const struct wire_event *event)
{
    if (event->task.size > 0)
        text_print(text, "%.*s", (int)event->task.size, (const char *)event->task.bytes);
    else if (event->task_id)
        text_print(text, "task-%" PRIu64, event->task_id);
}

static uint32_t count_before_cut(const struct weave_line *line)
{
    const struct wire_trail *trail = &line->trail;
    uint64_t after = trail->has_cut && trail->cut < trail->newest ? trail->newest - trail->cut : 0;
    return after < line->count ? line->count - (uint32_t)after : 0;
}

struct search {
    struct lookup *named;
    struct text_buffer key;
    /* On the line so far, from its cut backwards: tasks, and what each has released. */
    struct lookup *seen;
    bool failed;
};

static bool is_named(struct search *search, const struct weave_event *event)
{
    struct text_buffer *key = &search->key;
    text_clear(key);
    text_print(key, "%s/", event->line->source->name);
    weave_print_task(key, &event->wire);
    bool named = lookup_get(search->named, wire_span_of(text_string(key)));
    text_print(key, "#%" PRIu64, event->wire.task_id);
    search->failed |= key->failed;
    return named || lookup_get(search->named, wire_span_of(text_string(key)));
}

/* Returns whether the search had met the key before. */
static bool meet(struct search *search)
{
    struct wire_span key = wire_span_of(text_string(&search->key));
    bool met = lookup_get(search->seen, key);
    search->failed |= search->key.failed || (!met && !lookup_put(&search->seen, key, search));
    return met;
}

static bool choose_tasks(struct search *search, const struct weave_line *line, bool *chosen)
{
    bool any = false;
    for (uint32_t i = count_before_cut(line); i-- > 0;) {
        const struct weave_event *event = &line->events[i];
        const struct wire_event *wire = &event->wire;
        if (!is_named(search, event))
            continue;
        any = true;
        chosen[event->index] = !meet(search);
        if (wire->type != WIRE_EVENT_ACQUIRE && wire->type != WIRE_EVENT_RELEASE)
            continue;
        text_append(&search->key, " ", 1);
        text_append(&search->key, wire->subject.bytes, wire->subject.size);
        chosen[event->index] |= !meet(search) && wire->type == WIRE_EVENT_ACQUIRE;
    }
    lookup_clear(&search->seen, NULL);
    return any;
}

/* Without names, it chooses on every line. */
static bool choose_processes(const struct weave *weave, struct lookup *named, bool *chosen)
{
    bool any = false;
    for (size_t i = 0; i < weave->present_count; i++) {
        const struct weave_line *line = &weave->lines[i];
        uint32_t count = count_before_cut(line);
        if (count > 0 && (!named || lookup_get(named, wire_span_of(line->source->name))))
            any = chosen[line->events[count - 1].index] = true;
    }
    return any;
}

bool weave_focus(const struct weave *weave, struct lookup *named, bool *chosen)
{
    struct search search = {.named = named};
    bool any = false;
    for (size_t i = 0; i < weave->present_count; i++)
        any |= choose_tasks(&search, &weave->lines[i], chosen);
    if (!any && !choose_processes(weave, named, chosen))
        choose_processes(weave, NULL, chosen);
    text_free(&search.key);
    return !search.failed;
}
