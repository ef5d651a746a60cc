/* What the agent proves itself with, and whom it trusts. After loading, for the loop alone. */
#ifndef AGENTS_C_CREDENTIALS_H
#define AGENTS_C_CREDENTIALS_H

#include <stillpoint/agent.h>

#include "agents/tls/tls.h"

/* Each text is NULL if it was not given. */
struct credentials {
    char *ca;
    char *certificate;
    char *key;
    char *token_file;
    char *token;
    SSL_CTX *context; /* NULL without a CA. */
    uint64_t loaded_ms;
    bool warned;
};

/* Returns 0 or a STILL_E* code, having told the log which file is at fault. */
int credentials_load(still_agent *agent);
void credentials_free(struct credentials *credentials);

/* For a new connection to the server, or to another agent: NULL if it is to be plain TCP. Files are
 * read again, so that they can be renewed under a running process; broken ones leave the old. */
SSL_CTX *credentials_for_server(still_agent *agent);
SSL_CTX *credentials_for_channel(still_agent *agent);

#endif
