#include "server/http/guard.h"

#include <arpa/inet.h>
#include <event2/bufferevent_ssl.h>
#include <inttypes.h>
#include <netdb.h>
#include <strings.h>
#include <unistd.h>

#include "server/cluster/cluster.h"
#include "server/service/clock.h"

/* The host of HOST or HOST:PORT, without brackets. */
static void host_of(const char *authority, char host[NI_MAXHOST])
{
    bool bracketed = authority[0] == '[';
    authority += bracketed;
    snprintf(host, NI_MAXHOST, "%.*s", (int)strcspn(authority, bracketed ? "]" : ":"), authority);
}

static bool is_public_name(const struct service *service, const char *host)
{
    const struct config_names *names = &service->config->public_names;
    for (size_t i = 0; i < names->count; i++)
        if (strcasecmp(host, names->items[i]) == 0)
            return true;
    return contexts_name_host(&service->protection->contexts, host);
}

/* Another site can point a name of its own at this server, and its page is then of the same origin.
 * So only names that no site can own will do. */
static bool is_own_host(const struct http *http, const char *authority)
{
    char host[NI_MAXHOST];
    char own[NI_MAXHOST];
    struct in6_addr address;
    host_of(authority, host);
    host_of(http->address, own);
    if (strcasecmp(host, "localhost") == 0 || strcasecmp(host, own) == 0 ||
        is_public_name(http->service, host) || inet_pton(AF_INET, host, &address) == 1 ||
        inet_pton(AF_INET6, host, &address) == 1)
        return true;
    return !http->loopback && (!strchr(host, '.') ||
                               (gethostname(own, sizeof own) == 0 && strcasecmp(host, own) == 0));
}

static bool is_own_origin(const char *origin, const char *host)
{
    const char *authority = strstr(origin, "://");
    return host && authority && strcasecmp(authority + 3, host) == 0;
}

/* When there is no memory for a TLS stream, evhttp serves the connection through a plain one. */
static bool lacks_tls(const struct exchange *exchange)
{
    struct evhttp_connection *connection = evhttp_request_get_connection(exchange->request);
    return exchange->service->protection->contexts.http &&
           !bufferevent_openssl_get_ssl(evhttp_connection_get_bufferevent(connection));
}

bool guard_admits(struct exchange *exchange)
{
    const struct evkeyvalq *headers = evhttp_request_get_input_headers(exchange->request);
    const char *host = evhttp_find_header(headers, "Host");
    const char *origin = evhttp_find_header(headers, "Origin");
    exchange->credential =
        access_credential_of_header(evhttp_find_header(headers, "Authorization"));
    if (lacks_tls(exchange))
        exchange_fail(exchange, HTTP_SERVUNAVAIL, "this port takes only HTTPS");
    else if (host && !is_own_host(exchange->http, host))
        exchange_fail(exchange, HTTP_FORBIDDEN,
                      "this server does not answer to the name \"%s\"; use its address, or add the "
                      "name to public_names in its config",
                      host);
    else if (origin && !is_own_origin(origin, host))
        exchange_fail(exchange, HTTP_FORBIDDEN, "pages from \"%s\" may not use this server",
                      origin);
    else
        return true;
    return false;
}

bool guard_paces(struct exchange *exchange)
{
    char *address;
    ev_uint16_t port;
    evhttp_connection_get_peer(evhttp_request_get_connection(exchange->request), &address, &port);
    uint64_t rate = exchange->service->config->limits.http_rate;
    if (pace_admit(&exchange->http->pace, address, rate, clock_steady_us()))
        return true;
    exchange->http->rate_refusals++;
    evhttp_add_header(evhttp_request_get_output_headers(exchange->request), "Retry-After", "1");
    exchange_fail(exchange, HTTP_TOO_MANY_REQUESTS,
                  "too many requests from %s: limits.http_rate is %" PRIu64 " a second", address,
                  rate);
    return false;
}

enum access_level guard_level(const struct service *service, const struct credential *credential)
{
    enum access_level level = access_of_person(service->config, credential);
    return level < ACCESS_READ && cluster_trusts(service->cluster, credential) ? ACCESS_READ
                                                                               : level;
}

bool guard_permits(struct exchange *exchange, enum access_level needed)
{
    enum access_level level = guard_level(exchange->service, &exchange->credential);
    if (level >= needed)
        return true;
    if (level == ACCESS_READ) {
        exchange_fail(exchange, HTTP_FORBIDDEN, "this needs an admin token, not a read-only one");
        return false;
    }
    struct evkeyvalq *headers = evhttp_request_get_output_headers(exchange->request);
    evhttp_add_header(headers, "WWW-Authenticate", "Bearer realm=\"stillpoint\"");
    evhttp_add_header(headers, "Connection", "close");
    exchange_fail(exchange, HTTP_UNAUTHORIZED, "%s",
                  exchange->credential.has_token
                      ? "this is not one of the server's tokens for people"
                      : "this server needs a bearer token");
    return false;
}
