/* Tells each process which of its own objects are garbage, in every round that finds any. */
#include <stdlib.h>

#include "server/herald/audience.h"
#include "server/json/reader.h"

struct garbage {
    const char **ids; /* Sorted by bytes, as the evidence is. */
    size_t count;
};

static int compare_ids(const void *left, const void *right)
{
    return strcmp(*(const char *const *)left, *(const char *const *)right);
}

static void tell(const still_snapshot *snapshot, still_range objects, const struct garbage *garbage,
                 struct wire_writer *frames)
{
    size_t start = 0;
    bool open = false;
    size_t limit = frames->size + LIMIT_GARBAGE_BYTES_PER_ROUND;
    STILL_EACH (i, objects) {
        const char *id = still_text(snapshot, snapshot->objects[i].id);
        if (frames->size >= limit)
            break;
        if (!bsearch((const void *)&id, (const void *)garbage->ids, garbage->count,
                     sizeof *garbage->ids, compare_ids))
            continue;
        if (!open) {
            start = wire_frame_begin(frames, WIRE_GARBAGE);
            wire_write_number(frames, snapshot->epoch);
        }
        wire_write_span(frames, wire_span_of(id));
        open = frames->size - start < LIMIT_NOTICE_BYTES - 2 * LIMIT_NAME_BYTES;
        if (!open)
            wire_frame_end(frames, start);
    }
    if (open)
        wire_frame_end(frames, start);
}

bool herald_garbage(const struct audience *audience, const struct judge_result *result)
{
    const still_snapshot *snapshot = audience->snapshot;
    if (result->verdict != STILL_FOUND || !(audience->wanted & WIRE_WANTS_GARBAGE))
        return true;
    struct json_error error;
    struct json_document *evidence =
        json_parse("garbage", result->json, result->json_length, 0, &error);
    if (!evidence)
        return false;
    const cJSON *objects = json_member(json_root(evidence), "objects");
    struct garbage garbage = {
        .ids = (const char **)calloc((size_t)cJSON_GetArraySize(objects) + 1, sizeof(char *))};
    bool allocated = garbage.ids != NULL;
    for (const cJSON *id = objects ? objects->child : NULL; allocated && id; id = id->next)
        garbage.ids[garbage.count++] = json_text(evidence, id, "");
    for (size_t i = 0; allocated && i < snapshot->process_count; i++) {
        struct herald_listener *listener = audience_listener(audience, i, WIRE_WANTS_GARBAGE);
        if (listener)
            tell(snapshot, snapshot->processes[i].objects, &garbage, &listener->frames);
    }
    free((void *)garbage.ids);
    json_free(evidence);
    return allocated;
}
