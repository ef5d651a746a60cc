/* What guards the server's two ports: its certificates, and the rule that nothing beyond loopback
 * goes without TLS and credentials. Both hold at the start and across every reload. */
#ifndef SERVER_SERVICE_PROTECTION_H
#define SERVER_SERVICE_PROTECTION_H

#include "server/security/access.h"
#include "server/security/contexts.h"
#include "server/service/reload.h"

struct protection {
    struct contexts contexts;
    struct contexts prepared;
    struct exposure exposure;
    bool insecure; /* The operator has waived the rule. */
    struct reloader reloader;
};

/* Binds nothing, and borrows the addresses. On failure, adds a sentence to `error` and needs no
 * closing. */
bool protection_open(struct protection *protection, const struct config *config,
                     const struct places *places, bool insecure, struct text_buffer *error);
void protection_close(struct protection *protection);

#endif
