#include "agents/postgres/picture.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "agents/c/sync.h"
#include "agents/core/list.h"
#include "agents/postgres/cycles.h"
#include "agents/postgres/timers.h"

/* Other programs read `changes` from JSON, as a double. */
#define DIGEST_MASK ((UINT64_C(1) << 52) - 1)

struct drawing {
    struct picture *picture;
    struct census *census;
    struct task **tasks; /* By the session's index; NULL for one that does not matter. */
    bool *on_cycle;      /* Likewise: it is on a cycle within this server, or waits for one. */
    bool queues_hold;    /* The server has no cause to reorder its queues. */
    uint64_t now_ms;
    bool failed;
};

static size_t index_of(const struct drawing *drawing, const struct session *session)
{
    return (size_t)(session - drawing->census->sessions);
}

static void digest(struct session *session, const void *bytes, size_t size)
{
    session->digest = XXH64(bytes, size, session->digest) & DIGEST_MASK;
}

static uint64_t own_time_ms(const struct drawing *drawing, uint64_t server_time_us)
{
    uint64_t age_ms = census_age_ms(drawing->census, server_time_us);
    return age_ms < drawing->now_ms ? drawing->now_ms - age_ms : 1;
}

static bool has_timeout(const struct drawing *drawing, const struct session *session)
{
    return !drawing->picture->ignore_timeouts && timers_pending(drawing->census, session);
}

static bool keeps_its_locks(const struct drawing *drawing, const struct session *session)
{
    return session->state != SESSION_RUNNING && session->state != SESSION_CALLING &&
           !has_timeout(drawing, session);
}

/* A leader that still works may yet end its query without the worker that waits. */
static bool waits_for_lock(const struct session *session)
{
    return session->wait && session->client && session->stalled;
}

static struct words task_name(const struct session *session)
{
    if (session->state == SESSION_PREPARED)
        return words_of("prepared-%" PRIu64, session->id - CENSUS_PREPARED);
    return words_of("%" PRIu64, session->id);
}

static struct words statement_of(const struct drawing *drawing, const struct session *session)
{
    if (drawing->picture->hide_queries || session->query[0] == '\0')
        return words_of("its latest statement");
    return words_of("\"%s\"", words_within(session->query, LIMIT_POSTGRES_QUERY_BYTES).text);
}

/* Makes it if need be. NULL without memory. */
static struct task *task_of(struct drawing *drawing, struct session *session)
{
    struct task **task = &drawing->tasks[index_of(drawing, session)];
    if (*task || drawing->failed)
        return *task;
    struct words name = task_name(session), id;
    struct words note = words_of("user %s, database %s", session->role, session->database);
    bool tied = ties_transaction(drawing->picture->ties, session, &id) == TIE_MADE;
    still_task_labels labels = {.name = name.text,
                                .txn = tied ? id.text : NULL,
                                .note = session->role[0] != '\0' ? note.text : NULL};
    *task = task_new();
    drawing->failed = !*task || task_label(*task, &labels) != 0;
    if (!*task)
        return NULL;
    (*task)->id = session->id;
    (*task)->began_ms = own_time_ms(drawing, session->transaction_start_us);
    const uint64_t facts[] = {session->start_us,        session->transaction_start_us,
                              session->state_change_us, session->state,
                              session->wait_starts,     has_timeout(drawing, session)};
    digest(session, facts, sizeof facts);
    digest(session, session->name, strlen(session->name));
    return *task;
}

static struct wire_resource lock_named(const struct words *name, bool brief)
{
    return (struct wire_resource){.type = WIRE_LOCK,
                                  .flags = brief ? WIRE_BRIEF : 0,
                                  .name = wire_span_of(name->text),
                                  .count = 1};
}

/* A hold ends a task's wait, so all holds come first. */
static void hold(struct drawing *drawing, struct session *holder, const struct words *lock,
                 const struct words *where)
{
    struct task *task = task_of(drawing, holder);
    struct wire_resource held = lock_named(lock, !keeps_its_locks(drawing, holder));
    drawing->failed |= !task || task_hold(task, &held, where ? where->text : NULL) != 0;
}

static struct words wanted_lock(const struct drawing *drawing, const struct session *waiter)
{
    return words_of("%s (%s for %s/%" PRIu64 ")", waiter->wait->object, waiter->wait->mode,
                    drawing->picture->server, waiter->id);
}

static bool is_ahead_in_queue(const struct session *blocker, const struct session *waiter)
{
    return blocker->wait && strcmp(blocker->wait->tag, waiter->wait->tag) == 0;
}

static struct words place_of_hold(const struct drawing *drawing, const struct session *holder)
{
    if (holder->state == SESSION_PREPARED)
        return words_of("PREPARE TRANSACTION '%s' by %s", holder->name, holder->role);
    if (!holder->client)
        return words_of("the server's own work");
    return words_of("or before %s by %s", statement_of(drawing, holder).text, holder->role);
}

/* Holders come before those ahead in the queue. To leave one out can only hide a deadlock. */
static void draw_blockers(struct drawing *drawing, struct session *waiter)
{
    static const struct words queue = {"a place ahead in the queue"};
    struct words lock = wanted_lock(drawing, waiter);
    size_t drawn = 0;
    for (int queued = 0; queued <= drawing->queues_hold; queued++) {
        for (size_t i = 0; i < waiter->wait->blocker_count && drawn < LIMIT_POSTGRES_BLOCKERS;
             i++) {
            struct session *blocker = waiter->wait->blockers[i];
            if (is_ahead_in_queue(blocker, waiter) != queued)
                continue;
            struct words where = queued ? queue : place_of_hold(drawing, blocker);
            hold(drawing, blocker, &lock, &where);
            digest(waiter, &blocker->id, sizeof blocker->id);
            drawn++;
        }
    }
}

static struct words answer_lock(const struct caller *caller)
{
    return words_of("on the answer to %s", caller->name);
}

static struct words caller_lock(const struct caller *caller)
{
    return words_of("on the transaction of %s", caller->name);
}

/* When postgres_fdw gives up on a connection it opens another, and the first may go on waiting. */
static bool is_superseded(const struct census *census, const struct session *remote)
{
    for (size_t i = 0; i < census->session_count; i++) {
        const struct session *other = &census->sessions[i];
        if (other->client && other->start_us > remote->start_us &&
            strcmp(other->name, remote->name) == 0 &&
            strcmp(other->role_oid, remote->role_oid) == 0 &&
            strcmp(other->database_oid, remote->database_oid) == 0)
            return true;
    }
    return false;
}

static bool as_caller(struct drawing *drawing, struct session *session, struct caller *caller)
{
    struct picture *picture = drawing->picture;
    return ties_as_caller(picture->ties, picture->index, drawing->census, session, caller) ==
           TIE_MADE;
}

static void draw_holds(struct drawing *drawing, struct session *session)
{
    struct caller caller;
    struct words id;
    bool blocked = waits_for_lock(session) || session->state == SESSION_CALLING;
    bool remote = ties_caller_of(session, &caller) == TIE_MADE;
    if (waits_for_lock(session))
        draw_blockers(drawing, session);
    if (remote && blocked && !is_superseded(drawing->census, session)) {
        struct words lock = answer_lock(&caller);
        hold(drawing, session, &lock, NULL);
        digest(session, "answers", 1);
    }
    /* It may have idle remote sessions, and they matter if it may be stuck. */
    bool tied = session->state == SESSION_IDLE_IN_TRANSACTION &&
                (remote || ties_transaction(drawing->picture->ties, session, &id) == TIE_MADE);
    if ((blocked || tied) && as_caller(drawing, session, &caller)) {
        struct words lock = caller_lock(&caller);
        hold(drawing, session, &lock, NULL);
        digest(session, "calls", 1);
    }
}

static struct task *begin_wait(struct drawing *drawing, struct session *session,
                               const struct words *lock, uint64_t since_us)
{
    struct task *task = task_of(drawing, session);
    if (!task)
        return NULL;
    struct words where = statement_of(drawing, session);
    bool timeout = drawing->on_cycle[index_of(drawing, session)] || has_timeout(drawing, session);
    task_wait_begin(task, &(struct task_wait){.timeout = timeout,
                                              .where = where.text,
                                              .now_ms = own_time_ms(drawing, since_us)});
    struct wire_resource wanted = lock_named(lock, false);
    task_wait_add(task, &wanted);
    digest(session, &timeout, sizeof timeout);
    return task;
}

/* The detector takes a transaction's own locks for granted. Two sessions of one server do not. */
static void add_own_branch(struct drawing *drawing, const struct session *waiter, struct task *task)
{
    const char *txn = task->labels[TASK_TXN];
    for (size_t i = 0; txn && i < waiter->wait->blocker_count; i++) {
        const struct session *blocker = waiter->wait->blockers[i];
        const struct task *branch = drawing->tasks[index_of(drawing, blocker)];
        if (branch && branch->labels[TASK_TXN] && strcmp(branch->labels[TASK_TXN], txn) == 0 &&
            keeps_its_locks(drawing, blocker)) {
            task_wait_add(task,
                          &(struct wire_resource){.type = WIRE_TASK,
                                                  .name = wire_span_of(branch->labels[TASK_NAME]),
                                                  .count = 1});
            return;
        }
    }
}

static void draw_wait(struct drawing *drawing, struct session *session)
{
    struct caller caller;
    struct task *task = NULL;
    if (waits_for_lock(session)) {
        struct words lock = wanted_lock(drawing, session);
        task = begin_wait(drawing, session, &lock, session->wait->start_us);
        if (task)
            add_own_branch(drawing, session, task);
    } else if (session->state == SESSION_CALLING && as_caller(drawing, session, &caller)) {
        struct words lock = answer_lock(&caller);
        task = begin_wait(drawing, session, &lock, session->state_change_us);
    } else if (session->state == SESSION_IDLE_IN_TRANSACTION &&
               ties_caller_of(session, &caller) == TIE_MADE) {
        struct words lock = caller_lock(&caller);
        task = begin_wait(drawing, session, &lock, session->state_change_us);
        /* It has nothing to cancel, so its caller must be the younger, and the likelier victim. */
        if (task)
            task->began_ms = own_time_ms(drawing, caller.start_us);
    }
    drawing->failed |= task && task_wait_commit(task) != 0;
}

bool picture_draw(struct picture *picture, struct census *census, struct task **tasks)
{
    size_t count = census->session_count;
    struct drawing drawing = {picture, census,
                              (struct task **)calloc(count + 1, sizeof(struct task *)),
                              cycles_find(census), .now_ms = now_ms()};
    drawing.failed =
        !drawing.tasks || !drawing.on_cycle || !ties_enrol(picture->ties, picture->index, census);
    drawing.queues_hold =
        !drawing.failed && !census->partial && !memchr(drawing.on_cycle, true, count);
    for (size_t i = 0; i < count && !drawing.failed; i++)
        draw_holds(&drawing, &census->sessions[i]);
    for (size_t i = 0; i < count && !drawing.failed; i++)
        draw_wait(&drawing, &census->sessions[i]);
    for (size_t i = 0; drawing.tasks && i < count; i++) {
        struct task *task = drawing.tasks[i];
        if (!task)
            continue;
        task->changes = census->sessions[i].digest;
        LIST_APPEND(*tasks, task);
    }
    free((void *)drawing.tasks);
    free(drawing.on_cycle);
    return !drawing.failed;
}
