/* Agents in one process, and plain sockets with which a test plays a peer or the server. */
#ifndef TESTS_UNIT_CHANNEL_FIXTURE_H
#define TESTS_UNIT_CHANNEL_FIXTURE_H

#include <stillpoint/channel.h>

#include "agents/wire/channel_frame.h"
#include "tests/unit/test.h"

enum { PATIENCE_MS = 60000 };

#define assert_ok(call) assert_int_equal(call, 0)

struct node {
    still_agent *agent;
    const char *name;
    char address[STILL_ADDRESS_SIZE];
    int server; /* Listens where the agent expects its server. */
    pthread_mutex_t lock;
    char log[16384];
};

/* A listening agent of the application "test". */
struct node *node_open(const char *name);
struct node *node_open_with(const char *name, still_options options);
void node_close(struct node *node);
void node_free(struct node *node);
/* `options` may be NULL. */
still_channel *node_channel(struct node *from, struct node *to,
                            const still_channel_options *options);
void node_await_log(struct node *node, const char *text);

void send_text(still_channel *channel, const char *kind, const char *text);
/* Receives with the filters, which may be NULL, and checks the payload. */
void expect_text(struct node *node, const char *from, const char *kind, const char *text);
/* Sends or checks the numbers from `first` up to but not including `end`. */
void send_numbers(still_channel *channel, uint64_t first, uint64_t end);
void expect_numbers(struct node *node, uint64_t first, uint64_t end);

/* A call that blocks, on a thread of its own. */
struct job {
    pthread_t thread;
    still_agent *agent;
    still_receive_options options;
    still_channel *channel; /* If not NULL it sends `count` numbers; otherwise it receives once. */
    uint64_t count;
    bool in_step;
    int status;
};

void job_start(struct job *job);
int job_finish(struct job *job);

/* For each turn of a loop that polls a condition. It fails the test when patience runs out. */
void keep_waiting(int *turns);

int socket_listen(char address[STILL_ADDRESS_SIZE]);
int socket_accept(int listener);
/* -1 if refused. */
int socket_connect(const char *address);
/* Sends what was written, and frees the writer. */
void socket_send(int socket, struct wire_writer *writer);
/* The next frame's type, or 0 at the end. `fields` lasts until the next call. */
unsigned socket_frame(int socket, struct wire_reader *fields);
/* Skips frames of other types. */
struct wire_reader socket_expect(int socket, unsigned type);

#endif
