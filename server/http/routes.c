#include "server/http/routes.h"

#include <stdlib.h>
#include <sys/queue.h>

#include "server/http/guard.h"

#define API "/api/v1"
#define GET EVHTTP_REQ_GET
#define POST EVHTTP_REQ_POST

/* A star is one segment of the path. Each row has its operation in openapi.json. */
static const struct route {
    enum evhttp_cmd_type method;
    const char *path;
    enum access_level needs;
    const char *parameters;
    void (*handle)(struct exchange *exchange);
} routes[] = {
    {GET, "/healthz", ACCESS_PUBLIC, "", route_alive},
    {GET, "/readyz", ACCESS_PUBLIC, "", route_ready},
    {GET, "/metrics", ACCESS_READ, "", route_metrics},
    {GET, API "/openapi.json", ACCESS_READ, "", route_openapi},
    {GET, API "/stream", ACCESS_READ, "application", route_stream},
    {GET, API "/status", ACCESS_READ, "", route_status},
    {GET, API "/applications", ACCESS_READ, "after limit", route_applications},
    {GET, API "/applications/*", ACCESS_READ, "", route_application},
    {GET, API "/applications/*/processes", ACCESS_READ, "after limit", route_processes},
    {POST, API "/applications/*/processes/*/forget", ACCESS_ADMIN, "", route_forget},
    {POST, API "/applications/*/forget", ACCESS_ADMIN, "", route_forget},
    {POST, API "/applications/*/rounds", ACCESS_ADMIN, "", route_start_round},
    {GET, API "/applications/*/results", ACCESS_READ, "after limit wait", route_results},
    {GET, API "/applications/*/history", ACCESS_READ, "after limit since", route_history},
    {GET, API "/applications/*/snapshots", ACCESS_READ, "after limit", route_snapshots},
    {GET, API "/applications/*/snapshots/*", ACCESS_READ, "", route_snapshot},
    {GET, API "/applications/*/events", ACCESS_READ, "after limit", route_events},
    {GET, API "/applications/*/audit", ACCESS_READ, "after limit total from to", route_audit},
    {GET, API "/applications/*/incidents", ACCESS_READ, "after limit state", route_incidents},
    {GET, API "/incidents", ACCESS_READ, "after limit state", route_incidents},
    {GET, API "/incidents/*", ACCESS_READ, "", route_incident},
    {GET, API "/incidents/*/trace", ACCESS_READ, "", route_incident_trace},
    {POST, API "/incidents/*/acknowledge", ACCESS_ADMIN, "", route_acknowledge},
    {POST, API "/incidents/*/silence", ACCESS_ADMIN, "", route_silence_incident},
    {POST, API "/applications/*/silence", ACCESS_ADMIN, "", route_silence_application},
    {GET, API "/silences", ACCESS_READ, "after limit", route_silences},
    {POST, API "/alerts/test", ACCESS_ADMIN, "receiver", route_alert_test},
};

enum { ROUTE_COUNT = sizeof routes / sizeof *routes };

/* `names` gets where each star's segment starts. */
static bool matches(const char *pattern, const char *path, const char **names)
{
    for (; *pattern; pattern++) {
        size_t length = *pattern == '*' ? strcspn(path, "/") : *pattern == *path;
        if (length == 0)
            return false;
        if (*pattern == '*')
            *names++ = path;
        path += length;
    }
    return !*path;
}

static bool decode_names(struct exchange *exchange, const char *const *names)
{
    for (size_t i = 0; i < EXCHANGE_NAMES && names[i]; i++) {
        size_t size = 0;
        char *encoded = strndup(names[i], strcspn(names[i], "/"));
        exchange->names[i] = encoded ? evhttp_uridecode(encoded, 0, &size) : NULL;
        free(encoded);
        if (!exchange->names[i]) {
            exchange_fail(exchange, HTTP_SERVUNAVAIL, "the server is out of memory");
            return false;
        }
        if (strlen(exchange->names[i]) != size) {
            exchange_fail(exchange, HTTP_BADREQUEST, "a name cannot hold a zero byte");
            return false;
        }
    }
    return true;
}

static bool has_word(const char *words, const char *word)
{
    while (*words) {
        size_t length = strcspn(words, " ");
        if (length == strlen(word) && memcmp(words, word, length) == 0)
            return true;
        words += length + (words[length] == ' ');
    }
    return false;
}

static bool read_parameters(struct exchange *exchange, const char *query, const char *known)
{
    if (query && evhttp_parse_query_str(query, &exchange->parameters) != 0) {
        exchange_fail(exchange, HTTP_BADREQUEST,
                      "the query is not of the form key=value&key=value");
        return false;
    }
    for (const struct evkeyval *it = TAILQ_FIRST(&exchange->parameters); it;
         it = TAILQ_NEXT(it, next)) {
        if (!has_word(known, it->key)) {
            exchange_fail(exchange, HTTP_BADREQUEST,
                          "unknown parameter \"%s\"; this path takes: %s", it->key,
                          *known ? known : "none");
            return false;
        }
        if (exchange_parameter(exchange, it->key) != it->value) {
            exchange_fail(exchange, HTTP_BADREQUEST, "%s is given twice", it->key);
            return false;
        }
    }
    return true;
}

void routes_dispatch(struct exchange *exchange)
{
    const struct evhttp_uri *uri = evhttp_request_get_evhttp_uri(exchange->request);
    const char *path = evhttp_uri_get_path(uri) ? evhttp_uri_get_path(uri) : "";
    enum evhttp_cmd_type method = evhttp_request_get_command(exchange->request);
    /* A busy neighbor must not make a supervisor restart the server. */
    bool probe = strcmp(path, "/healthz") == 0 || strcmp(path, "/readyz") == 0;
    if ((!probe && !guard_paces(exchange)) || web_serve(exchange, path))
        return;
    const char *allowed = NULL;
    for (const struct route *route = routes; route < routes + ROUTE_COUNT; route++) {
        const char *names[EXCHANGE_NAMES] = {0};
        if (!matches(route->path, path, names))
            continue;
        if (route->method == (method == EVHTTP_REQ_HEAD ? GET : method)) {
            exchange->handle = route->handle;
            if (guard_permits(exchange, route->needs) && decode_names(exchange, names) &&
                read_parameters(exchange, evhttp_uri_get_query(uri), route->parameters))
                route->handle(exchange);
            return;
        }
        allowed = route->method == GET ? "GET, HEAD" : "POST";
    }
    if (allowed) {
        evhttp_add_header(evhttp_request_get_output_headers(exchange->request), "Allow", allowed);
        exchange_fail(exchange, HTTP_BADMETHOD, "this path takes only %s", allowed);
    } else {
        exchange_fail(exchange, HTTP_NOTFOUND, "there is nothing at %s; try " API "/applications",
                      path);
    }
}
