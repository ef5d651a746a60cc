/*
 * churn FIRST COUNT PEER ADDRESS: short-lived workers, several at a time. Each joins under a name
 * of its own, pays its 1 of `money` to the peer over a managed channel, and leaves.
 */
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>

#include <stillpoint/channel.h>

enum { AT_ONCE = 8 };

static atomic_long next;
static long end;
static const char *peer, *address;
static atomic_int failure;

static void record(still_record *record, void *balance)
{
    still_record_total(record, "money", *(int64_t *)balance);
}

static int live(long number)
{
    char name[32];
    snprintf(name, sizeof name, "worker-%ld", number);
    int64_t balance = 1;
    still_agent *agent;
    still_channel *channel;
    still_options options = {.name = name, .record = record, .context = &balance};
    int status = still_agent_open(&agent, &options);
    if (status == 0)
        status = still_agent_wait_joined(agent, -1);
    if (status == 0)
        status = still_channel_open(agent, peer, address, NULL, &channel);
    if (status == 0) {
        long long serial = number;
        still_step_begin(agent);
        status = still_send(channel, &serial, sizeof serial,
                            &(still_cargo){.total = "money", .amount = 1});
        balance -= status == 0;
        still_step_end(agent);
    }
    still_agent_free(agent);
    return status;
}

static void *run_workers(void *unused)
{
    for (long number; !failure && (number = next++) < end;) {
        int status = live(number);
        if (status != 0)
            failure = status;
    }
    return unused;
}

int main(int argc, char **argv)
{
    if (argc != 5)
        return 2;
    next = strtol(argv[1], NULL, 10);
    end = next + strtol(argv[2], NULL, 10);
    peer = argv[3];
    address = argv[4];
    pthread_t threads[AT_ONCE];
    for (size_t i = 0; i < AT_ONCE; i++)
        if (pthread_create(&threads[i], NULL, run_workers, NULL) != 0)
            return 1;
    for (size_t i = 0; i < AT_ONCE; i++)
        pthread_join(threads[i], NULL);
    if (failure)
        fprintf(stderr, "churn: %s\n", still_strerror(failure));
    return failure != 0;
}
