#include "server/http/guard.h"

#include <arpa/inet.h>
#include <netdb.h>
#include <strings.h>
#include <unistd.h>

/* The host of HOST or HOST:PORT, without brackets. */
static void host_of(const char *authority, char host[NI_MAXHOST])
{
    bool bracketed = authority[0] == '[';
    authority += bracketed;
    snprintf(host, NI_MAXHOST, "%.*s", (int)strcspn(authority, bracketed ? "]" : ":"), authority);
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
        inet_pton(AF_INET, host, &address) == 1 || inet_pton(AF_INET6, host, &address) == 1)
        return true;
    return !http->loopback && (!strchr(host, '.') ||
                               (gethostname(own, sizeof own) == 0 && strcasecmp(host, own) == 0));
}

static bool is_own_origin(const char *origin, const char *host)
{
    const char *authority = strstr(origin, "://");
    return host && authority && strcasecmp(authority + 3, host) == 0;
}

bool guard_admits(struct exchange *exchange)
{
    const struct evkeyvalq *headers = evhttp_request_get_input_headers(exchange->request);
    const char *host = evhttp_find_header(headers, "Host");
    const char *origin = evhttp_find_header(headers, "Origin");
    if (host && !is_own_host(exchange->http, host))
        exchange_fail(exchange, HTTP_FORBIDDEN,
                      "this server does not answer to the name \"%s\"; use its address", host);
    else if (origin && !is_own_origin(origin, host))
        exchange_fail(exchange, HTTP_FORBIDDEN, "pages from \"%s\" may not use this server",
                      origin);
    else
        return true;
    return false;
}
