/* A small certificate authority, whose certificates follow agents/tls/tls.h. Keys are ECDSA P-256.
 */
#ifndef SERVER_SECURITY_AUTHORITY_H
#define SERVER_SECURITY_AUTHORITY_H

#include <openssl/x509.h>

#include "server/json/buffer.h"

struct identity {
    X509 *certificate;
    EVP_PKEY *key;
};

/* Each is false if OpenSSL fails. Free the identity either way. */
bool authority_create(struct identity *authority, int days);
/* Hosts are names or IP addresses that authority_is_host() takes. */
bool authority_issue_server(const struct identity *authority, const char *const *hosts,
                            size_t count, int days, struct identity *server);
/* `process` may be "*". */
bool authority_issue_agent(const struct identity *authority, const char *application,
                           const char *process, int days, struct identity *agent);

bool authority_is_host(const char *host);

/* From PEM files; `key` is NULL if it is in the first. On failure, adds a sentence to `error`. */
bool identity_load(struct identity *identity, const char *certificate, const char *key,
                   struct text_buffer *error);
bool identity_names_host(const struct identity *identity, const char *host);
bool identity_expired(const struct identity *identity);
bool identity_issued_by(const struct identity *identity, const struct identity *authority);
void identity_free(struct identity *identity);

enum identity_part { IDENTITY_CERTIFICATE = 1, IDENTITY_KEY = 2 };

/* Appends these parts as PEM, or marks the text as failed. */
void identity_print(const struct identity *identity, unsigned parts, struct text_buffer *text);

#endif
