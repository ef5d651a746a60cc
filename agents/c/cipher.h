/*
 * TLS between two pairs of queues. It never touches a socket, so OpenSSL cannot block or raise
 * SIGPIPE in the host.
 */
#ifndef AGENTS_C_CIPHER_H
#define AGENTS_C_CIPHER_H

#include "agents/c/queue.h"
#include "agents/tls/tls.h"

/* Whom the other end must prove to be. With neither, this end is the one that was dialled. */
struct cipher_peer {
    const char *host;
    struct wire_span application; /* These two are borrowed for the cipher's life. */
    struct wire_span name;
};

/* Zeroed, there is no TLS. */
struct cipher {
    SSL *ssl;
    struct wire_span application;
    struct wire_span name;
    bool established; /* The handshake is done, and the peer is the one expected. */
    const char *failure;
    struct queue received; /* Append what comes from the socket. */
    struct queue sealed;   /* Take what is to go to it. */
};

bool cipher_open(struct cipher *cipher, SSL_CTX *context, const struct cipher_peer *peer);
void cipher_close(struct cipher *cipher);

/* Both set `failure` if the connection is over. An alert may then be left in `sealed`. */

/* Empties `received`, appending what it held to `plain`. */
void cipher_unseal(struct cipher *cipher, struct wire_writer *plain);
/* Moves a block of `plain` to `sealed`, or as much of the handshake as is due. */
void cipher_seal(struct cipher *cipher, struct queue *plain);

#endif
