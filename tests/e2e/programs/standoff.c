/*
 * Usage: standoff PEER yield|ignore|refuse
 *
 * Waits for a message that PEER never sends. As a victim it yields, or hears of it and stays where
 * it is; or it refuses to be one.
 */
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include <stillpoint/channel.h>

enum { SENIORITY_MICROSECONDS = 500000 };

static void on_victim(const still_victim *victim, void *context)
{
    (void)victim, (void)context;
    dprintf(STDOUT_FILENO, "chosen\n");
}

int main(int argc, char **argv)
{
    still_agent *agent;
    if (argc != 3)
        return 2;
    still_options options = {.victim = strcmp(argv[2], "refuse") == 0 ? NULL : on_victim};
    if (still_agent_open(&agent, &options) != 0 || still_agent_wait_joined(agent, -1) != 0)
        return 2;
    /* Ages are read at cuts that are not simultaneous, so they must differ by more than that. */
    if (strcmp(argv[1], "young") == 0)
        usleep(SENIORITY_MICROSECONDS);
    dprintf(STDOUT_FILENO, "joined\n");
    if (strcmp(argv[2], "yield") != 0) {
        still_message_wait(agent, argv[1], NULL);
        pause();
    }
    still_message message = {0};
    if (still_receive(agent, &(still_receive_options){.from = argv[1]}, &message) == STILL_EVICTIM)
        dprintf(STDOUT_FILENO, "aborted\n");
    still_agent_free(agent);
    return 0;
}
