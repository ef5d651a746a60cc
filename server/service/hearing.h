/* All the slow work on one snapshot, as a job for a worker: running the detectors, and encoding the
 * result and the document. It shares nothing with the loop while it runs. */
#ifndef SERVER_SERVICE_HEARING_H
#define SERVER_SERVICE_HEARING_H

#include "server/herald/herald.h"
#include "server/metrics/tally.h"
#include "server/plugin/panel.h"
#include "server/service/workers.h"
#include "server/store/store.h"

struct hearing {
    struct job job; /* The caller sets `done`. */
    struct application *application;
    still_snapshot *snapshot;
    struct panel *panel;   /* Borrowed: the loop leaves it alone until `done`. */
    struct herald *herald; /* The caller's, lent until `done`; or NULL. */

    /* The outcome. If memory ran out, the judgement is NULL. The caller may take the round's result
     * and document, leaving it zeroed. */
    struct judgement *judgement;
    struct store_round round;
    struct measures measures;
    struct audit_round *audit; /* NULL also if the totals detector did not run. */
};

/* Takes the snapshot, even when it returns NULL for lack of memory. */
struct hearing *hearing_new(still_snapshot *snapshot, struct panel *panel);
void hearing_free(struct hearing *hearing);

#endif
