/* Probes for supervisors and load balancers. They need no token, so they give no detail. */
#include "server/http/routes.h"

/* That the loop got here is the answer. */
void route_alive(struct exchange *exchange)
{
    json_begin_object(&exchange->body, NULL);
    json_write_flag(&exchange->body, "ok", true);
    json_end_object(&exchange->body);
    exchange_reply(exchange, HTTP_OK);
}

/* The port opens only once the store is restored and agents can connect. */
void route_ready(struct exchange *exchange)
{
    if (service_store_error(exchange->service))
        exchange_fail(exchange, HTTP_SERVUNAVAIL, "the store is failing; /api/v1/status says why");
    else
        route_alive(exchange);
}
