/*
 * Usage: member COUNT ADDRESS_OF_A ADDRESS_OF_B
 *
 * The process "a" or "b" of a group with total order and a window of two. For each line of its
 * standard input it sends COUNT messages, and then receives one and says how that went.
 */
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include <stillpoint/multicast.h>

int main(int argc, char **argv)
{
    still_agent *agent;
    still_multicast *group;
    if (argc != 4 || still_agent_open(&agent, NULL) != 0 || still_agent_wait_joined(agent, -1) != 0)
        return 2;
    still_member members[] = {{"a", argv[2]}, {"b", argv[3]}};
    still_channel_options narrow = {.window = 2};
    still_multicast_options options = {0, "pair", STILL_TOTAL, members, 2, &narrow};
    if (still_listen(agent, members[still_agent_name(agent)[0] == 'b'].address, NULL) != 0 ||
        still_multicast_open(agent, &options, &group) != 0)
        return 2;
    still_message message = {0};
    for (char line[16]; fgets(line, sizeof line, stdin);) {
        for (long left = strtol(argv[1], NULL, 10); left > 0; left--)
            still_multicast_send(group, NULL, 0, NULL);
        int status = still_multicast_receive(group, NULL, &message);
        dprintf(STDOUT_FILENO, "%s\n", status == 0 ? "received" : still_strerror(status));
    }
    still_message_free(&message);
    still_agent_free(agent);
    return 0;
}
