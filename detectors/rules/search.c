#include "search.h"

#include <stdio.h>
#include <string.h>

#include "support/phrase.h"

struct place search_place(const struct search *search)
{
    const struct pointer *pointer = &search->rule->pointer;
    struct place place = {"the state"};
    size_t length = 0;
    for (size_t i = 0; i < pointer->count && length < sizeof place.text; i++) {
        const struct children *at = &search->trail[i];
        struct value name = pointer->steps[i].text ? pointer->steps[i]
                            : at->child.text       ? at->key
                                                   : value_of("*");
        char *end = place.text + length;
        size_t room = sizeof place.text - length;
        length += (size_t)(name.text ? snprintf(end, room, "/%.*s", VALUE_SHOWN(name))
                                     : snprintf(end, room, "/%zu", at->index));
    }
    return place;
}

void search_gap(struct search *search, const char *fault)
{
    if (!search->doubtful && search->gaps++ < PHRASE_ITEMS)
        search->result->reason(search->result, "%s in %s %s", search_place(search).text,
                               search->process, fault);
}

bool search_number(struct search *search, struct value value, struct number *number)
{
    if (number_read(value, number))
        return true;
    search_gap(search, "is not a number of at most 128 bits and 18 decimal places");
    return false;
}

void search_cite(still_result *result, const char *process, const char *place, struct value value)
{
    char text[256];
    snprintf(text, sizeof text, "%.*s", VALUE_SHOWN(value_unquoted(value)));
    result->begin_object(result, NULL);
    result->text(result, "process", process);
    result->text(result, "at", place);
    result->text(result, "value", text);
    result->end(result);
}

void search_doubt(struct search *search)
{
    search->result->reason(search->result, "it depends on a process that has left; set the rule's "
                                           "\"departed\" to \"count\" or \"ignore\"");
}

static void descend(struct search *search, struct value value, size_t step)
{
    const struct pointer *pointer = &search->rule->pointer;
    if (!value_given(value)) {
        if (!search->rule->optional)
            search_gap(search, "is absent");
    } else if (step == pointer->count) {
        search->values++;
        search->visit(search, value);
    } else if (pointer->steps[step].text) {
        descend(search, value_child(value, pointer->steps[step]), step + 1);
    } else if (!value_starts(value, '[') && !value_starts(value, '{')) {
        search_gap(search, "has neither an array nor an object for its *");
    } else {
        struct children *children = &search->trail[step];
        for (children->parent = value; value_next(children);)
            descend(search, children->child, step + 1);
        *children = (struct children){0};
    }
}

void search_run(struct search *search)
{
    const still_snapshot *snapshot = search->snapshot;
    still_result *result = search->result;
    for (size_t i = 0; i < snapshot->process_count; i++) {
        const still_snapshot_process *process = &snapshot->processes[i];
        if (process->left && search->rule->departed == DEPARTED_IGNORE)
            continue;
        search->process = still_text(snapshot, process->name);
        search->doubtful = process->left && search->rule->departed == DEPARTED_DOUBTFUL;
        search->state = value_of(still_text(snapshot, process->state));
        if (process->unrecorded & STILL_UNRECORDED_STATE)
            search_gap(search, "is unrecorded");
        else
            descend(search, search->state, 0);
    }
    if (search->gaps > PHRASE_ITEMS)
        result->reason(result, "%zu more values cannot be read", search->gaps - PHRASE_ITEMS);
    search->gaps += reason_missing(snapshot, result);
    if (!search->gaps &&
        (!snapshot->process_count || (search->rule->needs_somebody && !search->values))) {
        result->reason(result, "no process reports %s", search->rule->pointer.written);
        search->gaps++;
    }
}
