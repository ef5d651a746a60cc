/* A server for one agent that the test works by hand, over a real loopback socket. */
#ifndef TESTS_UNIT_AGENT_MOCK_SERVER_H
#define TESTS_UNIT_AGENT_MOCK_SERVER_H

#include <stdatomic.h>

#include <stillpoint/agent.h>

#include "tests/unit/agent_core/reading.h"

/* Far longer than anything takes, even on a loaded machine under a sanitizer. */
enum { PATIENCE_MS = 60000 };

struct mock {
    int listener;
    int connection;
    char address[32];
    uint64_t epoch;
    uint64_t suspicion_ms;
    struct wire_writer frame; /* The last one received. */
    still_agent *agent;
};

/* For cmocka. Tearing down frees the agent. */
int mock_set_up(void **state);
int mock_tear_down(void **state);
#define MOCK_TEST(name) cmocka_unit_test_setup_teardown(name, mock_set_up, mock_tear_down)

/* Accepts the agent's next connection, and returns its hello. */
struct wire_hello mock_accept(struct mock *mock);
void mock_welcome(struct mock *mock);
/* Opens the agent, and admits it. */
void mock_open(struct mock *mock, still_options options);
void mock_hang_up(struct mock *mock);
/* Stops serving, and frees the agent. */
void mock_close(struct mock *mock);

/* Frees the frame. */
void mock_send(struct mock *mock, struct wire_writer *frame);
/* Receives up to a frame of this type. Only requests for rounds may come before it. */
struct wire_reader mock_expect(struct mock *mock, unsigned type);
void mock_start(struct mock *mock);
struct wire_report mock_report(struct mock *mock);
struct wire_report mock_round(struct mock *mock);
/* Takes rounds until the task is in this state. */
struct read_task mock_await_task(struct mock *mock, const char *name, enum wire_task_state state);

void await_count(const _Atomic int *counter, int at_least);

#endif
