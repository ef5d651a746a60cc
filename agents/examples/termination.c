/*
 * Usage: termination
 *
 * A job spawns two more on other workers, until the tree is DEPTH deep. Workers look at their
 * inbox only now and then, so most of the time all are idle while jobs are in flight. Asking each
 * "are you idle?" would get the wrong answer. With --act, each worker exits when it is told of the
 * end.
 */
#include "example.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { DEPTH = 7, NAP_MICROSECONDS = 5000 };

typedef struct worker {
    still_agent *agent;
    example_peers peers;
    still_channel *channels[EXAMPLE_PROCESS_MAX];
    unsigned seed;
    long jobs;
} worker;

static void record(still_record *out, void *context)
{
    char state[64];
    snprintf(state, sizeof state, "{\"jobs\": %ld}", ((worker *)context)->jobs);
    still_record_state(out, state);
}

/* Closing the agent ends the receive that the worker is in, or its next. */
static void on_terminated(void *context)
{
    still_agent_close(((worker *)context)->agent);
}

static void spawn(worker *self, int depth)
{
    const example_peers *peers = &self->peers;
    int to = (peers->self + 1 + rand_r(&self->seed) % (peers->count - 1)) % peers->count;
    still_cargo cargo = {.kind = "job"};
    example_check(still_send(self->channels[to], &depth, sizeof depth, &cargo), "send");
}

static void nap(worker *self)
{
    still_idle(self->agent);
    usleep(NAP_MICROSECONDS * (unsigned)self->peers.count);
}

int main(void)
{
    static worker self;
    self.agent = example_open_acting(
        (still_options){.record = record, .terminated = on_terminated, .context = &self});
    example_meet(self.agent, NULL, &self.peers);
    self.seed = (unsigned)self.peers.self;
    for (int to = 0; to < self.peers.count; to++)
        if (to != self.peers.self)
            self.channels[to] = example_channel(self.agent, &self.peers, to);

    /* Until the cue, everyone is idle and the first job waits in an inbox. */
    if (self.peers.self == 0)
        spawn(&self, DEPTH);
    still_idle(self.agent);
    example_say("ready");
    while (!example_cued())
        nap(&self);
    example_say("done");

    still_message job = {0};
    for (;; nap(&self)) {
        /* Receiving takes the job off its channel and makes this task active, in one instant. */
        int status = still_step_receive(self.agent, NULL, &job);
        if (status == STILL_ECLOSED)
            break;
        example_check(status, "receive");
        int depth = *(int *)job.data;
        for (int child = 0; child < 2 && depth > 1; child++)
            spawn(&self, depth - 1);
        self.jobs++;
        still_step_end(self.agent);
    }
    still_message_free(&job);
    still_agent_free(self.agent);
    return 0;
}
