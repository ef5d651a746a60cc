/*
 * tangle MARK CROWD: a deadlock with every kind of wait, in tasks whose names all end in MARK.
 * `both` needs two locks and `either` one of two. CROWD more tasks are stuck behind them.
 */
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include <stillpoint/agent.h>

enum { NAME_SIZE = 128 };

static still_agent *agent;
static const char *mark;

static const char *marked(char text[NAME_SIZE], const char *name)
{
    snprintf(text, NAME_SIZE, "%s%s", name, mark);
    return text;
}

/* A task that holds the lock of its own name, and waits for `need` of one or two others. */
static void stick(const char *name, size_t need, const char *first, const char *second)
{
    char names[3][NAME_SIZE];
    still_task_labels labels = {.name = marked(names[0], name), .note = mark};
    still_resource locks[] = {{.type = STILL_LOCK, .name = marked(names[1], first)},
                              {.type = STILL_LOCK, .name = marked(names[2], second)}};
    still_wait_set wait = {.resources = locks, .count = *second ? 2 : 1, .need = need};
    still_task *task;
    if (still_task_open(agent, &labels, &task) < 0)
        exit(1);
    still_task_enter(agent, task);
    if (still_lock_hold(agent, labels.name) < 0 || still_wait(agent, &wait) < 0)
        exit(1);
}

/* No double holds this number. */
static void record(still_record *into, void *context)
{
    (void)context;
    still_record_state(into, "{\"balance\": -9007199254740993}");
}

int main(int argc, char **argv)
{
    if (argc != 3 || still_agent_open(&agent, &(still_options){.record = record}) < 0)
        return 1;
    mark = argv[1];
    for (long left = strtol(argv[2], NULL, 10); left > 0; left--) {
        char name[NAME_SIZE / 4];
        snprintf(name, sizeof name, "crowd-%ld", left);
        stick(name, 1, "both", "");
    }
    stick("plain", 1, "both", "");
    stick("either", 1, "both", "plain");
    stick("both", 2, "either", "plain");
    pause();
}
