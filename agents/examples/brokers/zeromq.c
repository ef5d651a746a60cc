/*
 * A ZeroMQ pipeline that counts primes: source -> competing workers -> sink.
 *
 * The source reads numbers, one a line, and the workers pass on those that are prime. So the sink
 * cannot know how many results to expect, and an idle worker cannot know what ZeroMQ still holds.
 * Both run until Stillpoint tells them that the computation has terminated.
 */
#include <err.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <stillpoint/agent.h>
#include <zmq.h>

struct message {
    char stamp[STILL_STAMP_SIZE];
    uint32_t number;
};

static still_agent *agent;
static void *zeromq;

static void check(int status, const char *action)
{
    if (status < 0)
        errx(1, "cannot %s: %s", action, still_strerror(status));
}

/* Makes every blocked ZeroMQ call fail with ETERM. */
static void on_terminated(void *context)
{
    (void)context;
    zmq_ctx_shutdown(zeromq);
}

static void join(const char *name)
{
    still_options options = {.name = name, .application = "primes", .terminated = on_terminated};
    check(still_agent_open(&agent, &options), "open the agent");
    check(still_agent_wait_joined(agent, -1), "join");
}

static void *open_socket(int type, int (*attach)(void *, const char *), const char *endpoint)
{
    void *socket = zmq_socket(zeromq, type);
    if (!socket || attach(socket, endpoint) < 0)
        errx(2, "%s: %s", endpoint, zmq_strerror(errno));
    return socket;
}

static void push(void *socket, still_link *link, uint32_t number)
{
    struct message message = {.number = number};
    check(still_stamp(link, NULL, message.stamp, sizeof message.stamp), "stamp");
    while (zmq_send(socket, &message, sizeof message, 0) < 0)
        if (errno != EINTR)
            errx(1, "cannot send: %s", zmq_strerror(errno));
}

/* False once the computation has terminated. */
static bool pull(void *socket, uint32_t *number)
{
    struct message message;
    int size;
    still_idle(agent);
    while ((size = zmq_recv(socket, &message, sizeof message, 0)) < 0 && errno == EINTR)
        continue;
    if (size < 0 && errno == ETERM)
        return false;
    if (size != sizeof message)
        errx(1, "cannot receive: %s",
             size < 0 ? zmq_strerror(errno) : "not this program's message");
    /* The message stops being pending and this task becomes active, in one instant. */
    check(still_accept(agent, message.stamp, sizeof message.stamp), "accept");
    *number = message.number;
    return true;
}

static void run_source(const char *jobs_endpoint)
{
    void *jobs = open_socket(ZMQ_PUSH, zmq_bind, jobs_endpoint);
    join("source");
    /* ZeroMQ picks the worker, so the link names a queue and not a process. */
    still_link *link;
    check(still_link_open(agent, "jobs", STILL_QUEUE, &link), "open a link");
    char line[64], *end;
    for (long count = 1; fgets(line, sizeof line, stdin); count++) {
        long long number = strtoll(line, &end, 10);
        if (end == line || end[strspn(end, " \r\n")] != '\0' || number < 0 || number > UINT32_MAX)
            errx(2, "line %ld: expected a number from 0 to %u", count, UINT32_MAX);
        push(jobs, link, (uint32_t)number);
    }
    zmq_close(jobs);
}

static bool is_prime(uint32_t number)
{
    for (uint32_t divisor = 2; divisor <= number / divisor; divisor++)
        if (number % divisor == 0)
            return false;
    return number >= 2;
}

static void run_worker(const char *jobs_endpoint, const char *results_endpoint)
{
    void *jobs = open_socket(ZMQ_PULL, zmq_connect, jobs_endpoint);
    void *results = open_socket(ZMQ_PUSH, zmq_connect, results_endpoint);
    join(NULL);
    still_link *link;
    check(still_link_open(agent, "sink", STILL_FIFO, &link), "open a link");
    for (uint32_t number; pull(jobs, &number);)
        if (is_prime(number))
            push(results, link, number);
    zmq_close(results);
    zmq_close(jobs);
}

static void run_sink(const char *results_endpoint)
{
    void *results = open_socket(ZMQ_PULL, zmq_bind, results_endpoint);
    join("sink");
    long primes = 0;
    for (uint32_t number; pull(results, &number);)
        primes++;
    printf("%ld primes\n", primes);
    zmq_close(results);
}

int main(int argc, char **argv)
{
    zeromq = zmq_ctx_new();
    if (argc == 3 && strcmp(argv[1], "source") == 0)
        run_source(argv[2]);
    else if (argc == 4 && strcmp(argv[1], "worker") == 0)
        run_worker(argv[2], argv[3]);
    else if (argc == 3 && strcmp(argv[1], "sink") == 0)
        run_sink(argv[2]);
    else
        errx(2, "usage: source JOBS | worker JOBS RESULTS | sink RESULTS, with ZeroMQ endpoints");
    /* The agent goes first, since its callback uses the context. What the source has queued stays
     * pending after it has left. */
    still_agent_free(agent);
    zmq_ctx_term(zeromq);
    return 0;
}
