/* Bounds that evhttp lacks: on the number of connections, on what one may send ahead, and on the
 * time that it may take over a whole request, TLS handshake included. */
#ifndef SERVER_HTTP_CLIENTS_H
#define SERVER_HTTP_CLIENTS_H

#include <event2/http.h>

struct clients;
struct service;

/* NULL if out of memory. */
struct clients *clients_new(struct evhttp *server, const struct service *service);
/* After evhttp_free(). */
void clients_free(struct clients *clients);
/* A request has arrived whole: its connection's clock stops until the answer has gone out. */
void clients_serve(struct clients *clients, struct evhttp_request *request);

#endif
