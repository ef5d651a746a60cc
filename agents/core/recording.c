#include "agents/core/recording.h"

#include <stillpoint/agent.h>

void recording_begin(struct recording *recording, bool wants_objects)
{
    recording->wants_objects = wants_objects;
    recording->failure = 0;
    ledger_clear(&recording->held);
    wire_writer_reset(&recording->roots);
    wire_writer_reset(&recording->objects);
    wire_writer_reset(&recording->state);
}

void recording_free(struct recording *recording)
{
    labels_free(&recording->labels);
    ledger_free(&recording->held);
    wire_writer_free(&recording->roots);
    wire_writer_free(&recording->objects);
    wire_writer_free(&recording->state);
}

int recording_fail(struct recording *recording, int code)
{
    if (recording->failure == 0)
        recording->failure = code;
    return recording->failure;
}

int recording_total(struct recording *recording, const char *total, int64_t held)
{
    struct label label;
    int status = labels_intern(&recording->labels, WIRE_ITEM_AMOUNT, total, &label);
    if (status != 0)
        return recording_fail(recording, status);
    struct ledger_entry *entry = ledger_entry(&recording->held, label.tag);
    if (!entry)
        return recording_fail(recording, STILL_ENOMEM);
    entry->sum += held;
    return recording->failure;
}

static int write_id(struct recording *recording, struct wire_writer *section, const char *id)
{
    if (!name_is_valid(id))
        return recording_fail(recording, STILL_ENAME);
    wire_write_span(section, wire_span_of(id));
    return recording_fail(recording, section->failed ? STILL_ENOMEM : 0);
}

int recording_object(struct recording *recording, const char *id, const char *const *refs,
                     size_t ref_count)
{
    if (ref_count > 0 && !refs)
        return recording_fail(recording, STILL_EINVAL);
    if (!recording->wants_objects)
        return recording->failure;
    int status = write_id(recording, &recording->objects, id);
    wire_write_number(&recording->objects, ref_count);
    for (size_t i = 0; i < ref_count && status == 0; i++)
        status = write_id(recording, &recording->objects, refs[i]);
    return recording_fail(recording, recording->objects.failed ? STILL_ENOMEM : 0);
}

int recording_root(struct recording *recording, const char *id)
{
    return recording->wants_objects ? write_id(recording, &recording->roots, id)
                                    : recording->failure;
}

int recording_state(struct recording *recording, const char *json)
{
    if (!json)
        return recording_fail(recording, STILL_EINVAL);
    wire_writer_reset(&recording->state);
    wire_write_bytes(&recording->state, json, strlen(json));
    return recording_fail(recording, recording->state.failed ? STILL_ENOMEM : 0);
}
