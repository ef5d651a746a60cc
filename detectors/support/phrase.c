#include "support/phrase.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "support/arrays.h"

void phrase_add(struct phrase *phrase, const char *format, ...)
{
    size_t room = sizeof phrase->text - phrase->length;
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(phrase->text + phrase->length, room, format, arguments);
    va_end(arguments);
    if (length >= 0 && (size_t)length < room) {
        phrase->length += (size_t)length;
    } else {
        phrase->length = sizeof phrase->text - 1;
        memcpy(phrase->text + phrase->length - 3, "...", 4);
    }
}

bool phrase_next(struct phrase *phrase, size_t position, size_t count)
{
    if (position == PHRASE_ITEMS)
        phrase_add(phrase, " and %zu more", count - position);
    else if (position > 0 && position < PHRASE_ITEMS)
        phrase_add(phrase, position + 1 == count ? " and " : ", ");
    return position < PHRASE_ITEMS;
}

void phrase_names(struct phrase *phrase, const still_snapshot *snapshot, const still_name *names,
                  size_t count)
{
    for (size_t i = 0; i < count && phrase_next(phrase, i, count); i++)
        phrase_add(phrase, "%s", still_text(snapshot, names[i]));
}

bool reason_missing(const still_snapshot *snapshot, still_result *result)
{
    if (snapshot->missing_count == 0)
        return false;
    struct phrase names = {0};
    phrase_names(&names, snapshot, snapshot->missing, snapshot->missing_count);
    bool one = snapshot->missing_count == 1;
    result->reason(result, "%s %s %s missing", one ? "process" : "processes", names.text,
                   one ? "is" : "are");
    return true;
}

bool reason_unrecorded(const still_snapshot *snapshot, still_result *result, uint32_t section,
                       const char *section_name)
{
    size_t count = 0;
    for (size_t i = 0; i < snapshot->process_count; i++)
        count += (snapshot->processes[i].unrecorded & section) != 0;
    if (count == 0)
        return false;
    struct phrase names = {0};
    for (size_t i = 0, position = 0; i < snapshot->process_count; i++) {
        const still_snapshot_process *process = &snapshot->processes[i];
        if (!(process->unrecorded & section) || !phrase_next(&names, position++, count))
            continue;
        phrase_add(&names, "%s", still_text(snapshot, process->name));
        if (process->unrecorded_reason)
            phrase_add(&names, " (%s)", still_text(snapshot, process->unrecorded_reason));
    }
    result->reason(result, "%s are unrecorded in %s", section_name, names.text);
    return true;
}

still_verdict reason_out_of_memory(still_result *result)
{
    result->reason(result, "the detector ran out of memory");
    return STILL_UNKNOWN;
}

void evidence_name(const still_snapshot *snapshot, still_result *result, const char *key,
                   still_name name)
{
    if (name)
        result->text(result, key, still_text(snapshot, name));
}

void evidence_names(const still_snapshot *snapshot, still_result *result, const char *key,
                    const still_name *names, size_t count)
{
    result->begin_array(result, key);
    for (size_t i = 0; i < count; i++) {
        size_t soon = i + LOOK_AHEAD, later = soon + LOOK_AHEAD;
        if (later < count) {
            prefetch(&snapshot->name_offsets[names[later]]);
            prefetch(still_text(snapshot, names[soon]));
        }
        result->text(result, NULL, still_text(snapshot, names[i]));
    }
    result->end(result);
}
