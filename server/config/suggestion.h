/* Finds the known word that a misspelt one was most likely meant to be. */
#ifndef SERVER_CONFIG_SUGGESTION_H
#define SERVER_CONFIG_SUGGESTION_H

#include <stddef.h>

/* Set `typed`, zero the rest, and consider each known word. */
struct suggestion {
    const char *typed;
    const char *best; /* NULL while nothing is close. */
    size_t distance;
};

void suggestion_consider(struct suggestion *suggestion, const char *known);

#endif
