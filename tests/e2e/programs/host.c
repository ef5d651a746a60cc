/* host SCENE: a program that treats its agent as real hosts do. main() lists the scenes. */
#include <semaphore.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include <stillpoint/channel.h>

#define REQUIRE(condition) require(condition, #condition, __LINE__)

enum { USERS = 3, FORKS = 30, BALANCE = 10 };

static still_agent *agent;
static still_channel *channel;
static pthread_t users[USERS + 1];
static atomic_llong balance = BALANCE, turns;
static atomic_bool stopping, closed;
/* What the callbacks do next, once. */
static void (*_Atomic in_record)(void), (*_Atomic in_log)(void);
static sem_t cutting, forked;

static void require(bool holds, const char *condition, int line)
{
    if (!holds) {
        fprintf(stderr, "host.c:%d: %s\n", line, condition);
        _exit(1);
    }
}

static void run_once(void (*_Atomic *slot)(void))
{
    void (*action)(void) = atomic_exchange(slot, NULL);
    if (action)
        action();
}

static void record(still_record *record, void *context)
{
    (void)context;
    still_record_total(record, "money", balance);
    run_once(&in_record);
}

static void on_log(const char *message, void *context)
{
    (void)message, (void)context;
    run_once(&in_log);
}

static void *keep_sending(void *unused)
{
    static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
    for (; !stopping; turns++) {
        REQUIRE(still_mutex_lock(agent, &mutex) == 0);
        REQUIRE(still_mutex_unlock(agent, &mutex) == 0);
        still_step_begin(agent);
        /* A cut inside the step would find this missing. */
        balance--;
        int status = still_send(channel, "", 0, NULL);
        balance++;
        still_step_end(agent);
        REQUIRE(status == 0 || status == STILL_ECLOSED);
        usleep(50);
    }
    return unused;
}

static void *keep_receiving(void *unused)
{
    still_message message = {0};
    int status;
    while ((status = still_step_receive(agent, NULL, &message)) == 0)
        still_step_end(agent);
    REQUIRE(status == STILL_ECLOSED);
    still_message_free(&message);
    return unused;
}

static void await_turns(void)
{
    for (long long goal = turns + 100; turns < goal;)
        usleep(1000);
}

static void await_line(const char *announcement)
{
    puts(announcement);
    char line[16];
    REQUIRE(fgets(line, sizeof line, stdin) != NULL);
}

static void open_agent(void)
{
    still_options options = {.record = record, .log = on_log, .record_limit_ms = 60000};
    REQUIRE(still_agent_open(&agent, &options) == 0);
    REQUIRE(still_agent_wait_joined(agent, -1) == 0);
    REQUIRE(still_channel_open(agent, getenv("STILLPOINT_NAME"), NULL, NULL, &channel) == 0);
}

static void start_users(void)
{
    for (size_t i = 0; i <= USERS; i++)
        REQUIRE(pthread_create(&users[i], NULL, i ? keep_sending : keep_receiving, NULL) == 0);
    await_turns();
}

static void close_agent(void)
{
    still_agent_close(agent);
    closed = true;
}

static void *close_from_thread(void *unused)
{
    close_agent();
    return unused;
}

static void finish(void)
{
    while (!closed)
        usleep(1000);
    await_turns();
    stopping = true;
    for (size_t i = 0; i <= USERS; i++)
        pthread_join(users[i], NULL);
    still_agent_free(agent);
}

static void close_from_two_threads(void)
{
    pthread_t other;
    REQUIRE(pthread_create(&other, NULL, close_from_thread, NULL) == 0);
    close_agent();
    pthread_join(other, NULL);
}

static void use_inherited_agent(void)
{
    pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
    still_message message = {0};
    still_step_begin(agent);
    REQUIRE(still_send(channel, "", 0, NULL) == STILL_ECLOSED);
    still_step_end(agent);
    REQUIRE(still_receive(agent, NULL, &message) == STILL_ECLOSED);
    REQUIRE(still_mutex_lock(agent, &mutex) == 0 && pthread_mutex_trylock(&mutex) != 0);
    REQUIRE(still_mutex_unlock(agent, &mutex) == 0);
    still_idle(agent);
    still_agent_free(agent);
}

static void await_child(pid_t child)
{
    int status;
    REQUIRE(child > 0 && waitpid(child, &status, 0) == child && status == 0);
}

static void hold_cut_open(void)
{
    sem_post(&cutting);
    sem_wait(&forked);
}

/* Every other fork falls inside a cut. */
static void fork_often(void)
{
    for (int i = 0; i < FORKS; i++) {
        if (i % 2) {
            in_record = hold_cut_open;
            sem_wait(&cutting);
        }
        pid_t child = fork();
        if (child == 0) {
            use_inherited_agent();
            _exit(0);
        }
        if (i % 2)
            sem_post(&forked);
        await_child(child);
    }
    await_line("forked");
    close_agent();
}

static void fork_a_member(void)
{
    pid_t child = fork();
    if (child == 0) {
        still_agent *own;
        REQUIRE(still_agent_open(&own, &(still_options){.name = "child"}) == 0);
        use_inherited_agent();
        REQUIRE(still_agent_wait_joined(own, -1) == 0);
        await_line("forked");
        still_agent_free(own);
        _exit(0);
    }
    await_child(child);
    close_agent();
}

static void fork_a_bystander(void)
{
    char address[STILL_ADDRESS_SIZE];
    REQUIRE(still_listen(agent, "127.0.0.1:0", address) == 0);
    pid_t child = fork();
    if (child == 0) {
        printf("forked, listening at %s\n", address);
        pause();
    }
    await_child(child);
}

int main(int argc, char **argv)
{
    REQUIRE(argc == 2 && sem_init(&cutting, 0, 0) == 0 && sem_init(&forked, 0, 0) == 0);
    setvbuf(stdout, NULL, _IOLBF, 0);
    const char *scene = argv[1];
    open_agent();
    start_users();
    await_line("ready");
    if (strcmp(scene, "exit") == 0)
        exit(0);
    if (strcmp(scene, "close-from-threads") == 0) {
        close_from_two_threads();
    } else if (strcmp(scene, "close-in-step") == 0) {
        still_step_begin(agent);
        close_agent();
        still_step_end(agent);
    } else if (strcmp(scene, "close-in-record") == 0) {
        in_record = close_agent;
    } else if (strcmp(scene, "close-in-log") == 0) {
        in_log = close_agent;
        puts("armed");
    } else if (strcmp(scene, "fork-often") == 0) {
        fork_often();
    } else if (strcmp(scene, "fork-a-member") == 0) {
        fork_a_member();
    } else {
        REQUIRE(strcmp(scene, "fork-a-bystander") == 0);
        fork_a_bystander();
    }
    finish();
    return 0;
}
