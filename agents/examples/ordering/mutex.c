/*
 * Lamport's mutual exclusion. Every process keeps the requests in the order of their Lamport times,
 * and enters when its own is the oldest that has not been released. The group provides that order,
 * and its promises are the algorithm's acknowledgements. It runs until Ctrl-C.
 *
 * With --fault a process enters as soon as its request is acknowledged, whoever is ahead of it.
 */
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "crew.h"

enum { WORK_MICROSECONDS = 5000 };

static crew_member self;
static volatile sig_atomic_t stopping;
/* These two change only inside steps. */
static bool inside;
static long turns;

static void record(still_record *out, void *context)
{
    (void)context;
    char state[64];
    snprintf(state, sizeof state, "{\"inside\": %d, \"turns\": %ld}", inside, turns);
    still_record_state(out, state);
}

static void stop(int signal_number)
{
    (void)signal_number;
    stopping = true;
}

static void announce(const char *kind)
{
    check(still_multicast_send(self.group, NULL, 0, &(still_cargo){.kind = kind}), "send");
}

/* Only the oldest request is ever released, so the queue comes down to two counts. */
static void acquire(void)
{
    static long requests, releases;
    long ahead = -1; /* The requests before its own, once that has come. */
    still_message message = {0};
    announce("request");
    while (ahead < 0 || (releases < ahead && !self.faulty)) {
        check(still_multicast_receive(self.group, NULL, &message), "receive");
        bool is_request = strcmp(message.kind, "request") == 0;
        if (is_request && strcmp(message.from, self.name) == 0)
            ahead = requests;
        requests += is_request;
        releases += !is_request;
    }
    still_message_free(&message);
}

static void set_inside(bool now_inside)
{
    still_step_begin(self.agent);
    inside = now_inside;
    turns += now_inside;
    still_step_end(self.agent);
}

int main(int argc, char **argv)
{
    signal(SIGINT, stop);
    crew_start(argc, argv, (still_options){.application = "mutex", .record = record}, &self);
    while (!stopping) {
        acquire();
        set_inside(true);
        usleep(WORK_MICROSECONDS);
        set_inside(false);
        announce("release");
    }
    printf("%s had %ld turns\n", self.name, turns);
    still_agent_free(self.agent);
    return 0;
}
