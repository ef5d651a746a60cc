/* The server's certificate and whom it trusts, loaded for its two ports. A connection keeps its own
 * reference, so contexts may be freed while it lives. */
#ifndef SERVER_SECURITY_CONTEXTS_H
#define SERVER_SECURITY_CONTEXTS_H

#include <openssl/ssl.h>

#include "server/config/config.h"
#include "server/json/buffer.h"

/* Both are NULL without TLS. */
struct contexts {
    SSL_CTX *agents;
    SSL_CTX *http;
};

/* On failure they are left empty, and a sentence is added to `error`. */
bool contexts_load(struct contexts *contexts, const struct config_tls *files,
                   struct text_buffer *error);
/* Leaves them empty. */
void contexts_free(struct contexts *contexts);

/* NULL if the certificate that an agent presented is good under these contexts, which may be newer
 * than its connection. Otherwise why not, as static text. */
const char *contexts_distrust(const struct contexts *contexts, const SSL *ssl);
/* Whether the server's certificate is for this host name. */
bool contexts_name_host(const struct contexts *contexts, const char *host);
/* Whole days until the server's certificate expires. There must be one. */
int contexts_days_left(const struct contexts *contexts);

#endif
