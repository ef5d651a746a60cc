/* Gets one message to one receiver, and blocks meanwhile. It borrows nothing from the config, and
 * any one thread at a time may use it. */
#ifndef SERVER_ALERTS_SENDER_H
#define SERVER_ALERTS_SENDER_H

#include "server/alerts/message.h"
#include "server/json/buffer.h"

struct sender;

struct delivery {
    bool delivered;
    char outcome[160]; /* In our own words, so it holds no secret. */
    char said[240];    /* The start of the receiver's answer, or of the command's output. */
};

/* NULL on failure, with a sentence added to `error`. */
struct sender *sender_new(const struct config_receiver *receiver, struct text_buffer *error);
/* Accepts NULL. */
void sender_free(struct sender *sender);

/* Gives up when the descriptor `cancel` becomes readable. -1 is none. */
struct delivery sender_send(struct sender *sender, const struct message *message, int cancel);

#endif
