#include "server/cluster/beat.h"

#include <stdlib.h>
#include <string.h>
#include <utlist.h>

#include "server/service/clock.h"

void chore_add(struct chore **chores, enum chore_kind kind, const char *application, int64_t server,
               uint64_t number)
{
    size_t size = strlen(application) + 1;
    struct chore *chore = malloc(sizeof *chore + size);
    if (!chore)
        return;
    *chore = (struct chore){.kind = kind, .server = server, .number = number};
    memcpy(chore->application, application, size);
    DL_APPEND(*chores, chore);
}

void chore_free_list(struct chore *chores)
{
    for (struct chore *next; chores; chores = next) {
        next = chores->next;
        free(chores);
    }
}

static bool do_chore(struct leases *leases, struct chore *chore)
{
    switch (chore->kind) {
    case CHORE_EVICT:
        return leases_evict(leases, chore->server, chore->number);
    case CHORE_RELEASE:
        return leases_release(leases, chore->application, chore->number);
    case CHORE_ANNOUNCE:
        return leases_announce(leases, chore->application);
    default:
        return leases_take(leases, chore->application, chore->number, &chore->taken);
    }
}

void beat_run(struct beat *beat)
{
    struct leases *leases = beat->leases;
    bool ok = leases_renew(leases, &beat->self);
    uint64_t until_us = clock_steady_us() + beat->self.lease_ms * 1000 / BEATS_PER_LEASE;
    for (struct chore *it = beat->chores; ok && it && clock_steady_us() < until_us; it = it->next)
        ok = do_chore(leases, it);
    /* The id last, so that it covers all that the former holders of those leases have written. */
    ok = ok && leases_list(leases, directory_add_server, directory_add_lease, &beat->directory) &&
         leases_last_incident_id(leases, &beat->last_incident_id);
    beat->ok = ok && !beat->directory.failed;
    snprintf(beat->error.message, sizeof beat->error.message, "%s",
             ok ? "out of memory" : leases_error(leases));
}
