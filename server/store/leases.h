/*
 * How servers share a store. Each has a row, whose `beat` it raises to renew all its leases at
 * once. A lease on an application is that server's id with a fencing number, which rises at every
 * change of hands and is checked by every write. No clocks are compared: it is for the caller to
 * see that another's beat has stood still for long enough.
 *
 * Leases have a connection of their own, so that no write holds them up. Calls block and fail as
 * those of store.h do. No call leaves a lock behind, so a caller that freezes holds up nobody.
 */
#ifndef SERVER_STORE_LEASES_H
#define SERVER_STORE_LEASES_H

#include "server/store/store.h"

struct leases;

struct lease_server {
    int64_t id;
    uint64_t number; /* From 1 to LIMIT_SERVERS, and no other's. */
    uint64_t beat;
    uint64_t lease_ms;
    const char *listen;      /* For agents. */
    const char *http;        /* For other servers, as are these two: */
    const char *token;       /* lets them read from it, */
    const char *certificate; /* and is the SHA-256 of the one that it shows, or empty. */
};

struct lease {
    const char *application;
    int64_t server; /* 0 if it is free. */
    uint64_t fence;
};

/* They borrow the row, and return false when they want no more. */
typedef bool lease_server_visitor(void *context, const struct lease_server *server);
typedef bool lease_visitor(void *context, const struct lease *lease);

bool store_is_shared(struct store *store);
/* For a store that is shared, and whose writes are then checked against them. NULL if out of
 * memory. */
struct leases *leases_open(struct store *store);
/* NULL is fine. */
void leases_close(struct leases *leases);
int64_t leases_id(const struct leases *leases);
const char *leases_error(const struct leases *leases);

/* Makes this server's row if it has none. The first three fields of `self` are not read. */
bool leases_renew(struct leases *leases, const struct lease_server *self);
/* Servers in the order of their numbers, then applications in that of their names' bytes. */
bool leases_list(struct leases *leases, lease_server_visitor *visit_server,
                 lease_visitor *visit_lease, void *context);
bool leases_last_incident_id(struct leases *leases, uint64_t *id);

/* Makes an application known, with its lease free, unless it is. */
bool leases_announce(struct leases *leases, const char *application);
/* These two do nothing unless `fence` is still the lease's. Taking gives the new one, or 0. */
bool leases_take(struct leases *leases, const char *application, uint64_t fence, uint64_t *taken);
bool leases_release(struct leases *leases, const char *application, uint64_t fence);
/* Unless its beat has moved on: removes a server, ends its sessions, and frees its leases. */
bool leases_evict(struct leases *leases, int64_t server, uint64_t beat);
/* Removes this server, and frees its leases. */
bool leases_leave(struct leases *leases);

#endif
