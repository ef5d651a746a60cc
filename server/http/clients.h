/* Bounds that evhttp lacks: on the number of connections, on what one may send ahead, and on the
 * time that it may take over a whole request, TLS handshake included. */
#ifndef SERVER_HTTP_CLIENTS_H
#define SERVER_HTTP_CLIENTS_H

#include <event2/http.h>
#include <stdbool.h>

struct clients;
struct service;

/* NULL if out of memory. */
struct clients *clients_new(struct evhttp *server, const struct service *service);
/* After evhttp_free(). */
void clients_free(struct clients *clients);
/* A request has arrived whole: its connection's clock stops until the answer has gone out. */
void clients_serve(struct clients *clients, struct evhttp_request *request);
/* Has `closed` called when the request's connection is about to be freed, by whichever side's
 * doing. False if the connection cannot be followed. */
bool clients_watch(struct clients *clients, struct evhttp_request *request,
                   void (*closed)(void *context), void *context);

#endif
