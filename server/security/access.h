/* Who may do what under a config, and where a server with that config may listen. */
#ifndef SERVER_SECURITY_ACCESS_H
#define SERVER_SECURITY_ACCESS_H

#include "agents/wire/frame.h"
#include "server/config/config.h"
#include "server/json/buffer.h"

struct ssl_st;
struct contexts;

/* What a peer has shown. It is kept, so that it can be judged again after a reload. */
struct credential {
    bool has_token;
    struct token_digest token;
    bool certified; /* It had a certificate for the application and name in its greeting. */
};

/* Each includes those before it. */
enum access_level { ACCESS_PUBLIC, ACCESS_READ, ACCESS_ADMIN };

/* `authorization` is the HTTP header, or NULL. */
struct credential access_credential_of_header(const char *authorization);
enum access_level access_of_person(const struct config *config,
                                   const struct credential *credential);

/* `ssl` is NULL on a plain connection. */
struct credential access_credential_of_agent(const struct wire_hello *hello,
                                             const struct ssl_st *ssl);
/* True if the agent may join `application`. Otherwise adds the reason to `refusal`. */
bool access_admits_agent(const struct config *config, const struct contexts *contexts,
                         const struct credential *credential, const struct ssl_st *ssl,
                         const char *application, struct text_buffer *refusal);

/* The addresses that reach beyond loopback. NULL for one that does not. */
struct exposure {
    const char *agents;
    const char *http;
};

/* True if each has TLS and credentials. Otherwise adds what is lacking to `error`. */
bool access_protects(const struct config *config, const struct exposure *exposure,
                     struct text_buffer *error);

#endif
