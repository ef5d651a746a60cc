#include "server/cli/remote.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "server/config/suggestion.h"
#include "server/service/clock.h"

#define DEFAULT_ADDRESS "127.0.0.1:7412"
#define DEFAULT_URL "http://" DEFAULT_ADDRESS

enum { PATIENCE_MS = 20000, NAMES_SHOWN_BYTES = 400, BAD_GATEWAY = 502, GATEWAY_TIMEOUT = 504 };

static const char *from_environment(const char *name, const char *fallback)
{
    const char *value = getenv(name);
    return value && *value ? value : fallback;
}

static void set_application(struct remote *remote, const char *name)
{
    text_print(&remote->application, "%s", name);
    text_print(&remote->scope, "/applications/");
    client_encode(&remote->scope, name);
}

/* An agent reads the same two variables, in the same order. */
static int take_token(struct client *client, const char *file)
{
    const char *text = file ? NULL : from_environment("STILLPOINT_TOKEN", NULL);
    const char *source = file   ? "--token-file"
                         : text ? "$STILLPOINT_TOKEN"
                                : "$STILLPOINT_TOKEN_FILE";
    file = file ? file : from_environment("STILLPOINT_TOKEN_FILE", NULL);
    if (!text && !file)
        return 0;
    struct token token;
    const char *fault = text ? token_from_text(&token, text) : token_from_file(&token, file);
    if (fault)
        return command_fail("cannot read a token from %s: %s", source, fault);
    client_set_token(client, &token);
    return 0;
}

/* `url` gets the server's address with a scheme, which is https if there is a CA. */
static int open_client(struct remote *remote, struct text_buffer *url, const char *given_ca)
{
    const char *ca = given_ca ? given_ca : from_environment("STILLPOINT_CA", NULL);
    text_print(url, "%s%s",
               strstr(remote->url, "://") ? ""
               : ca                       ? "https://"
                                          : "http://",
               remote->url);
    remote->url = text_string(url);
    const char *cause;
    remote->client = client_open(remote->url, &cause);
    if (!remote->client && strpbrk(remote->url, "@?#"))
        return command_fail("the server's URL cannot hold credentials or a query; give a token "
                            "with --token-file or $STILLPOINT_TOKEN");
    if (!remote->client)
        return command_fail("cannot use the server '%s': %s", remote->url, cause);
    if (!client_uses_tls(remote->client))
        return given_ca ? command_fail("--ca needs an https:// server, not %s", remote->url) : 0;
    struct text_buffer error = {0};
    int status = !ca || client_trust(remote->client, ca, &error)
                     ? 0
                     : command_fail("%s", text_string(&error));
    text_free(&error);
    return status;
}

int remote_command(struct command_usage usage, int argc, char **argv,
                   int (*run)(struct remote *remote, void *context), void *context)
{
    struct remote remote = {.url = from_environment("STILLPOINT_URL", DEFAULT_ADDRESS)};
    const char *ca = NULL, *token_file = NULL, *agents_address = NULL;
    const char *application = from_environment("STILLPOINT_APPLICATION", NULL);
    const struct command_option options[] = {
        {"url", "URL", "the HTTP API (default: $STILLPOINT_URL, or " DEFAULT_URL ")",
         .text = &remote.url},
        {"server", .text = &agents_address},
        {"application", "NAME", "the application (default: $STILLPOINT_APPLICATION)",
         .text = &application},
        {"ca", "FILE", "trust this CA, and use HTTPS (default: $STILLPOINT_CA)", .text = &ca},
        {"token-file", "FILE",
         "send this token (default: $STILLPOINT_TOKEN, or $STILLPOINT_TOKEN_FILE)",
         .text = &token_file},
        {"json", .flag = &remote.json, .help = "print JSON, one object a line"},
        {0},
    };
    usage.shared_options = options;
    remote.operands = argv + options_parse(&usage, argc, argv);
    if (agents_address)
        return command_fail("--server is where agents connect; %s asks the HTTP API, at --url",
                            usage.name);

    struct text_buffer url = {0};
    int status = open_client(&remote, &url, ca);
    if (status == 0)
        status = take_token(remote.client, token_file);
    if (application)
        set_application(&remote, application);
    if (status == 0)
        status = run(&remote, context);
    text_free(&url);
    text_free(&remote.answer.body);
    text_free(&remote.application);
    text_free(&remote.scope);
    client_close(remote.client);
    return status;
}

void remote_set_timeout(struct remote *remote, uint64_t timeout_ms)
{
    if (timeout_ms == 0 ||
        __builtin_add_overflow(clock_steady_ms(), timeout_ms, &remote->deadline_ms))
        remote->deadline_ms = 0;
}

uint64_t remote_time_left_ms(const struct remote *remote)
{
    if (remote->deadline_ms == 0)
        return UINT64_MAX;
    uint64_t now = clock_steady_ms();
    return now < remote->deadline_ms ? remote->deadline_ms - now : 0;
}

bool remote_refuse(struct remote *remote, int status, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(remote->error, sizeof remote->error, format, arguments);
    va_end(arguments);
    remote->status = status;
    return false;
}

static struct json_document *parse_body(const struct remote *remote, struct json_error *error)
{
    const struct text_buffer *body = &remote->answer.body;
    return json_parse("the answer", text_string(body), body->length, 0, error);
}

/* The command wrote the request's body, so a line and column in it mean nothing to the user. */
static const char *without_place(const char *message)
{
    int length = 0;
    sscanf(message, "the body:%*[0-9]:%*[0-9]: %n", &length);
    return message + length;
}

static bool explain_refusal(struct remote *remote)
{
    int status = remote->answer.status;
    struct json_error ignored;
    struct json_document *document = parse_body(remote, &ignored);
    const cJSON *error = document ? json_member(json_root(document), "error") : NULL;
    const char *message = cJSON_GetStringValue(json_member(error, "message"));
    if (message) {
        remote->answered = true;
        remote_refuse(
            remote, status, "%s%s", without_place(message),
            status == REMOTE_UNAUTHORIZED
                ? "; give one with --token-file, $STILLPOINT_TOKEN or $STILLPOINT_TOKEN_FILE"
                : "");
    } else if (status >= BAD_GATEWAY && status <= GATEWAY_TIMEOUT) {
        remote_refuse(remote, REMOTE_NO_ANSWER, "no server answers at %s: HTTP status %d",
                      remote->url, status);
    } else {
        remote_refuse(remote, REMOTE_UNUSABLE, "%s does not answer like Stillpoint: HTTP status %d",
                      remote->url, status);
    }
    if (document)
        json_free(document);
    return false;
}

bool remote_send(struct remote *remote, enum client_method method, unsigned wait_s,
                 const char *format, ...)
{
    struct text_buffer path = {0};
    text_print(&path, "/api/v1");
    va_list arguments;
    va_start(arguments, format);
    text_vprint(&path, format, arguments);
    va_end(arguments);
    if (path.failed || remote->scope.failed) {
        text_free(&path);
        return remote_refuse(remote, REMOTE_UNUSABLE, "out of memory");
    }
    uint64_t patience = PATIENCE_MS + wait_s * UINT64_C(1000), left = remote_time_left_ms(remote);
    struct client_request request = {method, path.data,
                                     .timeout_ms = left < patience ? left : patience};
    client_send_json(remote->client, &request, remote->body, &remote->answer);
    text_free(&path);

    remote->status = remote->answer.status;
    if (remote->answer.tls_failed)
        return remote_refuse(
            remote, REMOTE_UNUSABLE,
            "no secure connection to %s: %s; check the URL, and --ca or $STILLPOINT_CA",
            remote->url, remote->answer.failure);
    if (remote->status == 0)
        return remote_refuse(remote, REMOTE_NO_ANSWER, "no server answers at %s: %s", remote->url,
                             remote->answer.failure);
    if (remote->status / 100 != 2)
        return explain_refusal(remote);
    remote->answered = true;
    return true;
}

static bool refuse_answer(struct remote *remote, const struct json_error *error)
{
    return remote_refuse(remote, REMOTE_UNUSABLE, "%s does not answer like Stillpoint: %s",
                         remote->url, error->message);
}

struct json_document *remote_parse(struct remote *remote)
{
    struct json_error error;
    struct json_document *document = parse_body(remote, &error);
    if (!document)
        refuse_answer(remote, &error);
    else if (json_object(document, json_root(document)))
        return document;
    else
        remote_release(remote, document);
    return NULL;
}

bool remote_release(struct remote *remote, struct json_document *document)
{
    struct json_error error;
    bool failed = json_failed(document, &error);
    json_free(document);
    return !failed || refuse_answer(remote, &error);
}

bool remote_list(struct remote *remote, const char *path, const char *query, remote_visitor *visit,
                 void *context)
{
    struct text_buffer after = {0};
    bool good = true;
    for (bool more = true; good && more;) {
        struct json_document *page = NULL;
        good = remote_send(remote, CLIENT_GET, 0, "%s?%slimit=1000%s", path, query,
                           text_string(&after)) &&
               (page = remote_parse(remote));
        if (!good)
            break;
        const cJSON *items = json_array(page, json_require(page, json_root(page), "items"));
        for (const cJSON *item = items ? items->child : NULL; item && more; item = item->next)
            more = json_object(page, item) && visit(page, item, context);
        const char *next = json_text(page, json_member(json_root(page), "next"), NULL);
        more = more && next;
        text_clear(&after);
        text_print(&after, "&after=");
        client_encode(&after, more ? next : "");
        good = remote_release(remote, page);
    }
    text_free(&after);
    return good;
}

struct names {
    const char *typed;
    size_t count;
    size_t distance;
    bool has_typed;
    struct text_buffer all, closest;
};

static bool collect_name(struct json_document *document, const cJSON *item, void *context)
{
    struct names *names = context;
    const char *name = json_text(document, json_require(document, item, "name"), "");
    if (names->all.length < NAMES_SHOWN_BYTES)
        text_print(&names->all, "%s%s", names->count ? ", " : "", name);
    names->count++;
    names->has_typed |= strcmp(name, names->typed) == 0;
    struct suggestion suggestion = {.typed = names->typed};
    suggestion_consider(&suggestion, name);
    if (suggestion.best && (names->closest.length == 0 || suggestion.distance < names->distance)) {
        names->distance = suggestion.distance;
        text_clear(&names->closest);
        text_print(&names->closest, "%s", name);
    }
    return true;
}

bool remote_choose_application(struct remote *remote)
{
    if (remote->scope.length > 0)
        return true;
    struct names names = {.typed = ""};
    bool good = remote_list(remote, "/applications", "", collect_name, &names);
    if (good && names.count == 0)
        good = remote_refuse(remote, REMOTE_NOT_FOUND, "no application has connected to %s yet",
                             remote->url);
    else if (good && names.count > 1)
        good = remote_refuse(remote, REMOTE_UNUSABLE,
                             "there are %zu applications; choose one with --application: %s%s",
                             names.count, text_string(&names.all),
                             names.all.length < NAMES_SHOWN_BYTES ? "" : ", ...");
    else if (good)
        set_application(remote, text_string(&names.all));
    text_free(&names.all);
    text_free(&names.closest);
    return good;
}

int remote_fail(struct remote *remote)
{
    if (remote->status == REMOTE_NO_ANSWER && !remote->answered)
        return command_fail("%s; start one with 'stillpoint serve', or give its HTTP address with "
                            "--url or $STILLPOINT_URL%s",
                            remote->error,
                            client_uses_tls(remote->client) ? "" : " (and --ca, if it has TLS)");
    char error[sizeof remote->error];
    memcpy(error, remote->error, sizeof error);
    struct names names = {.typed = text_string(&remote->application)};
    if (remote->status == REMOTE_NOT_FOUND && *names.typed)
        remote_list(remote, "/applications", "", collect_name, &names);
    if (names.closest.length > 0 && !names.has_typed)
        command_fail("%s; did you mean '%s'?", error, names.closest.data);
    else
        command_fail("%s", error);
    text_free(&names.all);
    text_free(&names.closest);
    return COMMAND_FAILED;
}
