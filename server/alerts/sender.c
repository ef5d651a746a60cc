#include "server/alerts/sender.h"

#include <arpa/inet.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include <openssl/crypto.h>
#include <openssl/evp.h>
#include <openssl/hmac.h>

#include "server/alerts/limits.h"
#include "server/alerts/program.h"
#include "server/client/client.h"
#include "server/json/unicode.h"
#include "server/service/clock.h"
#include "server/service/log.h"

#define ALERTMANAGER_PATH "/api/v2/alerts"
#define SIGNATURE_PREFIX "sha256="

enum { SIGNATURE_BYTES = 32 };

struct sender {
    enum config_receiver_type type;
    uint64_t timeout_ms;
    struct client *client;
    struct text_buffer target; /* The path and the query. */
    struct token secret;       /* Empty for none. */
    struct program program;
};

static bool is_loopback(const char *host)
{
    struct in_addr four;
    struct in6_addr six;
    if (inet_pton(AF_INET, host, &four) == 1)
        return ntohl(four.s_addr) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET;
    if (inet_pton(AF_INET6, host, &six) == 1)
        return IN6_IS_ADDR_LOOPBACK(&six);
    return strcasecmp(host, "localhost") == 0;
}

static void set_target(struct sender *sender, const char *rest)
{
    struct text_buffer *target = &sender->target;
    size_t path = strcspn(rest, "?#"), whole = strcspn(rest, "#"), kept = path;
    bool alertmanager = sender->type == CONFIG_RECEIVER_ALERTMANAGER;
    while (alertmanager && kept && rest[kept - 1] == '/')
        kept--;
    text_append(target, rest, kept);
    size_t suffix = strlen(ALERTMANAGER_PATH);
    if (alertmanager &&
        (kept < suffix || memcmp(rest + kept - suffix, ALERTMANAGER_PATH, suffix) != 0))
        text_print(target, ALERTMANAGER_PATH);
    else if (kept == 0)
        text_print(target, "/");
    text_append(target, rest + path, whole - path);
}

/* NULL, or the cause, which never repeats the URL. */
static const char *connect_url(struct sender *sender, const struct config_receiver *receiver)
{
    const char *host = strstr(receiver->url, "://");
    if (!host)
        return "its url must start with https:// or http://";
    host += strlen("://");
    const char *rest = host + strcspn(host, "/?#");
    if (memchr(host, '@', (size_t)(rest - host)))
        return "its url cannot hold a user or a password; give a \"token\"";
    char *origin = strndup(receiver->url, (size_t)(rest - receiver->url));
    const char *cause = "out of memory";
    sender->client = origin ? client_open(origin, &cause) : NULL;
    free(origin);
    if (!sender->client)
        return cause;
    bool secure = client_uses_tls(sender->client);
    if (!secure && receiver->ca)
        return "it has a \"ca\", but its url is not https://";
    if (!secure && !receiver->allow_http && !is_loopback(client_host(sender->client)))
        return "plain http:// goes only to loopback; use https://, or set \"allow_http\"";
    set_target(sender, rest);
    return sender->target.failed ? "out of memory" : NULL;
}

static bool set_up(struct sender *sender, const struct config_receiver *receiver,
                   struct text_buffer *error)
{
    const char *cause = NULL;
    struct token token;
    if (receiver->url)
        cause = connect_url(sender, receiver);
    if (receiver->command.count && !program_copy(&sender->program, receiver))
        cause = "out of memory";
    if (!cause && receiver->secret)
        cause = token_from_text(&sender->secret, receiver->secret);
    if (!cause && receiver->token && !(cause = token_from_text(&token, receiver->token)))
        client_set_token(sender->client, &token);
    token_wipe(&token);
    if (cause)
        text_print(error, "%s", cause);
    return !cause && (!receiver->ca || client_trust(sender->client, receiver->ca, error));
}

struct sender *sender_new(const struct config_receiver *receiver, struct text_buffer *error)
{
    struct sender *sender = malloc(sizeof *sender);
    struct text_buffer cause = {0};
    if (sender)
        *sender = (struct sender){.type = receiver->type, .timeout_ms = receiver->timeout_ms};
    if (!sender || !set_up(sender, receiver, &cause)) {
        text_print(error, "alerts.receivers.%s: %s", receiver->name,
                   cause.length ? cause.data : "out of memory");
        sender_free(sender);
        sender = NULL;
    }
    text_free(&cause);
    return sender;
}

void sender_free(struct sender *sender)
{
    if (!sender)
        return;
    client_close(sender->client);
    text_free(&sender->target);
    token_wipe(&sender->secret);
    program_free(&sender->program);
    free(sender);
}

static bool sign(const struct token *secret, const char *timestamp, const char *body, char *text)
{
    unsigned char digest[SIGNATURE_BYTES];
    struct text_buffer whole = {0};
    text_print(&whole, "%s.%s", timestamp, body);
    bool made = !whole.failed && HMAC(EVP_sha256(), secret->text, (int)strlen(secret->text),
                                      (unsigned char *)whole.data, whole.length, digest, NULL);
    text_free(&whole);
    text = stpcpy(text, SIGNATURE_PREFIX);
    for (size_t i = 0; made && i < sizeof digest; i++)
        text += snprintf(text, 3, "%02x", digest[i]);
    return made;
}

static struct delivery post(struct sender *sender, const struct message *message, int cancel)
{
    char timestamp[24], signature[sizeof SIGNATURE_PREFIX + 2 * (size_t)SIGNATURE_BYTES];
    snprintf(timestamp, sizeof timestamp, "%" PRId64, clock_wall_ms() / 1000);
    bool signs = sender->secret.text[0];
    if (signs && !sign(&sender->secret, timestamp, message->body, signature))
        return (struct delivery){.outcome = "out of memory"};
    const struct client_header headers[] = {
        {"Stillpoint-Alert-Id", message->id},
        {"Stillpoint-Timestamp", timestamp},
        {signs ? "Stillpoint-Signature" : NULL, signature},
        {0},
    };
    const struct client_request request = {.method = CLIENT_POST,
                                           .path = sender->target.data,
                                           .timeout_ms = sender->timeout_ms,
                                           .headers = headers,
                                           .most_bytes = LIMIT_ALERT_ANSWER_BYTES,
                                           .cancel = cancel < 0 ? NULL : &cancel};
    struct client_answer answer = {0};
    client_send_json(sender->client, &request, message->body, &answer);
    struct delivery delivery = {.delivered = answer.status / 100 == 2};
    if (answer.status)
        snprintf(delivery.outcome, sizeof delivery.outcome, "HTTP %d", answer.status);
    else
        snprintf(delivery.outcome, sizeof delivery.outcome, "%s", answer.failure);
    while (answer.body.length && strchr("\r\n", answer.body.data[answer.body.length - 1]))
        answer.body.data[--answer.body.length] = '\0';
    /* Error pages like to repeat the path, which may be a secret. */
    if (sender->target.length == 1 || !strstr(text_string(&answer.body), sender->target.data))
        terminal_copy(delivery.said, sizeof delivery.said, text_string(&answer.body));
    text_free(&answer.body);
    return delivery;
}

struct delivery sender_send(struct sender *sender, const struct message *message, int cancel)
{
    if (!message->body)
        return (struct delivery){.outcome = "out of memory"};
    if (sender->client)
        return post(sender, message, cancel);
    if (sender->type == CONFIG_RECEIVER_COMMAND)
        return program_run(&sender->program, message->body, sender->timeout_ms, cancel);
    log_write(message->urgent ? LOG_LEVEL_WARNING : LOG_LEVEL_INFO, "%s", message->body);
    return (struct delivery){true, .outcome = "logged"};
}
