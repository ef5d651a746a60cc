/* The cost of the calls on an application's hot path, beside a plain mutex. */
#include <stdatomic.h>
#include <stdlib.h>

#include <stillpoint/agent.h>

#include "tests/bench/sampling.h"

enum { TRIALS = 15, REPEATS = 2000000, THREADS = 2 };

/* Counts this thread's allocations, the library's too. */
static _Thread_local unsigned long allocations;
void *__libc_malloc(size_t size);
void *__libc_realloc(void *block, size_t size);

__attribute__((visibility("default"))) void *malloc(size_t size)
{
    allocations++;
    return __libc_malloc(size);
}

__attribute__((visibility("default"))) void *realloc(void *block, size_t size)
{
    allocations++;
    return __libc_realloc(block, size);
}

static still_agent *agent;
static pthread_barrier_t together;

static struct teller {
    _Alignas(128) int64_t balance;
    still_link *link;
    int stamp_size;
    double cost_ns;
} tellers[THREADS];

static void record(still_record *out, void *context)
{
    (void)context;
    for (int i = 0; i < THREADS; i++)
        still_record_total(out, "money", tellers[i].balance);
}

static double each_ns(double start)
{
    return (seconds_now() - start) * 1e9 / REPEATS;
}

static double time_messages(struct teller *teller)
{
    char stamp[STILL_STAMP_SIZE];
    int size = 0;
    double start = seconds_now();
    for (int i = 0; i < REPEATS; i++) {
        int64_t amount = 1 + i % 4096;
        still_step_begin(agent);
        teller->balance -= amount;
        size = still_stamp(teller->link, &(still_cargo){.total = "money", .amount = amount}, stamp,
                           sizeof stamp);
        still_step_end(agent);
        if (still_step_accept(agent, stamp, (size_t)size) != size)
            require(false, "accepting a stamp");
        teller->balance += amount;
        still_step_end(agent);
    }
    teller->stamp_size = size;
    return each_ns(start);
}

static void *second_teller(void *unused)
{
    pin_thread(1);
    for (int trial = 0; trial < TRIALS; trial++) {
        pthread_barrier_wait(&together);
        tellers[1].cost_ns = time_messages(&tellers[1]);
        pthread_barrier_wait(&together);
    }
    return unused;
}

static void time_mutexes(void)
{
    pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
    double start = seconds_now();
    for (int i = 0; i < REPEATS; i++) {
        pthread_mutex_lock(&mutex);
        pthread_mutex_unlock(&mutex);
    }
    sample("mutex", each_ns(start));
    start = seconds_now();
    for (int i = 0; i < REPEATS; i++) {
        still_mutex_lock(agent, &mutex);
        still_mutex_unlock(agent, &mutex);
    }
    sample("monitored_mutex", each_ns(start));
}

int main(void)
{
    require(still_agent_open(&agent, &(still_options){.name = "calls", .record = record}) == 0 &&
                still_agent_wait_joined(agent, 10000) == 0,
            "joining");
    for (int i = 0; i < THREADS; i++)
        require(still_link_open(agent, "calls", STILL_FIFO, &tellers[i].link) == 0, "a link");
    pthread_t second;
    pthread_barrier_init(&together, NULL, THREADS);
    require(pthread_create(&second, NULL, second_teller, NULL) == 0, "a thread");
    pin_thread(0);
    time_messages(&tellers[0]);

    for (int trial = 0; trial < TRIALS; trial++) {
        time_mutexes();
        unsigned long before = allocations;
        double cost_ns = time_messages(&tellers[0]);
        sample("allocations", (double)(allocations - before));
        sample("message", cost_ns);
        pthread_barrier_wait(&together);
        cost_ns = time_messages(&tellers[0]);
        pthread_barrier_wait(&together);
        sample("message_two_threads", (cost_ns + tellers[1].cost_ns) / 2);
    }
    sample("stamp_bytes", tellers[0].stamp_size);
    pthread_join(second, NULL);
    still_agent_free(agent);
    return 0;
}
