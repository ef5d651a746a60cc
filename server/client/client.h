/* A blocking HTTP and HTTPS client, for the commands and for alerts: one request at a time, each on
 * a connection of its own and with a time limit for the whole of it. The caller must ignore
 * SIGPIPE. */
#ifndef SERVER_CLIENT_CLIENT_H
#define SERVER_CLIENT_CLIENT_H

#include <stdint.h>

#include "server/json/buffer.h"
#include "server/security/token.h"

struct client;

enum client_method { CLIENT_GET, CLIENT_POST };

struct client_header {
    const char *name; /* NULL ends a list. */
    const char *value;
};

struct client_request {
    enum client_method method;
    const char *path; /* Encoded, with its query. It follows the path of the client's URL. */
    uint64_t timeout_ms;
    const struct client_header *headers; /* More of them; or NULL. */
    size_t most_bytes;                   /* Of the answer's body. 0 is 2 GB. */
    const int *cancel; /* A descriptor that ends the wait when it is readable; or NULL. */
};

struct client_answer {
    int status;          /* 0 if there was no answer. */
    const char *failure; /* Then why not, in static text. */
    bool tls_failed;     /* Something answered, but is not trusted or does not speak TLS. */
    struct text_buffer body;
};

/* Takes http[s]://HOST[:PORT][/PREFIX], or HOST:PORT. On failure, NULL and static text. */
struct client *client_open(const char *url, const char **error);
/* Accepts NULL. */
void client_close(struct client *client);

bool client_uses_tls(const struct client *client);
const char *client_host(const struct client *client);
/* Trusts the CAs in this file, in place of the system's. On failure, adds a sentence to `error`. */
bool client_trust(struct client *client, const char *ca, struct text_buffer *error);
/* Sends a copy of it with every request. */
void client_set_token(struct client *client, const struct token *token);

/* `answer` is zeroed, or used before. The caller frees its body. */
void client_send(struct client *client, const struct client_request *request,
                 struct client_answer *answer);
/* The same with a body, unless `json` is NULL. */
void client_send_json(struct client *client, const struct client_request *request, const char *json,
                      struct client_answer *answer);

/* Appends a name as one segment of a path, or as the value of a parameter. */
void client_encode(struct text_buffer *path, const char *name);

#endif
