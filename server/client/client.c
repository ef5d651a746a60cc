#include "server/client/client.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include <event2/event.h>
#include <event2/http.h>

#include "agents/tls/tls.h"
#include "server/client/state.h"

enum { HTTP_PORT = 80, HTTPS_PORT = 443 };

static const char out_of_memory[] = "out of memory";

static const char *take_url(struct client *client, const struct evhttp_uri *uri)
{
    const char *host = uri ? evhttp_uri_get_host(uri) : NULL;
    if (!host || !*host || !evhttp_uri_get_scheme(uri) || evhttp_uri_get_query(uri) ||
        evhttp_uri_get_fragment(uri) || evhttp_uri_get_userinfo(uri))
        return "expected a URL such as http://127.0.0.1:7412";
    client->secure = strcasecmp(evhttp_uri_get_scheme(uri), "https") == 0;
    if (!client->secure && strcasecmp(evhttp_uri_get_scheme(uri), "http") != 0)
        return "only http:// and https:// are supported";

    int port = evhttp_uri_get_port(uri);
    client->port = (uint16_t)(port >= 0 ? port : client->secure ? HTTPS_PORT : HTTP_PORT);
    size_t bracket = host[0] == '[';
    text_append(&client->host, host + bracket, strlen(host) - 2 * bracket);
    text_print(&client->authority, "%s", host);
    if (port >= 0)
        text_print(&client->authority, ":%d", port);

    const char *path = evhttp_uri_get_path(uri);
    size_t length = strlen(path);
    while (length > 0 && path[length - 1] == '/')
        length--;
    text_append(&client->prefix, path, length);
    bool failed = client->host.failed || client->authority.failed || client->prefix.failed;
    return failed ? out_of_memory : NULL;
}

struct client *client_open(const char *url, const char **error)
{
    *error = out_of_memory;
    struct client *client = calloc(1, sizeof *client);
    if (!client)
        return NULL;
    struct text_buffer whole = {0};
    text_print(&whole, "%s%s", strstr(url, "://") ? "" : "http://", url);
    struct evhttp_uri *uri = evhttp_uri_parse(text_string(&whole));
    text_free(&whole);
    *error = take_url(client, uri);
    if (uri)
        evhttp_uri_free(uri);
    if (!*error && !(client->base = event_base_new()))
        *error = "cannot make an event loop";
    if (!*error)
        return client;
    client_close(client);
    return NULL;
}

void client_close(struct client *client)
{
    if (!client)
        return;
    if (client->base)
        event_base_free(client->base);
    SSL_CTX_free(client->tls);
    text_free(&client->host);
    text_free(&client->authority);
    text_free(&client->prefix);
    free(client);
}

bool client_uses_tls(const struct client *client)
{
    return client->secure;
}

const char *client_host(const struct client *client)
{
    return text_string(&client->host);
}

bool client_trust(struct client *client, const char *ca, struct text_buffer *error)
{
    char cause[TLS_ERROR_BYTES];
    SSL_CTX_free(client->tls);
    client->tls = tls_context_new(&(struct tls_files){.ca = ca}, cause);
    if (!client->tls)
        text_print(error, "%s", cause);
    return client->tls != NULL;
}

void client_set_token(struct client *client, const struct token *token)
{
    snprintf(client->authorization, sizeof client->authorization, "Bearer %s", token->text);
}

void client_encode(struct text_buffer *path, const char *name)
{
    char *encoded = evhttp_uriencode(name, -1, 0);
    if (encoded)
        text_append(path, encoded, strlen(encoded));
    else
        path->failed = true;
    free(encoded);
}
