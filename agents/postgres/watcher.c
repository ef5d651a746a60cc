#include "agents/postgres/watcher.h"

#include <inttypes.h>
#include <string.h>

#include "agents/c/observer.h"
#include "agents/postgres/advice.h"

enum { RECONNECT_MS = 1000 };

static void lock(struct watcher *watcher)
{
    pthread_mutex_lock(&watcher->lock);
}

static void unlock(struct watcher *watcher)
{
    pthread_mutex_unlock(&watcher->lock);
}

/* The functions down to cancel() need the lock, and let go of it while they block. */

static bool await_news(struct watcher *watcher, uint64_t deadline_ms)
{
    uint32_t seen = watcher->news.value;
    unlock(watcher);
    bool in_time = beacon_wait(&watcher->news, seen, deadline_ms);
    lock(watcher);
    return in_time;
}

/* `failure` is NULL when the server has been seen. */
static void note_health(struct watcher *watcher, const struct words *failure)
{
    if (failure && strcmp(failure->text, watcher->failure.text) != 0)
        words_tell(watcher->name.text, "missing: %s", failure->text);
    else if (!failure && watcher->failure.text[0] != '\0')
        words_tell(watcher->name.text, "it answers again");
    watcher->failure = failure ? *failure : (struct words){""};
}

static void reconnect(struct watcher *watcher)
{
    unlock(watcher);
    bool connected = database_connect(&watcher->database);
    lock(watcher);
    if (!connected)
        note_health(watcher, &watcher->database.error);
    watcher->tried = true;
}

static void take_look(struct watcher *watcher)
{
    unlock(watcher);
    struct census *census = &watcher->census;
    struct task *tasks = NULL;
    bool good = census_take(census, &watcher->database) &&
                (picture_draw(&watcher->picture, census, &tasks) ||
                 database_fail(&watcher->database, "the agent is out of memory"));
    if (good)
        advice_give(&watcher->picture, census);
    if (good && watcher->cancels)
        advice_give_on_cancelling(&watcher->picture, census);
    lock(watcher);

    bool wanted = watcher->look == LOOK_WANTED;
    if (wanted || !good)
        note_health(watcher, good ? NULL : &watcher->database.error);
    if (wanted && good)
        watcher->tasks = tasks;
    else
        observer_discard(&tasks);
    watcher->look = wanted ? LOOK_DONE : LOOK_NONE;
}

static void cancel(struct watcher *watcher, struct wire_victim victim)
{
    const struct session *session = census_find(&watcher->census, victim.task);
    if (!session || session->digest != victim.changes)
        return;
    unlock(watcher);
    bool cancelled = false;
    if (!census_cancel(session, &watcher->database, &cancelled))
        words_tell(watcher->name.text, "cannot cancel pid %" PRIu64 ": %s", session->id,
                   watcher->database.error.text);
    else if (cancelled)
        words_tell(watcher->name.text, "cancelled the statement of pid %" PRIu64, session->id);
    lock(watcher);
}

static void *run(void *argument)
{
    struct watcher *watcher = argument;
    uint64_t reconnect_at_ms = 0;
    lock(watcher);
    while (!watcher->stopping || (watcher->connected && watcher->victim_count > 0)) {
        if (watcher->connected && watcher->victim_count > 0) {
            cancel(watcher, watcher->victims[--watcher->victim_count]);
        } else if (watcher->connected && watcher->look == LOOK_WANTED) {
            take_look(watcher);
        } else if (!watcher->connected && now_ms() >= reconnect_at_ms) {
            reconnect(watcher);
            reconnect_at_ms = now_ms() + RECONNECT_MS;
        } else {
            /* A look can be abandoned before it has begun. */
            watcher->look = watcher->look == LOOK_ABANDONED ? LOOK_NONE : watcher->look;
            await_news(watcher, watcher->connected ? NEVER : reconnect_at_ms);
            continue;
        }
        watcher->connected = watcher->database.connection != NULL;
        beacon_advance(&watcher->news);
    }
    watcher->stopped = true;
    beacon_advance(&watcher->news);
    unlock(watcher);
    return NULL;
}

static const char *look(void *context, struct task **tasks)
{
    struct watcher *watcher = context;
    uint64_t deadline_ms = now_ms() + watcher->patience_ms;
    lock(watcher);
    if (watcher->connected && watcher->look == LOOK_NONE) {
        watcher->look = LOOK_WANTED;
        beacon_advance(&watcher->news);
        while (watcher->look == LOOK_WANTED && watcher->connected && !watcher->stopping &&
               await_news(watcher, deadline_ms))
            continue;
        watcher->look = watcher->look == LOOK_WANTED ? LOOK_ABANDONED : watcher->look;
        beacon_advance(&watcher->news);
    }
    if (watcher->look == LOOK_DONE) {
        *tasks = watcher->tasks;
        watcher->tasks = NULL;
        watcher->look = LOOK_NONE;
    } else if (watcher->failure.text[0] == '\0') {
        struct words late = words_of("no answer within %u ms", watcher->patience_ms);
        note_health(watcher, &late);
    }
    watcher->excuse = watcher->failure;
    unlock(watcher);
    return watcher->excuse.text[0] != '\0' ? watcher->excuse.text : NULL;
}

static void on_victim(const still_victim *victim, void *context)
{
    struct watcher *watcher = context;
    lock(watcher);
    if (watcher->victim_count < LIMIT_POSTGRES_WAITS)
        watcher->victims[watcher->victim_count++] =
            (struct wire_victim){victim->id, victim->changes};
    beacon_advance(&watcher->news);
    unlock(watcher);
}

bool watcher_start(struct watcher *watcher)
{
    pthread_mutex_init(&watcher->lock, NULL);
    watcher->picture.server = watcher->name.text;
    return pthread_create(&watcher->thread, NULL, run, watcher) == 0;
}

int watcher_join(struct watcher *watcher, still_options options, uint64_t deadline_ms)
{
    lock(watcher);
    while (!watcher->tried && await_news(watcher, deadline_ms))
        continue;
    unlock(watcher);
    options.name = watcher->name.text;
    options.context = watcher;
    options.victim = watcher->cancels ? on_victim : NULL;
    options.record_limit_ms = 2 * watcher->patience_ms;
    return observer_open(&watcher->agent, &options, look);
}

bool watcher_stop(struct watcher *watcher, uint64_t deadline_ms)
{
    still_agent_close(watcher->agent);
    lock(watcher);
    watcher->stopping = true;
    beacon_advance(&watcher->news);
    while (!watcher->stopped && await_news(watcher, deadline_ms))
        continue;
    bool stopped = watcher->stopped;
    unlock(watcher);
    still_agent_free(watcher->agent);
    if (!stopped)
        return false;
    pthread_join(watcher->thread, NULL);
    observer_discard(&watcher->tasks);
    census_free(&watcher->census);
    database_disconnect(&watcher->database);
    return true;
}
