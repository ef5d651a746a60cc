/*
 * TLS policy, shared by the agent, the server and the commands: the versions allowed, how files are
 * loaded, and what a certificate is good for.
 *
 * A server's certificate names its hosts in subjectAltName. An agent's has none, so it can never
 * pass for a server; its subject has OU = the application and CN = the process, or "*" for any.
 */
#ifndef AGENTS_TLS_TLS_H
#define AGENTS_TLS_TLS_H

#include <openssl/ssl.h>

#include "agents/wire/bytes.h"

enum { TLS_ERROR_BYTES = 512 };

/* PEM files. */
struct tls_files {
    /* Peers are verified against this. If NULL, against nothing, until the caller loads roots. */
    const char *ca;
    const char *certificate; /* With its chain. NULL to present none. */
    const char *key;         /* NULL if it is in the certificate's file. */
};

/* A context for either end, which verifies any certificate that the peer presents. A server that
 * should not ask for one sets SSL_VERIFY_NONE. On failure, NULL with a sentence in `error`. */
SSL_CTX *tls_context_new(const struct tls_files *files, char error[TLS_ERROR_BYTES]);

/* Before the handshake: the peer must prove that it is this host name or IP address. */
bool tls_expect_host(SSL *ssl, const char *host);

/* After it: whether the peer proved that it is this process of this application. */
bool tls_peer_is(const SSL *ssl, struct wire_span application, struct wire_span name);

/* Why a call on the connection failed, as static text. Empties this thread's error queue. */
const char *tls_failure(const SSL *ssl);

#endif
