/*
 * Usage: deadlock FAULT FOLDER
 *
 * Workers take two flock() locks in FOLDER, "orders" and then "stock", over and over. With the
 * fault "order", this worker starts to take them the other way round, and all block for ever.
 */
#include "example.h"

#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

enum { WORK_MICROSECONDS = 500 };

typedef struct file_lock {
    const char *name;
    int file;
} file_lock;

static file_lock open_lock(const char *name)
{
    return (file_lock){name, example_check_system(open(name, O_RDWR | O_CREAT, 0600), "open")};
}

/* `where` is the caller's line, which explanations show. */
static void take(still_agent *agent, file_lock lock, const char *where)
{
    still_lock_wait_at(agent, lock.name, where);
    example_check_system(flock(lock.file, LOCK_EX), "lock");
    still_lock_hold_at(agent, lock.name, where);
    usleep(WORK_MICROSECONDS);
}

static void give_back(still_agent *agent, file_lock lock)
{
    still_lock_release(agent, lock.name);
    example_check_system(flock(lock.file, LOCK_UN), "unlock");
}

static void record(still_record *out, void *context)
{
    char state[64];
    snprintf(state, sizeof state, "{\"jobs\": %ld}", *(long *)context);
    still_record_state(out, state);
}

int main(int argc, char **argv)
{
    static example_peers peers;
    long jobs = 0;
    bool faulty = argc > 1 && strcmp(argv[1], "order") == 0;
    still_agent *agent = example_open(record, &jobs);
    still_task_label(agent, &(still_task_labels){.name = "main"});
    example_meet(agent, "-", &peers);

    example_check_system(chdir(argc > 2 ? argv[2] : "."), "enter the folder of locks");
    file_lock orders = open_lock("orders");
    file_lock stock = open_lock("stock");
    example_say("ready");

    for (bool reversed = false;;) {
        if (faulty && example_cued()) {
            reversed = true;
            example_say("done");
        }
        if (reversed) {
            take(agent, stock, STILL_HERE);
            take(agent, orders, STILL_HERE);
        } else {
            take(agent, orders, STILL_HERE);
            take(agent, stock, STILL_HERE);
        }
        still_step_begin(agent);
        jobs++;
        still_step_end(agent);
        give_back(agent, stock);
        give_back(agent, orders);
        usleep(WORK_MICROSECONDS); /* flock() is not fair: let the others in. */
    }
}
