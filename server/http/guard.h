/* Who may ask. These functions answer when they return false. */
#ifndef SERVER_HTTP_GUARD_H
#define SERVER_HTTP_GUARD_H

#include "server/http/exchange.h"

/* Every request passes here before it is routed. It notes the request's credential. */
bool guard_admits(struct exchange *exchange);
/* Counts the request against its address. */
bool guard_paces(struct exchange *exchange);
/* Whether that credential gives this much under the config as it is now. */
bool guard_permits(struct exchange *exchange, enum access_level needed);
/* Another server may read. */
enum access_level guard_level(const struct service *service, const struct credential *credential);

#endif
