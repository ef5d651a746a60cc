/* Which waits to abort so that a deadlock ends. docs/acting.md gives the policy. */
#ifndef DETECTORS_DEADLOCK_VICTIMS_H
#define DETECTORS_DEADLOCK_VICTIMS_H

#include <stillpoint/detector.h>

enum victim_standing {
    VICTIM_ELIGIBLE,
    VICTIM_EXEMPT, /* It cannot be told, or was told in vain. */
    VICTIM_ACTING, /* It has been told, and is counted on to give up. */
    VICTIM_CHOSEN,
};

/* `standings` has one for each task. Those of the victims become VICTIM_CHOSEN. False if memory
 * runs out. */
bool deadlock_find_victims(const still_snapshot *snapshot, uint8_t *standings);

#endif
