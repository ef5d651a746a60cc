#include "agents/c/transport.h"

struct channels *channels_new(still_agent *agent)
{
    return (struct channels *)agent;
}
void channels_poll(struct channels *channels)
{
    (void)channels;
}
void channels_close(struct channels *channels)
{
    (void)channels;
}
bool channels_flushed(struct channels *channels)
{
    return channels != NULL;
}
void channels_stop(struct channels *channels)
{
    (void)channels;
}
void channels_free(struct channels *channels)
{
    (void)channels;
}
void channels_lock_inbox(struct channels *channels)
{
    (void)channels;
}
void channels_unlock_inbox(struct channels *channels)
{
    (void)channels;
}
void channels_visit_inbox(struct channels *channels, uint32_t stream,
                          void (*visit)(struct wire_span stamp, void *context), void *context)
{
    (void)channels;
    (void)stream;
    (void)visit;
    (void)context;
}
