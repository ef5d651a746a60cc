/* An alert in the words of each type of receiver. docs/alerts.md shows the formats. */
#ifndef SERVER_ALERTS_MESSAGE_H
#define SERVER_ALERTS_MESSAGE_H

#include "server/alerts/alert.h"
#include "server/config/config.h"

struct message_context {
    const char *public_url;
    int64_t now_ms;
    uint64_t repeat_ms;
    bool reminder;
};

struct message {
    char id[80]; /* The same for every retry. */
    bool urgent;
    char *body; /* For free(). NULL if out of memory. */
};

struct message message_make(enum config_receiver_type type, const struct alert *alert,
                            const struct message_context *context);

#endif
