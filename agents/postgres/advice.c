#include "agents/postgres/advice.h"

#include <inttypes.h>
#include <string.h>

#include "agents/postgres/timers.h"

/* Shorter waits are everyday contention. */
enum { NOTABLE_WAIT_MS = 500 };

enum topic {
    UNTIED = 1,
    DAMAGED = 2,
    FDW = 4,
    CLUSTER = 8,
    TIMEOUT = 16,
    UNTRACKED = 32,
    CANCEL = 64
};

static bool is_news(struct picture *picture, enum topic topic)
{
    bool news = !(picture->advised & topic);
    picture->advised |= topic;
    return news;
}

/* Returns whether there is nothing more to say of its name. */
static bool advise_on_name(struct picture *picture, const struct session *session)
{
    struct caller caller;
    struct words id;
    enum tie remote = ties_caller_of(session, &caller);
    if (remote == TIE_DAMAGED || strcmp(session->name, "postgres_fdw") == 0) {
        if (is_news(picture, FDW))
            words_tell(picture->server,
                       "pid %" PRIu64 " cannot be tied to its postgres_fdw caller. On the calling "
                       "server, set postgres_fdw.application_name = '%s' and a short cluster_name",
                       session->id, TIES_FDW_SETTING);
        return true;
    }
    enum tie branch = ties_transaction(picture->ties, session, &id);
    if (branch == TIE_DAMAGED && is_news(picture, DAMAGED))
        words_tell(picture->server,
                   "the name '%s' ties nothing together, since PostgreSQL may have altered it. Use "
                   "at most %d ASCII characters, and no '?'",
                   session->name, TIES_NAME_SIZE - 2);
    return remote != TIE_NONE || branch != TIE_NONE;
}

static void advise_on_timeout(struct picture *picture, const struct census *census,
                              const struct session *session)
{
    const char *timer = picture->ignore_timeouts ? NULL : timers_pending(census, session);
    if (timer && is_news(picture, TIMEOUT))
        words_tell(picture->server,
                   "%s applies to pid %" PRIu64 ", and a wait that a timeout will end is no "
                   "deadlock. To report such waits too, give --ignore-timeouts",
                   timer, session->id);
}

static void advise_on_blocker(struct picture *picture, const struct census *census,
                              const struct session *blocker)
{
    if (blocker->client && blocker->state_change_us == 0 && is_news(picture, UNTRACKED))
        words_tell(picture->server,
                   "pid %" PRIu64 " does not show whether it is idle. Set "
                   "track_activities = on",
                   blocker->id);
    if (blocker->state == SESSION_RUNNING || blocker->state == SESSION_CALLING)
        return;
    if (advise_on_name(picture, blocker))
        advise_on_timeout(picture, census, blocker);
    else if (is_news(picture, UNTIED))
        words_tell(picture->server,
                   "a lock is kept by an idle transaction named '%s', which ties it to no other "
                   "server. In every branch run SET LOCAL application_name = 'txn:ID', with one ID "
                   "for each transaction; names and PREPARE TRANSACTION's must match %s",
                   blocker->name, picture->pattern);
}

static void advise_on_caller(struct picture *picture, const struct census *census,
                             const struct session *session)
{
    struct caller caller;
    if (ties_as_caller(picture->ties, picture->index, census, session, &caller) == TIE_DAMAGED &&
        is_news(picture, CLUSTER))
        words_tell(picture->server,
                   "other servers cannot tell which postgres_fdw calls come from pid %" PRIu64
                   ". Give each server a short cluster_name of its own",
                   session->id);
}

void advice_give(struct picture *picture, const struct census *census)
{
    for (size_t i = 0; i < census->session_count; i++) {
        const struct session *session = &census->sessions[i];
        if (session->state == SESSION_CALLING)
            advise_on_caller(picture, census, session);
        if (!session->wait || census_age_ms(census, session->wait->start_us) < NOTABLE_WAIT_MS)
            continue;
        if (advise_on_name(picture, session))
            advise_on_timeout(picture, census, session);
        for (size_t j = 0; j < session->wait->blocker_count; j++)
            advise_on_blocker(picture, census, session->wait->blockers[j]);
    }
}

void advice_give_on_cancelling(struct picture *picture, const struct census *census)
{
    if (!census->may_cancel && is_news(picture, CANCEL))
        words_tell(picture->server,
                   "to cancel other roles' statements, run GRANT pg_signal_backend TO %s",
                   census->role);
}
