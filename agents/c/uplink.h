/* The connection to the server: dialling with back-off, and whole frames in and out. On the loop.
 */
#ifndef AGENTS_C_UPLINK_H
#define AGENTS_C_UPLINK_H

#include <stillpoint/agent.h>

#include "agents/c/connection.h"

struct uplink_handler {
    void (*connected)(still_agent *agent);
    /* A frame's type and fields. It may drop the connection. */
    void (*frame)(still_agent *agent, struct wire_span frame);
    /* Also after an attempt that failed. If `redirected`, the server has taken nothing that it has
     * not answered. */
    void (*disconnected)(still_agent *agent, bool redirected);
};

struct uplink {
    const struct uplink_handler *handler;
    struct dial *dial;
    struct connection connection;
    bool connected;
    bool trusted;            /* The server has answered the hello. */
    uint64_t deadline_ms;    /* Of the next attempt, of that answer, or of the next pulse. */
    uint64_t hint_ms;        /* When a missing answer is worth a line in the log. */
    uint64_t silence_ms;     /* What the server has promised not to exceed; or 0. */
    uint32_t last_complaint; /* A hash, so that a lasting trouble is logged once. */
};

/* Dials or gives up, if it is time. Returns when it next should be called. */
uint64_t uplink_poll(still_agent *agent, uint64_t now_ms);
/* Skips what is left of the back-off. */
void uplink_hurry(struct uplink *uplink);
/* The server has answered, so unless it sends pulses it may take its time from here on. */
void uplink_trust(still_agent *agent);
/* Queues bytes, or drops the connection if they failed to be written or cannot be queued. */
void uplink_send(still_agent *agent, const struct wire_writer *frames);
/* Logs the reason, unless it was the last one too; a `refusal` even when logging is off. */
void uplink_tell(still_agent *agent, struct wire_span reason, bool refusal);
/* Disconnects, and dials again later. */
void uplink_drop(still_agent *agent, struct wire_span reason, bool refusal);
void uplink_close(struct uplink *uplink);

#endif
