#include "tests/unit/agent/mock_server.h"

#include <arpa/inet.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "tests/unit/test.h"

int mock_set_up(void **state)
{
    struct mock *mock = *state = calloc(1, sizeof *mock);
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    mock->connection = -1;
    mock->listener = socket(AF_INET, SOCK_STREAM, 0);
    assert_int_equal(bind(mock->listener, (struct sockaddr *)&address, sizeof address), 0);
    getsockname(mock->listener, (struct sockaddr *)&address, &(socklen_t){sizeof address});
    snprintf(mock->address, sizeof mock->address, "127.0.0.1:%d", ntohs(address.sin_port));
    return listen(mock->listener, 8);
}

void mock_hang_up(struct mock *mock)
{
    if (mock->connection >= 0)
        close(mock->connection);
    mock->connection = -1;
}

void mock_close(struct mock *mock)
{
    shutdown(mock->listener, SHUT_RDWR);
    mock_hang_up(mock);
    still_agent_free(mock->agent);
    mock->agent = NULL;
}

int mock_tear_down(void **state)
{
    struct mock *mock = *state;
    mock_close(mock);
    close(mock->listener);
    wire_writer_free(&mock->frame);
    free(mock);
    return 0;
}

static void await_input(int descriptor)
{
    assert_int_equal(poll(&(struct pollfd){descriptor, POLLIN, 0}, 1, PATIENCE_MS), 1);
}

static void receive_bytes(struct mock *mock, size_t size)
{
    assert_true(wire_writer_reserve(&mock->frame, size));
    while (size > 0) {
        await_input(mock->connection);
        ssize_t got = read(mock->connection, mock->frame.bytes + mock->frame.size, size);
        assert_true(got > 0);
        mock->frame.size += (size_t)got;
        size -= (size_t)got;
    }
}

struct wire_reader mock_expect(struct mock *mock, unsigned type)
{
    do {
        wire_writer_reset(&mock->frame);
        receive_bytes(mock, WIRE_FRAME_HEAD_BYTES);
        receive_bytes(mock, wire_frame_size(mock->frame.bytes));
    } while (type != WIRE_REQUEST && mock->frame.bytes[WIRE_FRAME_HEAD_BYTES] == WIRE_REQUEST);
    return open_frame(&mock->frame, type);
}

void mock_send(struct mock *mock, struct wire_writer *frame)
{
    assert_int_equal(send(mock->connection, frame->bytes, frame->size, MSG_NOSIGNAL), frame->size);
    wire_writer_free(frame);
}

struct wire_hello mock_accept(struct mock *mock)
{
    await_input(mock->listener);
    mock->connection = accept(mock->listener, NULL, NULL);
    struct wire_reader reader = mock_expect(mock, WIRE_HELLO);
    struct wire_hello hello;
    assert_true(wire_read_hello(&reader, &hello));
    return hello;
}

void mock_welcome(struct mock *mock)
{
    struct wire_writer frame = {0};
    wire_write_welcome(&frame,
                       &(struct wire_welcome){WIRE_VERSION, mock->suspicion_ms, LIMIT_FRAME_BYTES});
    mock_send(mock, &frame);
    assert_int_equal(still_agent_wait_joined(mock->agent, PATIENCE_MS), 0);
}

void mock_open(struct mock *mock, still_options options)
{
    options.name = "paris";
    options.server = mock->address;
    assert_int_equal(still_agent_open(&mock->agent, &options), 0);
    mock_accept(mock);
    mock_welcome(mock);
}

void mock_start(struct mock *mock)
{
    struct wire_writer frame = {0};
    wire_write_epoch_frame(&frame, WIRE_START, ++mock->epoch);
    mock_send(mock, &frame);
}

struct wire_report mock_report(struct mock *mock)
{
    mock_expect(mock, WIRE_REPORT);
    struct wire_report report = read_report(&mock->frame, WIRE_REPORT);
    assert_int_equal(report.epoch, mock->epoch);
    assert_int_equal(report.failure.size + report.doubt.size, 0);
    return report;
}

struct wire_report mock_round(struct mock *mock)
{
    mock_start(mock);
    return mock_report(mock);
}

struct read_task mock_await_task(struct mock *mock, const char *name, enum wire_task_state state)
{
    struct read_task task = {0};
    for (int left = PATIENCE_MS; left > 0; left--, usleep(1000)) {
        struct wire_report report = mock_round(mock);
        if (find_task(&report, name, &task) && task.head.state == state)
            return task;
    }
    fail_msg("%s never came to state %d", name, state);
    return task;
}

void await_count(const _Atomic int *counter, int at_least)
{
    for (int left = PATIENCE_MS; *counter < at_least && left > 0; left--)
        usleep(1000);
    if (*counter < at_least)
        abort();
}
