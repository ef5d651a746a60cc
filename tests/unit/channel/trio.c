#include "tests/unit/channel/trio.h"

#include <stdlib.h>

static const char *const names[TRIO] = {"oslo", "paris", "rome"};

int trio_open(void **state)
{
    struct trio *trio = *state = calloc(1, sizeof *trio);
    assert_non_null(trio);
    for (int i = 0; i < TRIO; i++)
        trio->nodes[i] = node_open(names[i]);
    proxy_start(&trio->proxy, trio->nodes[OSLO]->address);
    return 0;
}

int trio_free(void **state)
{
    struct trio *trio = *state;
    for (int i = 0; i < TRIO; i++)
        node_close(trio->nodes[i]);
    proxy_stop(&trio->proxy);
    for (int i = 0; i < TRIO; i++)
        node_free(trio->nodes[i]);
    free(trio);
    return 0;
}

int trio_join(struct trio *trio, int who, still_delivery delivery,
              const still_channel_options *channel)
{
    still_member members[TRIO];
    /* Each lists them in another order. */
    for (int i = 0; i < TRIO; i++) {
        bool proxied = who == PARIS && i == OSLO;
        members[(i + who) % TRIO] =
            (still_member){names[i], proxied ? trio->proxy.address : trio->nodes[i]->address};
    }
    still_multicast_options options = {.name = "trio",
                                       .delivery = delivery,
                                       .members = members,
                                       .member_count = TRIO,
                                       .channel = channel};
    return still_multicast_open(trio->nodes[who]->agent, &options, &trio->groups[who]);
}

void trio_form(struct trio *trio, still_delivery delivery, const still_channel_options *channel)
{
    for (int i = 0; i < TRIO; i++)
        assert_ok(trio_join(trio, i, delivery, channel));
    for (int from = 0; from < TRIO; from++) {
        multicast_text(trio->groups[from], "hello");
        for (int to = 0; to < TRIO; to++)
            expect_multicast(trio->groups[to], names[from], "hello");
    }
}

void trio_cut_proxy(struct trio *trio)
{
    struct node *paris = trio->nodes[PARIS];
    pthread_mutex_lock(&paris->lock);
    paris->log[0] = '\0';
    pthread_mutex_unlock(&paris->lock);
    proxy_redirect(&trio->proxy, NULL);
    node_await_log(paris, "channel to oslo at");
}

void multicast_text(still_multicast *group, const char *text)
{
    assert_ok(still_multicast_send(group, text, strlen(text), &(still_cargo){.kind = "text"}));
}

void expect_multicast(still_multicast *group, const char *from, const char *text)
{
    still_message message = {0};
    still_receive_options options = {.timeout_ms = PATIENCE_MS};
    assert_ok(still_multicast_receive(group, &options, &message));
    assert_string_equal(message.data, text);
    assert_int_equal(message.size, strlen(text));
    assert_string_equal(message.from, from);
    assert_string_equal(message.kind, "text");
    still_message_free(&message);
}

int try_receive(still_multicast *group, bool nonblocking)
{
    still_message message = {0};
    still_receive_options options = {.timeout_ms = PATIENCE_MS, .nonblocking = nonblocking};
    int status = still_multicast_receive(group, &options, &message);
    still_message_free(&message);
    return status;
}
