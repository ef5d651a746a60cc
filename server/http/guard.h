/* Who may ask at all. Every request passes here before it is routed. */
#ifndef SERVER_HTTP_GUARD_H
#define SERVER_HTTP_GUARD_H

#include "server/http/exchange.h"

/* Answers when it returns false. */
bool guard_admits(struct exchange *exchange);

#endif
