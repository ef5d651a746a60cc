/* How long a cut holds up a thread that is always in and out of steps, beside a loopback round
 * trip. */
#include <stdlib.h>
#include <unistd.h>

#include <stillpoint/agent.h>

#include "tests/bench/sampling.h"

enum { CUTS = 500, CUTS_PER_TRIAL = 50, ROUND_TRIPS = 2000, MESSAGE_BYTES = 64 };

static int64_t balances[2] = {100, 0};
static int recordings;

static void record(still_record *out, void *context)
{
    (void)context;
    still_record_total(out, "money", balances[0] + balances[1]);
    recordings++;
}

static void *echo(void *argument)
{
    char message[MESSAGE_BYTES];
    pin_thread(1);
    while (read_all(*(int *)argument, message, sizeof message))
        write_all(*(int *)argument, message, sizeof message);
    return NULL;
}

static void time_round_trips(int socket)
{
    char message[MESSAGE_BYTES] = {0};
    double start = seconds_now();
    for (int i = 0; i < ROUND_TRIPS; i++) {
        write_all(socket, message, sizeof message);
        require(read_all(socket, message, sizeof message), "an echo");
    }
    sample("round_trip", (seconds_now() - start) * 1e6 / ROUND_TRIPS);
}

/* The pause is the time of the one still_step_begin() during which the callback ran. */
static void time_pauses(still_agent *agent)
{
    double pauses[CUTS_PER_TRIAL];
    still_step_begin(agent);
    for (int count = 0, seen = recordings; count < CUTS_PER_TRIAL; seen = recordings) {
        balances[0]--;
        balances[1]++;
        double start = seconds_now();
        still_step_end(agent);
        still_step_begin(agent);
        if (recordings != seen)
            pauses[count++] = (seconds_now() - start) * 1e6;
    }
    still_step_end(agent);
    for (int i = 0; i < CUTS_PER_TRIAL; i++)
        sample("pause", pauses[i]);
}

int main(void)
{
    still_agent *agent;
    require(still_agent_open(&agent, &(still_options){.record = record}) == 0 &&
                still_agent_wait_joined(agent, 10000) == 0,
            "joining");
    int sockets[2];
    pthread_t thread;
    connect_pair(sockets);
    require(pthread_create(&thread, NULL, echo, &sockets[1]) == 0, "a thread");
    pin_thread(0);
    for (int cuts = 0; cuts < CUTS; cuts += CUTS_PER_TRIAL) {
        time_round_trips(sockets[0]);
        time_pauses(agent);
    }
    close(sockets[0]);
    pthread_join(thread, NULL);
    still_agent_free(agent);
    return 0;
}
