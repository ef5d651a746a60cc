#include "server/cli/follow.h"

#include <inttypes.h>
#include <poll.h>

#include "server/cli/answer.h"

/* A job may come and go quickly, so a server that is there is asked more often than a lost one. */
enum { ABSENT_PAUSE_MS = 25, LOST_PAUSE_MS = 250, BUSY = 503 };
/* At the lowest rate that a server can have, this earns the two requests that locating may take. */
enum { HASTY_PAUSE_MS = 2000, HASTY = 429 };

#define NOWHERE UINT64_MAX

struct follower {
    struct remote *remote;
    const struct follow_plan *plan;
    uint64_t after; /* Results above this epoch are wanted. */
    bool must_locate;
    bool stopped;
    bool told_lost, told_absent, told_hasty;
};

/* While nobody is connected, even a new round shows only what an earlier run left behind. */
static bool has_company(struct remote *remote)
{
    struct json_document *document = NULL;
    if (!remote_send(remote, CLIENT_GET, 0, "%s", remote->scope.data) ||
        !(document = remote_parse(remote)))
        return false;
    const cJSON *members = json_require(document, json_root(document), "members");
    bool connected = members && answer_count(document, members, "connected") > 0;
    return remote_release(remote, document) &&
           (connected || remote_refuse(remote, REMOTE_CONFLICT, "no process of '%s' is connected",
                                       remote->application.data));
}

/* Asks where the application's epochs stand. This only ever moves `after` back, as is needed when a
 * server returns with an empty store: whatever was wanted before still is. */
static bool locate(struct follower *follower)
{
    struct remote *remote = follower->remote;
    bool fresh = follower->plan->fresh;
    if (fresh && follower->plan->patient && follower->after == NOWHERE && !has_company(remote))
        return false;
    struct json_document *document = NULL;
    if (!remote_send(remote, fresh ? CLIENT_POST : CLIENT_GET, 0, "%s%s", remote->scope.data,
                     fresh ? "/rounds" : "") ||
        !(document = remote_parse(remote)))
        /* A round that was started before the last process left still ends. */
        return remote->status == REMOTE_CONFLICT && follower->after != NOWHERE;
    uint64_t epoch = answer_count(document, json_root(document), "epoch");
    if (fresh ? epoch <= follower->after : epoch < follower->after)
        follower->after = epoch > 0 ? epoch - 1 : 0;
    return remote_release(remote, document);
}

static bool fetch(struct follower *follower)
{
    struct remote *remote = follower->remote;
    const struct follow_plan *plan = follower->plan;
    struct json_document *page = NULL;
    if (!remote_send(remote, CLIENT_GET, plan->quiet_s, "%s/results?after=%" PRIu64 "&wait=%u",
                     remote->scope.data, follower->after, plan->quiet_s) ||
        !(page = remote_parse(remote)))
        return false;
    const cJSON *items = json_array(page, json_require(page, json_root(page), "items"));
    const cJSON *item = items ? items->child : NULL;
    follower->must_locate = !item;
    for (; item && !follower->stopped && json_object(page, item); item = item->next) {
        follower->after = answer_count(page, item, "epoch");
        follower->stopped = !plan->visit(page, item, plan->context);
    }
    return remote_release(remote, page);
}

static bool advance(struct follower *follower)
{
    if (!remote_choose_application(follower->remote))
        return false;
    if (follower->must_locate && !locate(follower))
        return false;
    follower->must_locate = false;
    if (follower->told_lost)
        command_fail("the server answers again");
    follower->told_lost = false;
    return fetch(follower);
}

static void pause_for(struct remote *remote, uint64_t ms)
{
    uint64_t left = remote_time_left_ms(remote);
    poll(NULL, 0, (int)(left < ms ? left : ms));
}

/* After a failed request: says what is being waited for, and pauses. False if it is hopeless. */
static bool recover(struct follower *follower)
{
    struct remote *remote = follower->remote;
    int status = remote->status;
    if (status == HASTY) {
        if (!follower->told_hasty)
            command_fail("%s; slowing down", remote->error);
        follower->told_hasty = true;
        pause_for(remote, HASTY_PAUSE_MS);
        return true;
    }
    bool lost = remote->answered && (status == REMOTE_NO_ANSWER || status == BUSY);
    bool absent =
        follower->plan->patient && (status == REMOTE_NOT_FOUND || status == REMOTE_CONFLICT);
    if (!lost && !absent)
        return false;
    if (remote_time_left_ms(remote) == 0)
        return true;

    follower->must_locate = true;
    /* Every result of an application that does not exist yet is still to come. That is not known of
     * whichever store a lost server returns with. */
    if (status == REMOTE_NOT_FOUND)
        follower->after = 0;
    else if (lost && follower->after == 0)
        follower->after = NOWHERE;

    if (lost && !follower->told_lost)
        command_fail("%s; trying again", remote->error);
    if (absent && !follower->told_absent) {
        remote_fail(remote);
        command_fail("waiting for it to connect");
    }
    follower->told_lost |= lost;
    follower->told_absent |= absent;
    pause_for(remote, lost ? LOST_PAUSE_MS : ABSENT_PAUSE_MS);
    return true;
}

enum follow_end follow_results(struct remote *remote, const struct follow_plan *plan)
{
    struct follower follower = {remote, plan, .after = NOWHERE, .must_locate = true};
    do {
        if (!advance(&follower) && !recover(&follower))
            return FOLLOW_FAILED;
        if (follower.stopped)
            return FOLLOW_STOPPED;
    } while (remote_time_left_ms(remote) > 0);
    return FOLLOW_TIMED_OUT;
}
