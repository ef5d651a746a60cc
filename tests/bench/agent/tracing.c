/* A message among 8 processes, with the flight recorder off and on. The processes are agents of one
 * thread, so that the stamps alone are timed, and each sends to a peer chosen at random. */
#include <stdio.h>

#include <stillpoint/agent.h>

#include "tests/bench/sampling.h"

enum { TRIALS = 11, REPEATS = 500000, PROCESSES = 8, ROOM = 128 };

struct branch {
    still_agent *agent;
    still_link *links[PROCESSES];
    int64_t balance;
};

static void open_bank(struct branch *bank, const char *application, unsigned ring_kb)
{
    char names[PROCESSES][8];
    for (int i = 0; i < PROCESSES; i++)
        snprintf(names[i], sizeof names[i], "p%d", i);
    for (int i = 0; i < PROCESSES; i++) {
        still_options options = {.name = names[i],
                                 .application = application,
                                 .total = "money",
                                 .balance = &bank[i].balance,
                                 .flight_recorder_kb = ring_kb};
        require(still_agent_open(&bank[i].agent, &options) == 0 &&
                    still_agent_wait_joined(bank[i].agent, 10000) == 0,
                "joining");
        for (int k = 0; k < PROCESSES; k++)
            require(still_link_open(bank[i].agent, names[k], STILL_FIFO, &bank[i].links[k]) == 0,
                    "a link");
    }
}

static unsigned another(unsigned process)
{
    static uint32_t random = 1;
    random = random * 1664525 + 1013904223;
    return (process + 1 + (random >> 16) % (PROCESSES - 1)) % PROCESSES;
}

/* One thread pays for going from agent to agent, which 8 real processes would not. */
static double time_steps(struct branch *bank, bool switching)
{
    unsigned process = 0;
    double start = seconds_now();
    for (int i = 0; i < REPEATS; i++) {
        process = another(process);
        still_step_begin(bank[switching ? process : 0].agent);
        still_step_end(bank[switching ? process : 0].agent);
    }
    return (seconds_now() - start) * 1e9 / REPEATS;
}

/* Money goes from hand to hand, so every message follows another and has news for its receiver. */
static void time_messages(struct branch *bank, const char *cost, const char *bytes)
{
    double switch_ns = time_steps(bank, true) - time_steps(bank, false);
    char stamp[ROOM];
    double total_bytes = 0;
    unsigned from = 0;
    double start = seconds_now();
    for (int i = 0; i < REPEATS; i++) {
        unsigned to = another(from);
        int64_t amount = 1 + i % 4096;
        still_step_begin(bank[from].agent);
        bank[from].balance -= amount;
        int size = still_stamp(bank[from].links[to],
                               &(still_cargo){.total = "money", .amount = amount}, stamp, ROOM);
        still_step_end(bank[from].agent);
        if (still_step_accept(bank[to].agent, stamp, (size_t)size) != size)
            require(false, "accepting a stamp");
        bank[to].balance += amount;
        still_step_end(bank[to].agent);
        total_bytes += size;
        from = to;
    }
    sample(cost, (seconds_now() - start) * 1e9 / REPEATS - switch_ns);
    sample(bytes, total_bytes / REPEATS);
}

static void time_mutex(void)
{
    pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
    double start = seconds_now();
    for (int i = 0; i < REPEATS; i++) {
        pthread_mutex_lock(&mutex);
        pthread_mutex_unlock(&mutex);
    }
    sample("mutex", (seconds_now() - start) * 1e9 / REPEATS);
}

int main(void)
{
    static struct branch off[PROCESSES], on[PROCESSES];
    open_bank(off, "off", 0);
    open_bank(on, "on", 1024);
    pin_thread(0);
    for (int trial = 0; trial < TRIALS; trial++) {
        time_mutex();
        time_messages(off, "off", "off_bytes");
        time_messages(on, "on", "on_bytes");
    }
    for (int i = 0; i < PROCESSES; i++) {
        still_agent_free(off[i].agent);
        still_agent_free(on[i].agent);
    }
    return 0;
}
