/* What a client holds: where its server is, and how each proves itself to the other. */
#ifndef SERVER_CLIENT_STATE_H
#define SERVER_CLIENT_STATE_H

#include <openssl/ssl.h>

#include "server/client/client.h"

struct client {
    struct event_base *base;
    struct text_buffer host;      /* Without the brackets of an IPv6 address. */
    struct text_buffer authority; /* For the Host header. */
    struct text_buffer prefix;
    uint16_t port;
    bool secure;
    SSL_CTX *tls; /* NULL until it is needed, or a CA is given. */
    char authorization[sizeof "Bearer " + TOKEN_MOST_BYTES]; /* Empty for none. */
};

#endif
