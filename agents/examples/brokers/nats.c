/*
 * Audited payments through NATS: a payer, and shops that compete in a queue group.
 *
 * Core NATS delivers at most once, so a broker that dies takes with it the money that it held.
 * A payment that is merely late stays in flight, however long it takes. It is lost only when the
 * payer knows that nobody can receive it any more, and says so.
 */
#include <err.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include <nats/nats.h>
#include <stillpoint/agent.h>

#define SUBJECT "payments"

enum { SHOPS = 2, PRICE = 5, PAUSE_MICROSECONDS = 2000, PATIENCE_MS = 5000 };

struct payment {
    char stamp[STILL_STAMP_SIZE];
    int64_t amount;
};

static still_agent *agent;
static natsConnection *broker;
static int64_t cents;

static void check(int status, const char *action)
{
    if (status < 0)
        errx(1, "cannot %s: %s", action, still_strerror(status));
}

static void check_nats(natsStatus status, const char *action)
{
    if (status != NATS_OK)
        errx(1, "cannot %s: %s", action, natsStatus_GetText(status));
}

static void join(const char *name, const char *url)
{
    natsOptions *options;
    check_nats(natsOptions_Create(&options), "make options");
    check_nats(natsOptions_SetURL(options, url), "use that URL");
    check_nats(natsOptions_SetAllowReconnect(options, false), "make options");
    check_nats(natsConnection_Connect(&broker, options), "connect to the broker");
    natsOptions_Destroy(options);

    still_options audit = {
        .name = name, .application = "shops", .total = "cents", .balance = &cents};
    check(still_agent_open(&agent, &audit), "open the agent");
    if (still_agent_wait_joined(agent, PATIENCE_MS) < 0)
        warnx("%s: no Stillpoint server answers yet; going on", name);
}

static void leave(const char *name)
{
    printf("%s holds %" PRId64 " cents\n", name, cents);
    still_agent_free(agent);
    natsConnection_Destroy(broker);
    nats_CloseAndWait(PATIENCE_MS);
}

static void credit(const struct payment *payment)
{
    check(still_step_accept(agent, payment->stamp, sizeof payment->stamp), "accept");
    cents += payment->amount;
    still_step_end(agent);
}

/* Closes `opening` once the broker has its subscription. */
static void run_shop(const char *name, const char *url, int opening)
{
    join(name, url);
    natsSubscription *till;
    check_nats(natsConnection_QueueSubscribeSync(&till, broker, SUBJECT, "shops"), "subscribe");
    check_nats(natsConnection_Flush(broker), "subscribe");
    close(opening);

    while (!natsConnection_IsClosed(broker)) {
        natsMsg *message;
        if (natsSubscription_NextMsg(&message, till, PATIENCE_MS) != NATS_OK)
            continue;
        struct payment payment;
        if (natsMsg_GetDataLength(message) != sizeof payment)
            errx(1, "%s: a message on " SUBJECT " is not a payment", name);
        memcpy(&payment, natsMsg_GetData(message), sizeof payment);
        natsMsg_Destroy(message);
        credit(&payment);
    }
    natsSubscription_Destroy(till);
    leave(name);
}

static void run_payer(const char *url)
{
    cents = 1000000000;
    join("payer", url);
    struct payment payment = {.amount = PRICE};
    natsStatus status;
    do {
        usleep(PAUSE_MICROSECONDS);
        check(still_step_stamp(agent, SUBJECT, STILL_QUEUE, payment.amount, payment.stamp,
                               sizeof payment.stamp),
              "stamp");
        cents -= payment.amount;
        still_step_end(agent);
        status = natsConnection_Publish(broker, SUBJECT, &payment, sizeof payment);
    } while (status == NATS_OK);
    warnx("cannot pay: %s", natsStatus_GetText(status));
    /* This one certainly never left. Anyone may take a message of a queue, its sender too. */
    if (status == NATS_CONNECTION_CLOSED)
        credit(&payment);

    /* A broken connection is not yet proof, since a slow shop may have a payment in hand. Once
     * the shops have exited too, whatever is absent is gone. */
    while (wait(NULL) > 0)
        continue;
    check(still_abandon(agent, SUBJECT), "abandon the payments");
    leave("payer");
}

int main(int argc, char **argv)
{
    int opening[2];
    if (argc != 2 || argv[1][0] == '-')
        errx(2, "usage: give the broker's URL, such as nats://127.0.0.1:4222");
    if (pipe(opening) < 0)
        err(1, "cannot make a pipe");
    for (int shop = 1; shop <= SHOPS; shop++) {
        char name[16];
        snprintf(name, sizeof name, "shop-%d", shop);
        pid_t child = fork();
        if (child < 0)
            err(1, "cannot start %s", name);
        if (child == 0) {
            run_shop(name, argv[1], opening[1]);
            return 0;
        }
    }
    /* The broker drops what is published before anyone subscribes. */
    char nothing;
    close(opening[1]);
    if (read(opening[0], &nothing, 1) < 0)
        err(1, "cannot wait for the shops");
    run_payer(argv[1]);
    return 0;
}
