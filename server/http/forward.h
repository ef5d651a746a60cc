/* How one of several servers answers for an application that another owns. Each function that
 * returns true has taken the exchange: it answers, or runs the route's handler again. They return
 * false on a server that shares nothing. */
#ifndef SERVER_HTTP_FORWARD_H
#define SERVER_HTTP_FORWARD_H

#include "server/http/exchange.h"

/* ---- forward.c ---- */

/* For an application that does not run here. False if it runs nowhere. */
bool forward_to_owner(struct exchange *exchange, const char *application);
/* To the server that gave this id, which may be alone in knowing of it. False if that is no other.
 */
bool forward_to_author(struct exchange *exchange, uint64_t incident);
/* Whether forward_to_owner() would take it at once. */
bool forward_is_due(const struct exchange *exchange, const char *application);

/* Runs the handler again shortly. False once a takeover has had all the time that it should need.
 */
bool forward_postpone(struct exchange *exchange);
/* The request's path and query, to be freed. NULL if out of memory. */
char *forward_target(const struct exchange *exchange);
/* Answers all who wait for another server. */
void forward_dismiss(struct http *http);

/* ---- merge.c: a list that covers all applications ---- */

enum merge_order { MERGE_BY_NAME, MERGE_NEWEST_FIRST };

/* Asks the other servers for their pages, before the handler makes this one's. */
bool merge_gather(struct exchange *exchange, enum merge_order order);
/* Whether some application was on no server that answered. */
bool merge_is_partial(const struct exchange *exchange);
/* Replaces the page in the body with that of all the servers. */
void merge_pages(struct exchange *exchange);
/* NULL is fine. */
void merge_free(struct merge *merge);

/* ---- relay.c: the other servers' events, for this one's subscribers ---- */

/* Follows every other server if `wanted`, and otherwise none. */
void relays_review(struct http *http, bool wanted);
bool relays_are_connected(const struct http *http);

#endif
