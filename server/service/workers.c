#include "server/service/workers.h"

#include <pthread.h>
#include <signal.h>
#include <stdbool.h>
#include <stdlib.h>
#include <utlist.h>

struct workers {
    struct event *wake;
    size_t outstanding; /* The loop's own. */

    pthread_mutex_t lock;
    pthread_cond_t has_waiting;
    pthread_cond_t has_finished;
    struct job *waiting;
    struct job *finished;
    bool stopping;

    unsigned count;
    pthread_t threads[];
};

static void *work(void *context)
{
    struct workers *workers = context;
    pthread_mutex_lock(&workers->lock);
    while (!workers->stopping) {
        struct job *job = workers->waiting;
        if (!job) {
            pthread_cond_wait(&workers->has_waiting, &workers->lock);
            continue;
        }
        DL_DELETE(workers->waiting, job);
        pthread_mutex_unlock(&workers->lock);
        job->run(job);
        pthread_mutex_lock(&workers->lock);
        DL_APPEND(workers->finished, job);
        pthread_cond_signal(&workers->has_finished);
        event_active(workers->wake, 0, 0);
    }
    pthread_mutex_unlock(&workers->lock);
    return NULL;
}

static void collect(struct workers *workers, bool wait)
{
    pthread_mutex_lock(&workers->lock);
    while (wait && !workers->finished)
        pthread_cond_wait(&workers->has_finished, &workers->lock);
    struct job *job = workers->finished;
    workers->finished = NULL;
    pthread_mutex_unlock(&workers->lock);
    while (job) {
        struct job *next = job->next;
        workers->outstanding--;
        job->done(job);
        job = next;
    }
}

static void on_wake(evutil_socket_t unused, short what, void *context)
{
    (void)unused, (void)what;
    collect(context, false);
}

struct workers *workers_new(struct event_base *base, const char *name, unsigned count)
{
    struct workers *workers = calloc(1, sizeof *workers + count * sizeof(pthread_t));
    if (!workers)
        return NULL;
    pthread_mutex_init(&workers->lock, NULL);
    pthread_cond_init(&workers->has_waiting, NULL);
    pthread_cond_init(&workers->has_finished, NULL);
    workers->wake = event_new(base, -1, 0, on_wake, workers);

    /* Signals are the loop's. */
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    while (workers->wake && workers->count < count &&
           pthread_create(&workers->threads[workers->count], NULL, work, workers) == 0)
        pthread_setname_np(workers->threads[workers->count++], name);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (workers->count == count)
        return workers;
    workers_free(workers);
    return NULL;
}

void workers_submit(struct workers *workers, struct job *job)
{
    workers->outstanding++;
    pthread_mutex_lock(&workers->lock);
    DL_APPEND(workers->waiting, job);
    pthread_cond_signal(&workers->has_waiting);
    pthread_mutex_unlock(&workers->lock);
}

void workers_drain(struct workers *workers)
{
    while (workers->outstanding)
        collect(workers, true);
}

void workers_free(struct workers *workers)
{
    if (!workers)
        return;
    workers_drain(workers);
    pthread_mutex_lock(&workers->lock);
    workers->stopping = true;
    pthread_cond_broadcast(&workers->has_waiting);
    pthread_mutex_unlock(&workers->lock);
    for (unsigned i = 0; i < workers->count; i++)
        pthread_join(workers->threads[i], NULL);
    if (workers->wake)
        event_free(workers->wake);
    pthread_cond_destroy(&workers->has_finished);
    pthread_cond_destroy(&workers->has_waiting);
    pthread_mutex_destroy(&workers->lock);
    free(workers);
}
