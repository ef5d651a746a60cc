/* The HTTP API of docs/http-api.md, on the service's loop. routes.c lists what it answers. */
#ifndef SERVER_HTTP_HTTP_H
#define SERVER_HTTP_HTTP_H

#include "server/service/service.h"

struct http;

/* NULL on failure, with a sentence added to `error`. `address` is borrowed. */
struct http *http_open(struct service *service, const char *address, struct endpoint *bound,
                       struct text_buffer *error);
/* After service_run(), and before service_close(). */
void http_close(struct http *http);

#endif
