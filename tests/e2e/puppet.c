/* A real agent that does what each line of its standard input says, and then repeats the line. */
#include <stdio.h>
#include <string.h>

#include <stillpoint/agent.h>

static int obey(still_agent *agent, const char *line)
{
    if (strncmp(line, "hold ", 5) == 0)
        return still_lock_hold(agent, line + 5);
    if (strncmp(line, "wait ", 5) == 0)
        return still_lock_wait(agent, line + 5);
    if (strcmp(line, "idle") == 0)
        still_idle(agent);
    else if (strcmp(line, "active") == 0)
        still_active(agent);
    else
        return -1;
    return 0;
}

int main(void)
{
    setvbuf(stdout, NULL, _IOLBF, 0);
    still_agent *agent;
    int status = still_agent_open(&agent, NULL);
    if (status == 0 && (status = still_agent_wait_joined(agent, -1)) == 0)
        puts("joined");
    for (char line[256]; status == 0 && fgets(line, sizeof line, stdin);) {
        line[strcspn(line, "\n")] = '\0';
        if ((status = obey(agent, line)) == 0)
            puts(line);
    }
    still_agent_free(agent);
    return status != 0;
}
