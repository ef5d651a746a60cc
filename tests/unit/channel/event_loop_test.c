/* Both ends of a channel, driven by the application's own libevent loop on one thread. */
#include <event2/event.h>
#include <poll.h>

#include "tests/unit/channel/pair.h"

enum { COUNT = 2000 };

struct transfer {
    struct event_base *base;
    still_channel *channel;
    still_message message;
    uint64_t sent;
    uint64_t received;
    unsigned refusals;
};

static const still_receive_options AT_ONCE = {.nonblocking = true};

static bool is_readable(int descriptor)
{
    return poll(&(struct pollfd){.fd = descriptor, .events = POLLIN}, 1, 0) == 1;
}

static void on_sender_ready(evutil_socket_t descriptor, short what, void *context)
{
    (void)descriptor;
    (void)what;
    struct transfer *transfer = context;
    assert_int_equal(still_receive(paris->agent, &AT_ONCE, &transfer->message), STILL_EAGAIN);
    for (; transfer->sent < COUNT; transfer->sent++) {
        int status = still_send(transfer->channel, &transfer->sent, sizeof transfer->sent, NULL);
        if (status != 0) {
            assert_int_equal(status, STILL_EAGAIN);
            transfer->refusals++;
            return;
        }
    }
}

static void on_receiver_ready(evutil_socket_t descriptor, short what, void *context)
{
    (void)descriptor;
    (void)what;
    struct transfer *transfer = context;
    while (still_receive(rome->agent, &AT_ONCE, &transfer->message) == 0)
        assert_int_equal(*(uint64_t *)transfer->message.data, transfer->received++);
    if (transfer->received == COUNT)
        event_base_loopbreak(transfer->base);
}

static struct event *watch(struct transfer *transfer, struct node *node, event_callback_fn ready)
{
    int descriptor = still_inbox_descriptor(node->agent);
    struct event *event =
        event_new(transfer->base, descriptor, EV_READ | EV_PERSIST, ready, transfer);
    assert_ok(event_add(event, NULL));
    return event;
}

static void the_descriptor_announces_messages_and_room(void **state)
{
    (void)state;
    still_channel_options options = {.window = 16, .nonblocking = true};
    struct transfer transfer = {.base = event_base_new(),
                                .channel = node_channel(paris, rome, &options)};
    struct event *sender = watch(&transfer, paris, on_sender_ready);
    struct event *receiver = watch(&transfer, rome, on_receiver_ready);
    event_active(sender, EV_READ, 0);
    event_base_loopexit(transfer.base, &(struct timeval){.tv_sec = PATIENCE_MS / 1000});
    assert_ok(event_base_dispatch(transfer.base));
    assert_int_equal(transfer.received, COUNT);
    assert_true(transfer.refusals > 0);
    event_free(receiver);
    event_free(sender);
    event_base_free(transfer.base);
    still_message_free(&transfer.message);
}

static void the_descriptor_is_readable_until_the_inbox_is_empty_and_after_closing(void **state)
{
    (void)state;
    still_message message = {0};
    send_text(node_channel(rome, rome, NULL), "work", "early");
    int descriptor = still_inbox_descriptor(rome->agent);
    still_receive_options other = {.kind = "other", .nonblocking = true};
    assert_int_equal(still_receive(rome->agent, &other, &message), STILL_EAGAIN);
    assert_true(is_readable(descriptor));
    expect_text(rome, NULL, NULL, "early");
    assert_int_equal(still_receive(rome->agent, &AT_ONCE, &message), STILL_EAGAIN);
    assert_false(is_readable(descriptor));
    node_close(rome);
    assert_true(is_readable(descriptor));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        pair_test(the_descriptor_announces_messages_and_room),
        pair_test(the_descriptor_is_readable_until_the_inbox_is_empty_and_after_closing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
