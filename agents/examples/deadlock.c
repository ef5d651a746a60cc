/*
 * Usage: deadlock FAULT FOLDER
 *
 * Workers take two flock() locks in FOLDER, "orders" and then "stock", over and over. With the
 * fault "order", this worker starts to take them the other way round, and all block for ever.
 * With --act, the victim backs off and raises a flag in FOLDER. Then every worker returns to the
 * right order, does its last jobs and exits.
 */
#include "example.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

enum { WORK_MICROSECONDS = 500, BACK_OFF_MICROSECONDS = 50000, LAST_JOBS = 10 };

static const char flag_file[] = "broken";

typedef struct file_lock {
    const char *name;
    int file;
} file_lock;

typedef struct worker {
    still_agent *agent;
    example_peers peers;
    long jobs;
    long last_jobs;
    long aborts;
} worker;

static file_lock open_lock(const char *name)
{
    return (file_lock){name, example_check_system(open(name, O_RDWR | O_CREAT, 0600), "open")};
}

/* False if this wait was the victim. `where` is the caller's line, which explanations show. */
static bool take(still_agent *agent, file_lock lock, const char *where)
{
    still_lock_wait_at(agent, lock.name, where);
    while (flock(lock.file, LOCK_EX) != 0) {
        if (errno != EINTR)
            example_check_system(-1, "lock");
        if (still_victim_confirm(agent))
            return false;
    }
    still_lock_hold_at(agent, lock.name, where);
    usleep(WORK_MICROSECONDS);
    return true;
}

static void give_back(still_agent *agent, file_lock lock)
{
    still_lock_release(agent, lock.name);
    example_check_system(flock(lock.file, LOCK_UN), "unlock");
}

static void record(still_record *out, void *context)
{
    const worker *self = context;
    char state[128];
    snprintf(state, sizeof state, "{\"jobs\": %ld, \"aborts\": %ld, \"complete\": %s}", self->jobs,
             self->aborts, self->last_jobs == LAST_JOBS ? "true" : "false");
    still_record_state(out, state);
}

/* All that the signal has to do is to interrupt flock(). */
static void on_signal(int number)
{
    (void)number;
}

static void on_victim(const still_victim *victim, void *context)
{
    still_victim_signal(((worker *)context)->agent, victim, SIGUSR1);
}

/* So that the victim is the youngest job, and not the youngest process. */
static void label_job(worker *self)
{
    char txn[2 * EXAMPLE_NAME_SIZE];
    snprintf(txn, sizeof txn, "%s-%ld", self->peers.names[self->peers.self], self->jobs + 1);
    still_task_label(self->agent, &(still_task_labels){.txn = txn});
}

/* Only the second wait can be on a cycle, since a worker holds nothing in its first. */
static void try_job(worker *self, file_lock orders, file_lock stock, bool reversed, bool last)
{
    still_agent *agent = self->agent;
    bool done;
    if (reversed) {
        take(agent, stock, STILL_HERE);
        done = take(agent, orders, STILL_HERE);
    } else {
        take(agent, orders, STILL_HERE);
        done = take(agent, stock, STILL_HERE);
    }
    still_step_begin(agent);
    self->jobs += done;
    self->last_jobs += done && last;
    self->aborts += !done;
    still_step_end(agent);
    if (done)
        give_back(agent, reversed ? orders : stock);
    else
        close(open_lock(flag_file).file);
    give_back(agent, reversed ? stock : orders);
    /* flock() is not fair: let the others in. */
    usleep(done ? WORK_MICROSECONDS : BACK_OFF_MICROSECONDS);
}

int main(int argc, char **argv)
{
    static worker self;
    bool faulty = argc > 1 && strcmp(argv[1], "order") == 0;
    sigaction(SIGUSR1, &(struct sigaction){.sa_handler = on_signal}, NULL);
    self.agent = example_open_acting(
        (still_options){.record = record, .victim = on_victim, .context = &self});
    example_meet(self.agent, "-", &self.peers);

    example_check_system(chdir(argc > 2 ? argv[2] : "."), "enter the folder of locks");
    file_lock orders = open_lock("orders");
    file_lock stock = open_lock("stock");
    example_say("ready");

    for (bool reversed = false; self.last_jobs < LAST_JOBS;) {
        if (faulty && example_cued()) {
            reversed = true;
            example_say("done");
        }
        if (example_acts())
            label_job(&self);
        bool broken = access(flag_file, F_OK) == 0;
        try_job(&self, orders, stock, reversed && !broken, broken);
    }
    still_agent_free(self.agent);
    return 0;
}
