/* Takes documents through the keeper and the real detectors, as the server does. */
#ifndef TESTS_UNIT_AUDIT_RIG_H
#define TESTS_UNIT_AUDIT_RIG_H

#include "server/audit/keeper.h"

struct rig {
    struct audit_keeper *keeper;
    struct config_application settings;
    int64_t now_ms;
    /* Of the latest round. */
    struct audit_round *round;
    struct text_buffer result;
    struct text_buffer summary;
    struct audit_output output;
};

void rig_open(struct rig *rig);
void rig_close(struct rig *rig);
/* Runs a round a second after the last, on a document with ' for ". Returns the verdict's summary,
 * having checked that the exported snapshot gives the same result. */
const char *rig_round(struct rig *rig, const char *document);
/* The same figures again, a second later. */
void rig_repeat(struct rig *rig);
void rig_drop_records(struct rig *rig);

#endif
