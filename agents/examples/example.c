#include "example.h"

#include <errno.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { PATIENCE_MS = 10000 };

static atomic_bool cue;

static const char *own_name(void)
{
    const char *name = getenv("STILLPOINT_NAME");
    return name ? name : program_invocation_short_name;
}

static _Noreturn void fail(const char *action, const char *cause)
{
    fprintf(stderr, "%s: cannot %s: %s\n", own_name(), action, cause);
    _exit(2);
}

int example_check(int result, const char *action)
{
    if (result < 0)
        fail(action, still_strerror(result));
    return result;
}

int example_check_system(int result, const char *action)
{
    if (result < 0)
        fail(action, strerror(errno));
    return result;
}

bool example_acts(void)
{
    return getenv("STILLPOINT_EXAMPLE_ACT") != NULL;
}

still_agent *example_open_acting(still_options options)
{
    if (!example_acts())
        options = (still_options){.record = options.record, .context = options.context};
    /* The examples keep every core busy, so a thread can lose its core for long inside a step. */
    options.step_patience_ms = options.record_limit_ms = PATIENCE_MS;
    still_agent *agent;
    example_check(still_agent_open(&agent, &options), "open the agent");
    return agent;
}

still_agent *example_open(void (*record)(still_record *, void *), void *context)
{
    return example_open_acting((still_options){.record = record, .context = context});
}

/* This thread never calls the agent, so it is not a task and no verdict depends on it. */
static void *await_cues(void *unused)
{
    (void)unused;
    char byte;
    while (read(STDIN_FILENO, &byte, 1) == 1)
        if (byte == '\n')
            cue = true;
    _exit(0);
}

static void read_peers(example_peers *peers)
{
    char line[EXAMPLE_NAME_SIZE + STILL_ADDRESS_SIZE + 1];
    *peers = (example_peers){.self = -1};
    setvbuf(stdin, NULL, _IONBF, 0); /* What follows the list is for await_cues(). */
    while (fgets(line, sizeof line, stdin) && peers->count < EXAMPLE_PROCESS_MAX) {
        int index = peers->count;
        if (sscanf(line, "%31s %79s", peers->names[index], peers->addresses[index]) != 2)
            break;
        if (strcmp(peers->names[index], own_name()) == 0)
            peers->self = index;
        peers->count++;
    }
    if (peers->self < 0 || peers->count < 2)
        fail("read the list of processes", "run this program through `stillpoint demo`");
}

void example_meet(still_agent *agent, const char *address, example_peers *peers)
{
    char bound[STILL_ADDRESS_SIZE];
    if (!address) {
        example_check(still_listen(agent, "127.0.0.1:0", bound), "listen");
        address = bound;
    }
    example_check(still_agent_wait_joined(agent, 3 * PATIENCE_MS), "join the application");
    example_say(address);
    read_peers(peers);

    pthread_t thread;
    int error = pthread_create(&thread, NULL, await_cues, NULL);
    if (error)
        fail("start a thread", strerror(error));
    pthread_detach(thread);
}

still_channel *example_channel(still_agent *agent, const example_peers *peers, int index)
{
    still_channel *channel;
    example_check(
        still_channel_open(agent, peers->names[index], peers->addresses[index], NULL, &channel),
        "open a channel");
    return channel;
}

void example_say(const char *line)
{
    dprintf(STDOUT_FILENO, "%s\n", line);
}

bool example_cued(void)
{
    return cue && atomic_exchange(&cue, false);
}
