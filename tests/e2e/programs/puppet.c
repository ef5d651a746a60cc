/*
 * puppet [BALANCE]: a real agent that does what each line of its standard input says, and then
 * repeats the line, with any answer after " = ". It ends at the first line that fails.
 * With a balance it holds that much `money`. obey() lists the commands.
 */
#include <inttypes.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <stillpoint/channel.h>

static still_agent *agent;
static still_channel *channel;
static still_link *own_link;
static bool has_money;
static char answer[256];
static pthread_t threads[8];
static size_t thread_count;

static atomic_llong balance, sent, received, out_of_order, objects;
static atomic_int trap_signal, trap_process;
static atomic_bool resting;

static long long number(const char *text)
{
    return strtoll(text, NULL, 10);
}

static void record(still_record *record, void *context)
{
    (void)context;
    int signal = atomic_exchange(&trap_signal, 0);
    if (signal)
        kill(trap_process, signal);
    if (has_money)
        still_record_total(record, "money", balance);
    for (long long i = 0; i < objects; i++) {
        char id[32];
        snprintf(id, sizeof id, "object-%lld", i);
        if (still_record_object(record, id, NULL, 0) != 0 || still_record_root(record, id) != 0)
            break;
    }
}

static int pay_one(void)
{
    long long serial = sent;
    still_step_begin(agent);
    int status =
        still_send(channel, &serial, sizeof serial, &(still_cargo){.total = "money", .amount = 1});
    if (status == 0) {
        balance--;
        sent++;
    }
    still_step_end(agent);
    return status;
}

static void *keep_paying(void *unused)
{
    while (!resting && pay_one() != STILL_ECLOSED)
        usleep(200);
    return unused;
}

static void *keep_receiving(void *unused)
{
    still_message message = {0};
    while (still_step_receive(agent, NULL, &message) == 0) {
        out_of_order += *(const long long *)message.data != received;
        balance++;
        received++;
        still_step_end(agent);
    }
    still_message_free(&message);
    return unused;
}

static int in_background(void *(*work)(void *))
{
    if (thread_count == sizeof threads / sizeof *threads)
        return STILL_ELIMIT;
    if (still_thread_create(agent, &threads[thread_count], NULL, work, NULL) != 0)
        return STILL_ESYSTEM;
    thread_count++;
    return 0;
}

static int listen_at(const char *address)
{
    return still_listen(agent, address, answer);
}

static int connect_to(char *name_and_address)
{
    const char *name = strsep(&name_and_address, " ");
    return still_channel_open(agent, name, name_and_address, NULL, &channel);
}

static int pay(long long count)
{
    int status = 0;
    while (status == 0 && count-- > 0)
        status = pay_one();
    return status;
}

static int work(long long turns)
{
    static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
    still_link *link;
    int status = still_link_open(agent, getenv("STILLPOINT_NAME"), STILL_FIFO, &link);
    while (status >= 0 && turns-- > 0) {
        char stamp[STILL_STAMP_SIZE];
        still_mutex_lock(agent, &mutex);
        still_step_begin(agent);
        status =
            still_stamp(link, &(still_cargo){.total = "money", .amount = 1}, stamp, sizeof stamp);
        if (status >= 0)
            status = still_accept(agent, stamp, (size_t)status);
        still_step_end(agent);
        still_mutex_unlock(agent, &mutex);
        if (turns % 64 == 0)
            still_agent_snapshot(agent);
    }
    still_link_close(link);
    return status < 0 ? status : 0;
}

static int stamp_one(long long amount)
{
    unsigned char stamp[STILL_STAMP_SIZE];
    still_step_begin(agent);
    still_cargo cargo = {.total = amount ? "money" : NULL, .amount = amount};
    int size = still_stamp(own_link, &cargo, stamp, sizeof stamp);
    balance -= size > 0 ? amount : 0;
    still_step_end(agent);
    for (size_t i = 0; (int)i < size; i++)
        snprintf(answer + 2 * i, sizeof answer - 2 * i, "%02x", stamp[i]);
    return size < 0 ? size : 0;
}

static int accept_one(char *amount_and_stamp)
{
    long long amount = number(strsep(&amount_and_stamp, " "));
    unsigned char stamp[STILL_STAMP_SIZE];
    size_t size = 0;
    for (const char *hex = amount_and_stamp; hex && hex[0] && hex[1] && size < sizeof stamp;
         hex += 2)
        stamp[size++] = (unsigned char)strtoul((char[]){hex[0], hex[1], '\0'}, NULL, 16);
    int status = still_step_accept(agent, stamp, size);
    if (status < 0) {
        snprintf(answer, sizeof answer, "duplicate");
        return status == STILL_EDUPLICATE ? 0 : status;
    }
    balance += amount;
    still_step_end(agent);
    snprintf(answer, sizeof answer, "%s", still_accepted_stale(agent) ? "stale" : "fresh");
    return 0;
}

static void set_trap(char *signal_and_process)
{
    const char *signal = strsep(&signal_and_process, " ");
    trap_process = (int)number(signal_and_process);
    trap_signal = (int)number(signal);
}

static void count(void)
{
    snprintf(answer, sizeof answer,
             "{\"balance\": %lld, \"sent\": %lld, \"received\": %lld, \"out_of_order\": %lld, "
             "\"lost\": %" PRIu64 "}",
             balance, sent, received, out_of_order, still_channel_lost(channel));
}

static int obey(char *line)
{
    char *rest = line;
    const char *verb = strsep(&rest, " ");
    if (rest && strcmp(verb, "hold") == 0) /* hold LOCK */
        return still_lock_hold(agent, rest);
    if (rest && strcmp(verb, "wait") == 0) /* wait LOCK */
        return still_lock_wait(agent, rest);
    if (rest && strcmp(verb, "listen") == 0) /* listen HOST:PORT = the address */
        return listen_at(rest);
    if (rest && strcmp(verb, "connect") == 0) /* connect NAME HOST:PORT */
        return connect_to(rest);
    if (rest && strcmp(verb, "pay") == 0) /* pay COUNT: that many messages of 1, on the channel */
        return pay(number(rest));
    if (rest && strcmp(verb, "work") == 0) /* work TURNS: locks, steps, stamps and requests */
        return work(number(rest));
    if (rest && strcmp(verb, "queue") == 0) /* queue NAME: opens the link */
        return still_link_open(agent, rest, STILL_QUEUE, &own_link);
    if (rest && strcmp(verb, "link") == 0) /* link PROCESS: likewise */
        return still_link_open(agent, rest, 0, &own_link);
    if (rest && strcmp(verb, "topic") == 0) /* topic NAME: likewise */
        return still_link_open(agent, rest, STILL_FANOUT, &own_link);
    if (rest && strcmp(verb, "subscribe") == 0) /* subscribe TOPIC */
        return still_subscribe(agent, rest);
    if (rest && strcmp(verb, "stamp") == 0) /* stamp AMOUNT = a stamp for the link, in hex */
        return stamp_one(number(rest));
    if (rest && strcmp(verb, "accept") == 0) /* accept AMOUNT STAMP = fresh, stale or duplicate */
        return accept_one(rest);
    if (strcmp(verb, "abandon") == 0)
        return still_link_abandon(own_link);
    if (strcmp(verb, "trade") == 0) /* Goes on paying, until `rest`. */
        return in_background(keep_paying);
    if (strcmp(verb, "receive") == 0) /* Goes on receiving. */
        return in_background(keep_receiving);

    if (rest && strcmp(verb, "trap") == 0) /* trap SIGNAL PID: sent from within the next cut */
        set_trap(rest);
    else if (rest && strcmp(verb, "objects") == 0) /* objects COUNT: in each report */
        objects = number(rest);
    else if (rest && strcmp(verb, "embezzle") == 0) /* embezzle AMOUNT */
        balance -= number(rest);
    else if (strcmp(verb, "rest") == 0)
        resting = true;
    else if (strcmp(verb, "count") == 0) /* = a JSON object */
        count();
    else if (strcmp(verb, "idle") == 0)
        still_idle(agent);
    else if (strcmp(verb, "active") == 0)
        still_active(agent);
    else
        return STILL_EINVAL;
    return 0;
}

int main(int argc, char **argv)
{
    setvbuf(stdout, NULL, _IOLBF, 0);
    has_money = argc > 1;
    balance = has_money ? number(argv[1]) : 0;
    /* A loaded machine must not make a cut give way. */
    still_options options = {.record = record, .step_patience_ms = 20000, .record_limit_ms = 60000};
    int status = still_agent_open(&agent, &options);
    if (status == 0 && (status = still_agent_wait_joined(agent, -1)) == 0)
        puts("joined");
    for (char line[2048], words[sizeof line]; status == 0 && fgets(line, sizeof line, stdin);) {
        line[strcspn(line, "\n")] = '\0';
        answer[0] = '\0';
        if ((status = obey(memcpy(words, line, sizeof line))) == 0)
            printf("%s%s%s\n", line, answer[0] ? " = " : "", answer);
    }
    if (status != 0)
        fprintf(stderr, "puppet: %s\n", still_strerror(status));
    resting = true;
    still_agent_close(agent);
    while (thread_count > 0)
        pthread_join(threads[--thread_count], NULL);
    still_agent_free(agent);
    return status != 0;
}
