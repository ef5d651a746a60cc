#include "tests/unit/channel/fixture.h"

#include <arpa/inet.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static void keep_log(const char *message, void *context)
{
    struct node *node = context;
    pthread_mutex_lock(&node->lock);
    size_t used = strlen(node->log);
    snprintf(node->log + used, sizeof node->log - used, "%s\n", message);
    pthread_mutex_unlock(&node->lock);
}

struct node *node_open(const char *name)
{
    return node_open_with(name, (still_options){0});
}

struct node *node_open_with(const char *name, still_options options)
{
    char server[STILL_ADDRESS_SIZE];
    struct node *node = calloc(1, sizeof *node);
    assert_non_null(node);
    pthread_mutex_init(&node->lock, NULL);
    node->name = name;
    node->server = socket_listen(server);
    options.name = name;
    options.application = "test";
    options.server = server;
    options.log = keep_log;
    options.context = node;
    assert_ok(still_agent_open(&node->agent, &options));
    assert_ok(still_listen(node->agent, "127.0.0.1:0", node->address));
    return node;
}

void node_close(struct node *node)
{
    /* The agent need not wait for a server that hangs up. */
    shutdown(node->server, SHUT_RDWR);
    still_agent_close(node->agent);
}

void node_free(struct node *node)
{
    node_close(node);
    still_agent_free(node->agent);
    close(node->server);
    pthread_mutex_destroy(&node->lock);
    free(node);
}

still_channel *node_channel(struct node *from, struct node *to,
                            const still_channel_options *options)
{
    still_channel *channel;
    const char *address = from == to ? NULL : to->address;
    assert_ok(still_channel_open(from->agent, to->name, address, options, &channel));
    return channel;
}

void node_await_log(struct node *node, const char *text)
{
    for (int turns = 0;; keep_waiting(&turns)) {
        pthread_mutex_lock(&node->lock);
        bool found = strstr(node->log, text) != NULL;
        pthread_mutex_unlock(&node->lock);
        if (found)
            return;
    }
}

void send_text(still_channel *channel, const char *kind, const char *text)
{
    assert_ok(still_send(channel, text, strlen(text), &(still_cargo){.kind = kind}));
}

void expect_text(struct node *node, const char *from, const char *kind, const char *text)
{
    still_message message = {0};
    still_receive_options options = {.from = from, .kind = kind, .timeout_ms = PATIENCE_MS};
    assert_ok(still_receive(node->agent, &options, &message));
    assert_string_equal(message.data, text);
    still_message_free(&message);
}

void send_numbers(still_channel *channel, uint64_t first, uint64_t end)
{
    for (uint64_t number = first; number < end; number++)
        assert_ok(still_send(channel, &number, sizeof number, NULL));
}

void expect_numbers(struct node *node, uint64_t first, uint64_t end)
{
    still_message message = {0};
    still_receive_options options = {.timeout_ms = PATIENCE_MS};
    for (uint64_t number = first; number < end; number++) {
        assert_ok(still_receive(node->agent, &options, &message));
        assert_int_equal(*(uint64_t *)message.data, number);
    }
    still_message_free(&message);
}

static void *run_job(void *argument)
{
    struct job *job = argument;
    still_task_label(job->agent, &(still_task_labels){.name = "job"});
    if (!job->channel) {
        still_message message = {0};
        job->status = still_receive(job->agent, &job->options, &message);
        still_message_free(&message);
        return NULL;
    }
    if (job->in_step)
        still_step_begin(job->agent);
    for (uint64_t number = 0; number < job->count && job->status == 0; number++)
        job->status = still_send(job->channel, &number, sizeof number, NULL);
    if (job->in_step)
        still_step_end(job->agent);
    return NULL;
}

void job_start(struct job *job)
{
    assert_ok(pthread_create(&job->thread, NULL, run_job, job));
}

int job_finish(struct job *job)
{
    assert_ok(pthread_join(job->thread, NULL));
    return job->status;
}

void keep_waiting(int *turns)
{
    assert_true(++*turns < PATIENCE_MS);
    poll(NULL, 0, 1);
}

static struct sockaddr_in loopback(uint16_t port)
{
    return (struct sockaddr_in){
        .sin_family = AF_INET, .sin_port = htons(port), .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
}

int socket_listen(char address[STILL_ADDRESS_SIZE])
{
    int listener = socket(AF_INET, SOCK_STREAM, 0);
    struct sockaddr_in name = loopback(0);
    socklen_t size = sizeof name;
    assert_ok(bind(listener, (struct sockaddr *)&name, size));
    assert_ok(listen(listener, 64));
    assert_ok(getsockname(listener, (struct sockaddr *)&name, &size));
    snprintf(address, STILL_ADDRESS_SIZE, "127.0.0.1:%d", ntohs(name.sin_port));
    return listener;
}

static void await_input(int socket)
{
    assert_int_equal(poll(&(struct pollfd){.fd = socket, .events = POLLIN}, 1, PATIENCE_MS), 1);
}

int socket_accept(int listener)
{
    await_input(listener);
    int socket = accept(listener, NULL, NULL);
    assert_true(socket >= 0);
    return socket;
}

int socket_connect(const char *address)
{
    struct sockaddr_in name = loopback((uint16_t)strtol(strchr(address, ':') + 1, NULL, 10));
    int connected = socket(AF_INET, SOCK_STREAM, 0);
    if (connect(connected, (struct sockaddr *)&name, sizeof name) == 0)
        return connected;
    close(connected);
    return -1;
}

void socket_send(int socket, struct wire_writer *writer)
{
    assert_int_equal(send(socket, writer->bytes, writer->size, MSG_NOSIGNAL), writer->size);
    wire_writer_free(writer);
}

unsigned socket_frame(int socket, struct wire_reader *fields)
{
    static uint8_t bytes[1 << 20];
    await_input(socket);
    if (recv(socket, bytes, WIRE_FRAME_HEAD_BYTES, MSG_WAITALL) != WIRE_FRAME_HEAD_BYTES)
        return 0;
    size_t size = wire_frame_size(bytes);
    assert_in_range(size, 1, sizeof bytes);
    assert_int_equal(recv(socket, bytes, size, MSG_WAITALL), size);
    *fields = wire_reader_of((struct wire_span){bytes, size});
    return wire_read_fixed(fields, 1);
}

struct wire_reader socket_expect(int socket, unsigned type)
{
    struct wire_reader fields = {0};
    for (unsigned found; (found = socket_frame(socket, &fields)) != type;)
        assert_int_not_equal(found, 0);
    return fields;
}
