/* What one run of the application's `record` callback has said. A zeroed recording is empty. */
#ifndef AGENTS_CORE_RECORDING_H
#define AGENTS_CORE_RECORDING_H

#include "agents/core/labels.h"
#include "agents/wire/ledger.h"

struct recording {
    bool wants_objects;
    int failure; /* The first STILL_E* code; after it the recording is worthless. */
    struct labels labels;
    struct ledger held;
    struct wire_writer roots;
    struct wire_writer objects;
    struct wire_writer state;
};

/* Empties it, keeping its memory. */
void recording_begin(struct recording *recording, bool wants_objects);
void recording_free(struct recording *recording);

/* Each returns the recording's `failure`. */
int recording_fail(struct recording *recording, int code);
int recording_total(struct recording *recording, const char *total, int64_t held);
int recording_object(struct recording *recording, const char *id, const char *const *refs,
                     size_t ref_count);
int recording_root(struct recording *recording, const char *id);
int recording_state(struct recording *recording, const char *json);

#endif
