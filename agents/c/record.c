/* What the `record` callback calls. */
#include "agents/c/cutter.h"

enum { CALLS_PER_CLOCK_READING = 16 };

static struct recording *recording_of(still_record *record)
{
    if (++record->calls % CALLS_PER_CLOCK_READING == 0 && now_ms() > record->cancel_at_ms)
        recording_fail(&record->recording, STILL_ECANCELED);
    return &record->recording;
}

int still_record_total(still_record *record, const char *total, int64_t held)
{
    return recording_total(recording_of(record), total, held);
}

bool still_record_wants_objects(const still_record *record)
{
    return record->recording.wants_objects;
}

int still_record_object(still_record *record, const char *id, const char *const *refs,
                        size_t ref_count)
{
    return recording_object(recording_of(record), id, refs, ref_count);
}

int still_record_root(still_record *record, const char *id)
{
    return recording_root(recording_of(record), id);
}

int still_record_state(still_record *record, const char *json)
{
    return recording_state(recording_of(record), json);
}

void still_record_fail(still_record *record)
{
    recording_fail(&record->recording, STILL_ERECORD);
}
