#include "agents/mpi/watcher.h"

#include <inttypes.h>
#include <semaphore.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>

#include "agents/mpi/bypass.h"
#include "agents/mpi/demands.h"
#include "agents/mpi/description.h"

enum { LOOK_EVERY_NS = 100 * 1000 * 1000, SECOND_NS = 1000 * 1000 * 1000, NAME_SIZE = 32 };

struct watcher {
    still_agent *agent;
    struct sources sources;
    struct bypass bypass;
    uint64_t seen; /* The numbers of blocking calls, or 0. */
    uint64_t declared;
    bool resigned;
};

static pthread_t thread;
static sem_t stop;
static bool running;

static void set_note(const struct watcher *watcher, const char *note)
{
    still_task_label(watcher->agent, &(still_task_labels){.note = note});
}

/* The rank may have moved on by the time that this is declared. That misleads nobody: the counts
 * were true throughout the call, and a call that could return is never taken for stuck. */
static void declare(struct watcher *watcher, uint64_t number)
{
    struct demands demands = {0};
    struct description description;
    const struct blocking_call *call = rank_hold(number);
    if (call) {
        demands_gather(&demands, call);
        description_take(&description, call);
    }
    rank_release();

    if (call && !bypass_find(&watcher->bypass)) {
        char note[DESCRIPTION_SIZE], where[SOURCE_PLACE_SIZE];
        description_write(&description, &watcher->sources, note);
        sources_locate(&watcher->sources, description.origin.caller, where);
        set_note(watcher, note);
        demands_declare(&demands, watcher->agent, where);
    }
    watcher->declared = number;
    demands_free(&demands);
}

static void resign(struct watcher *watcher, const char *reason)
{
    char note[DESCRIPTION_SIZE];
    snprintf(note, sizeof note, "not watched: %s", reason);
    set_note(watcher, note);
    /* The ranks of a job mostly share their reason, and there may be thousands. */
    if (this_rank.number == 0)
        fprintf(stderr, "stillpoint: rank 0 is %s\n", note);
    watcher->resigned = true;
}

static void look(struct watcher *watcher)
{
    uint64_t number = rank_peek();
    if (watcher->declared && watcher->declared != number) {
        still_active(watcher->agent);
        set_note(watcher, "");
        watcher->declared = 0;
    }
    if (number && number == watcher->seen && !watcher->declared)
        declare(watcher, number);
    watcher->seen = number;

    const char *reason = atomic_load(&this_rank.unwatched_because);
    if (reason || *watcher->bypass.reason) {
        still_active(watcher->agent);
        resign(watcher, reason ? reason : watcher->bypass.reason);
    }
}

static bool is_told_to_stop(void)
{
    struct timespec until;
    clock_gettime(CLOCK_MONOTONIC, &until);
    until.tv_nsec += LOOK_EVERY_NS;
    until.tv_sec += until.tv_nsec / SECOND_NS;
    until.tv_nsec %= SECOND_NS;
    return sem_clockwait(&stop, CLOCK_MONOTONIC, &until) == 0;
}

static void *watch(void *unused)
{
    char name[NAME_SIZE], application[NAME_SIZE];
    snprintf(name, sizeof name, RANK_NAME, this_rank.number);
    snprintf(application, sizeof application, "mpi-%08" PRIx32, (uint32_t)this_rank.job);
    const char *chosen = getenv("STILLPOINT_APPLICATION");
    const still_options options = {.name = name,
                                   .application = chosen && *chosen ? chosen : application};
    struct watcher watcher = {0};
    pthread_setname_np(pthread_self(), "still-mpi");
    int status = still_agent_open(&watcher.agent, &options);
    if (status != 0)
        resign(&watcher, still_strerror(status));
    still_task_label(watcher.agent, &(still_task_labels){.name = "main"});
    do {
        if (!watcher.resigned)
            look(&watcher);
    } while (!is_told_to_stop());
    still_agent_free(watcher.agent);
    sources_close(&watcher.sources);
    return unused;
}

bool watcher_start(void)
{
    sigset_t all, before;
    sigfillset(&all);
    sem_init(&stop, 0, 0);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    running = pthread_create(&thread, NULL, watch, NULL) == 0;
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return running;
}

void watcher_stop(void)
{
    if (!running)
        return;
    sem_post(&stop);
    pthread_join(thread, NULL);
    running = false;
}
