/* An HTTP request to another server, on the loop. Over TLS that server must show the very
 * certificate that it has put in the store, so servers need no CA to trust each other. */
#ifndef SERVER_CLUSTER_CALL_H
#define SERVER_CLUSTER_CALL_H

#include <event2/http.h>

#include "server/cluster/directory.h"
#include "server/json/reader.h"

/* On a request: answer it from what runs on this server alone. */
#define CALL_HEADER_LOCAL "Stillpoint-Local"
/* On the answer to one: how many applications that is. */
#define CALL_HEADER_APPLICATIONS "Stillpoint-Applications"

struct call;
struct caller;
struct contexts;

struct call_fingerprint {
    char digits[65]; /* Empty without TLS. */
};

struct call_fingerprint call_fingerprint_of(const struct contexts *contexts);

/* With `secure`, it calls no server that lacks TLS. NULL on failure. */
struct caller *caller_new(struct event_base *base, bool secure);
/* Fails the calls to servers that are gone. */
void caller_review(struct caller *caller, const struct directory *directory);
/* Once no call is left. NULL is fine. */
void caller_free(struct caller *caller);

struct call_answer {
    int status;     /* 0 if there was no answer. */
    bool delivered; /* The request may have arrived, even if there was none. */
    struct evkeyvalq *headers;
    struct evbuffer *body; /* The callback may drain it. */
};

/* All is copied. */
struct call_plan {
    const char *target; /* The path and the query. */
    /* A client's, whose method, credentials and body it passes on. NULL for a GET. */
    struct evhttp_request *request;
    bool as_server; /* With the token that lets a server read. */
    bool onward;    /* The other server may pass it on in turn. */
    uint64_t silence_ms;
    /* If set, gets the body of a 200 as it comes. It must not cancel the call. */
    void (*flow)(void *context, struct evbuffer *bytes);
    /* Once, from the loop, unless the call is cancelled. The call is then gone. */
    void (*done)(void *context, struct call_answer *answer);
    void *context;
};

/* NULL if out of memory. */
struct call *call_start(struct caller *caller, const struct lease_server *server,
                        const struct call_plan *plan);
/* NULL is fine. */
void call_cancel(struct call *call);

/* The body, for json_free(). NULL if it is not JSON. */
struct json_document *call_parse(const struct call_answer *answer);

#endif
