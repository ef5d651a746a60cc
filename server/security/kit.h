/*
 * A folder of credentials for one server: a CA, certificates, tokens and a config that uses them.
 * Filling it adds what is absent and never changes a file that is there.
 */
#ifndef SERVER_SECURITY_KIT_H
#define SERVER_SECURITY_KIT_H

#include "server/json/buffer.h"

struct kit_agent {
    const char *application;
    const char *process; /* NULL for any, which also gets a token. */
};

struct kit_order {
    const char *folder;
    const char *const *hosts; /* Besides loopback. */
    size_t host_count;
    const struct kit_agent *agents;
    size_t agent_count;
    int days;
    /* Told of each file, by its path. */
    void (*report)(const char *path, bool made, const char *purpose);
};

/* On failure, adds a sentence to `error`. What it has made by then is whole, and stays. */
bool kit_fill(const struct kit_order *order, struct text_buffer *error);

/* Appends the path of an agent's file, from the folder on, with `ending` as ".pem" or ".token". */
void kit_agent_file(struct text_buffer *path, const struct kit_agent *agent, const char *ending);
/* Appends the entry of the config's "tokens" that admits this agent. */
void kit_token_entry(struct text_buffer *text, const struct kit_agent *agent);

#endif
