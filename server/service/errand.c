#include "server/service/errand.h"

#include <stdlib.h>
#include <string.h>
#include <utlist.h>

#include "server/service/limits.h"
#include "server/service/workers.h"

struct letter {
    struct coordinator_event event;
    struct coordinator_time time;
    struct wire_hello hello;
    struct letter *prev, *next;
    uint8_t bytes[];
};

struct errand {
    struct job job;
    struct workers *thread;
    struct event *back;
    struct letter *posted;
    size_t posted_bytes;
    /* Set only while it is away. */
    struct coordinator *coordinator;
    struct letter *carried;
    struct errand_view view;
};

/* A coordinator that runs out of memory says so at every later step. NULL drops the letters. */
static void deliver(struct letter **letters, struct coordinator *coordinator)
{
    while (*letters) {
        struct letter *letter = *letters;
        *letters = letter->next;
        if (coordinator)
            coordinator_step(coordinator, &letter->event, letter->time, NULL);
        free(letter);
    }
}

static void run(struct job *job)
{
    struct errand *errand = (struct errand *)job;
    deliver(&errand->carried, errand->coordinator);
}

static void on_back(struct job *job)
{
    struct errand *errand = (struct errand *)job;
    errand->coordinator = NULL;
    free(errand->view.members);
    event_active(errand->back, 0, 0);
}

struct errand *errand_new(struct event_base *base, struct event *back)
{
    struct errand *errand = malloc(sizeof *errand);
    if (!errand)
        return NULL;
    *errand = (struct errand){.job = {.run = run, .done = on_back},
                              .thread = workers_new(base, "assemble", 1),
                              .back = back};
    if (errand->thread)
        return errand;
    free(errand);
    return NULL;
}

void errand_free(struct errand *errand)
{
    if (!errand)
        return;
    workers_free(errand->thread);
    deliver(&errand->posted, NULL);
    free(errand);
}

bool errand_post(struct errand *errand, const struct coordinator_event *event,
                 struct coordinator_time time)
{
    struct wire_span borrowed = event->hello ? event->hello->name : event->frame;
    struct letter *letter = malloc(sizeof *letter + borrowed.size);
    if (!letter)
        return false;
    *letter = (struct letter){.event = *event, .time = time};
    if (borrowed.size > 0)
        memcpy(letter->bytes, borrowed.bytes, borrowed.size);
    struct wire_span copy = {letter->bytes, borrowed.size};
    if (event->hello) {
        letter->hello = *event->hello;
        letter->hello.name = copy;
        /* The agent port has dealt with these. */
        letter->hello.application = letter->hello.token = (struct wire_span){0};
        letter->event.hello = &letter->hello;
    } else {
        letter->event.frame = copy;
    }
    DL_APPEND(errand->posted, letter);
    errand->posted_bytes += sizeof *letter + borrowed.size;
    return true;
}

/* The names follow the members in one block. */
static bool copy_view(struct errand_view *view, const struct coordinator *coordinator)
{
    size_t count = coordinator_member_count(coordinator);
    size_t size = count * sizeof *view->members;
    for (size_t i = 0; i < count; i++)
        size += strlen(coordinator_member_at(coordinator, i).name) + 1;
    *view = (struct errand_view){coordinator_epoch(coordinator), malloc(size + 1), count};
    if (!view->members)
        return false;
    char *names = (char *)(view->members + count);
    for (size_t i = 0; i < count; i++) {
        struct coordinator_member member = coordinator_member_at(coordinator, i);
        size_t length = strlen(member.name) + 1;
        member.name = memcpy(names, member.name, length);
        names += length;
        view->members[i] = member;
    }
    return true;
}

bool errand_send(struct errand *errand, struct coordinator *coordinator)
{
    if (!copy_view(&errand->view, coordinator))
        return false;
    errand->coordinator = coordinator;
    errand->carried = errand->posted;
    errand->posted = NULL;
    errand->posted_bytes = 0;
    workers_submit(errand->thread, &errand->job);
    return true;
}

void errand_finish(struct errand *errand, struct coordinator *coordinator)
{
    workers_drain(errand->thread);
    deliver(&errand->posted, coordinator);
    errand->posted_bytes = 0;
}

bool errand_has_post(const struct errand *errand)
{
    return errand && errand->posted;
}

bool errand_is_behind(const struct errand *errand)
{
    return errand_is_away(errand) && errand->posted_bytes > LIMIT_POSTED_BYTES;
}

bool errand_is_away(const struct errand *errand)
{
    return errand && errand->coordinator;
}

const struct errand_view *errand_view(const struct errand *errand)
{
    return errand_is_away(errand) ? &errand->view : NULL;
}
