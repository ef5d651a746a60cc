/* A program from outside the tree, in C and C++ alike. It waits for a message that cannot come. */
#include <stillpoint/agent.h>
#include <stillpoint/channel.h>
#include <stillpoint/detector.h>

int main(void)
{
    still_agent *agent;
    if (still_agent_open(&agent, NULL) < 0)
        return 1;
    static still_message message;
    static still_receive_options options;
    options.from = "outside";
    return still_receive(agent, &options, &message) < 0 ? 2 : 3;
}
