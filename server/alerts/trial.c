#include "server/alerts/trial.h"

#include <stdlib.h>
#include <string.h>

#include "server/alerts/sender.h"
#include "server/service/clock.h"
#include "server/service/workers.h"

struct attempt {
    struct job job;
    struct trial *trial;
    char *name;
    enum config_receiver_type type;
    struct sender *sender;
    struct message message;
    struct delivery delivery;
};

struct trial {
    struct trial_plan plan;
    struct workers *threads;
    size_t count, finished;
    struct attempt attempts[];
};

static void run_attempt(struct job *job)
{
    struct attempt *attempt = (struct attempt *)job;
    attempt->delivery =
        sender_send(attempt->sender, &attempt->message, attempt->trial->plan.cancel);
}

static void write_report(const struct trial *trial, struct json_writer *report)
{
    bool ok = true;
    json_begin_object(report, NULL);
    json_begin_array(report, "items");
    for (const struct attempt *it = trial->attempts; it < trial->attempts + trial->count; it++) {
        ok &= it->delivery.delivered;
        json_begin_object(report, NULL);
        json_write_text(report, "name", it->name);
        json_write_text(report, "type", config_receiver_types[it->type]);
        json_write_flag(report, "ok", it->delivery.delivered);
        json_write_text(report, "outcome", it->delivery.outcome);
        json_write_text(report, "answer", it->delivery.said);
        json_end_object(report);
    }
    json_end_array(report);
    json_write_flag(report, "ok", ok);
    json_end_object(report);
}

static void finish_attempt(struct job *job)
{
    struct trial *trial = ((struct attempt *)job)->trial;
    if (++trial->finished < trial->count)
        return;
    write_report(trial, trial->plan.report);
    if (trial->plan.done)
        trial->plan.done(trial->plan.context);
}

static bool add_attempt(struct trial *trial, const struct config_receiver *receiver,
                        struct text_buffer *error)
{
    const struct message_context context = {trial->plan.public_url, clock_wall_ms(),
                                            .repeat_ms = receiver->repeat_ms};
    const struct alert alert = {.application = "stillpoint",
                                .detector = "test",
                                .summary = "This is a test of Stillpoint's alerts.",
                                .opened_ms = context.now_ms};
    struct attempt *attempt = &trial->attempts[trial->count++];
    *attempt = (struct attempt){.job = {.run = run_attempt, .done = finish_attempt},
                                .trial = trial,
                                .name = strdup(receiver->name),
                                .type = receiver->type,
                                .sender = sender_new(receiver, error),
                                .message = message_make(receiver->type, &alert, &context)};
    return attempt->name && attempt->sender;
}

struct trial *trial_start(struct event_base *base, const struct trial_plan *plan,
                          struct text_buffer *error)
{
    const struct config_receivers *all = &plan->config->alerts.receivers;
    struct trial *trial = calloc(1, sizeof *trial + all->count * sizeof(struct attempt));
    bool ready = trial != NULL;
    if (ready)
        trial->plan = *plan;
    for (size_t i = 0; ready && i < all->count; i++)
        if (!plan->receiver || strcmp(plan->receiver, all->items[i].name) == 0)
            ready = add_attempt(trial, &all->items[i], error);
    if (ready && trial->count == 0)
        text_print(error, "there is no receiver \"%s\"", plan->receiver);
    else if (ready && (trial->threads = workers_new(base, "alert test", (unsigned)trial->count))) {
        for (size_t i = 0; i < trial->count; i++)
            workers_submit(trial->threads, &trial->attempts[i].job);
        return trial;
    }
    if (error->length == 0)
        text_print(error, "out of memory or threads");
    trial_free(trial);
    return NULL;
}

bool trial_finished(const struct trial *trial)
{
    return trial->finished == trial->count;
}

void trial_free(struct trial *trial)
{
    if (!trial)
        return;
    workers_free(trial->threads);
    for (size_t i = 0; i < trial->count; i++) {
        free(trial->attempts[i].name);
        free(trial->attempts[i].message.body);
        sender_free(trial->attempts[i].sender);
    }
    free(trial);
}
