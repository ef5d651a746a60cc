#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#include "server/json/buffer.h"
#include "server/service/connection.h"
#include "server/service/limits.h"
#include "tests/unit/test.h"

struct bench {
    struct event_base *base;
    struct connection *connection;
    int peer;
    struct text_buffer seen;
};

static void on_frame(void *context, struct wire_span frame)
{
    struct bench *bench = context;
    text_append(&bench->seen, frame.bytes, frame.size);
    text_print(&bench->seen, "|");
}

static void on_closed(void *context, const char *fault)
{
    struct bench *bench = context;
    text_print(&bench->seen, "closed: %s", fault ? fault : "");
    connection_free(bench->connection);
    bench->connection = NULL;
}

static int set_up(void **state)
{
    static const struct connection_handlers handlers = {on_frame, on_closed};
    int sockets[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, sockets) != 0)
        return -1;
    struct bench *bench = malloc(sizeof *bench);
    *bench = (struct bench){.base = event_base_new(), .peer = sockets[1]};
    bench->connection = connection_new(bench->base, sockets[0], NULL, 1, &handlers, bench);
    connection_admit(bench->connection, 8);
    *state = bench;
    return 0;
}

static int tear_down(void **state)
{
    struct bench *bench = *state;
    if (bench->connection)
        connection_free(bench->connection);
    close(bench->peer);
    event_base_free(bench->base);
    text_free(&bench->seen);
    free(bench);
    return 0;
}

static void feed(struct bench *bench, const char *bytes, size_t size)
{
    assert_int_equal(write(bench->peer, bytes, size), size);
    event_base_loop(bench->base, EVLOOP_ONCE);
}

static void frames_arrive_whole_wherever_they_are_split(void **state)
{
    static const char bytes[] = "\3\0\0\0one\0\0\0\0\10\0\0\0the last";
    struct bench *bench = *state;
    for (size_t step = 1; step < sizeof bytes; step++) {
        text_clear(&bench->seen);
        for (size_t at = 0, size = sizeof bytes - 1; at < size; at += step)
            feed(bench, bytes + at, size - at < step ? size - at : step);
        assert_string_equal(text_string(&bench->seen), "one||the last|");
    }
}

static void a_large_frame_is_refused_at_its_head(void **state)
{
    struct bench *bench = *state;
    feed(bench, "\11\0\0\0", 4);
    shutdown(bench->peer, SHUT_WR);
    event_base_dispatch(bench->base);
    char answer[256];
    ssize_t size = read(bench->peer, answer, sizeof answer);
    assert_true(size > 0);
    assert_non_null(memmem(answer, (size_t)size, "over the limit of 8", 19));
    assert_non_null(strstr(text_string(&bench->seen), "closed: a frame of 9 bytes"));
}

static void a_peer_that_does_not_read_is_dropped(void **state)
{
    static uint8_t block[1024 * 1024];
    struct bench *bench = *state;
    for (size_t sent = 0; sent < LIMIT_UNSENT_BYTES + 2 * sizeof block; sent += sizeof block)
        connection_send(bench->connection, (struct wire_span){block, sizeof block});
    event_base_dispatch(bench->base);
    assert_string_equal(text_string(&bench->seen), "closed: it has stopped reading");
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(frames_arrive_whole_wherever_they_are_split),
        TEST(a_large_frame_is_refused_at_its_head),
        TEST(a_peer_that_does_not_read_is_dropped),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
