/*
 * What one server has last read of the servers and the leases, and what follows from it: who has
 * fallen silent, and where applications should go. Every server reckons alike, so they need not
 * confer. It has no socket, thread or clock. Zeroed, it is empty.
 */
#ifndef SERVER_CLUSTER_DIRECTORY_H
#define SERVER_CLUSTER_DIRECTORY_H

#include "server/store/leases.h"

enum { BEATS_PER_LEASE = 10 };

struct directory_server {
    struct lease_server row;
    uint64_t silent_ms; /* For which its beat was seen to stand still. */
    size_t load;        /* Leases that it holds. */
    size_t share;       /* Leases that it should hold. */
};

struct directory {
    struct directory_server *servers;
    size_t server_count;
    struct lease *leases; /* In the order of their names' bytes. */
    size_t lease_count;
    bool failed; /* For lack of memory. */
};

/* Visitors for leases_list(). They copy. */
bool directory_add_server(void *directory, const struct lease_server *server);
bool directory_add_lease(void *directory, const struct lease *lease);
/* Once it is whole. `watched_ms` is how long after `earlier` it was read. */
void directory_reckon(struct directory *directory, const struct directory *earlier,
                      uint64_t watched_ms);
void directory_free(struct directory *directory);

/* NULL if there is none. */
struct directory_server *directory_server(const struct directory *directory, int64_t id);
const struct lease *directory_lease(const struct directory *directory, const char *application);

/* Whether it has missed no more than a beat or two. Only such a server is given work. */
bool directory_is_responsive(const struct directory_server *server);
bool directory_has_expired(const struct directory_server *server);

/* Free leases go, in order, to the servers that are below their share, in order. `taker` gets those
 * that fall to one server. */
void directory_allot(const struct directory *directory, int64_t server, lease_visitor *taker,
                     void *context);

#endif
