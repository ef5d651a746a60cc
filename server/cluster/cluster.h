/*
 * This server among those that share a store. It renews its leases, evicts servers that have fallen
 * silent, takes and gives up applications, and knows where each one is. docs/deployment.md gives
 * the rules. Only the loop's thread may use it.
 *
 * Safety rests on the store's check of every write, never on time.
 */
#ifndef SERVER_CLUSTER_CLUSTER_H
#define SERVER_CLUSTER_CLUSTER_H

#include "server/cluster/call.h"
#include "server/json/buffer.h"

struct cluster;
struct credential;
struct endpoint;
struct places;
struct service;

/* NULL on failure, with a sentence added to `error`. */
struct cluster *cluster_open(struct service *service, struct store *store,
                             struct text_buffer *error);
/* Once both ports are open, and before the loop runs. It blocks, and fails likewise. */
bool cluster_join(struct cluster *cluster, const struct places *places, const struct endpoint *http,
                  struct text_buffer *error);

/* The server's end, in this order. All accept NULL, and the first two may be repeated. */
void cluster_stop(struct cluster *cluster);
/* Once all is written: frees the leases, so that no other server has to wait for them. */
void cluster_leave(struct cluster *cluster);
void cluster_close(struct cluster *cluster);

int64_t cluster_id(const struct cluster *cluster);
/* For agents, as the others know it. */
const char *cluster_address(const struct cluster *cluster);
/* Valid until the loop goes on. */
const struct directory *cluster_directory(const struct cluster *cluster);
/* When the read of that directory began, on the steady clock. */
uint64_t cluster_directory_us(const struct cluster *cluster);
/* Has it read again soon. */
void cluster_hurry(struct cluster *cluster);
struct caller *cluster_caller(const struct cluster *cluster);
uint64_t cluster_lease_ms(const struct cluster *cluster);
/* The longest that a takeover should take. */
uint64_t cluster_patience_us(const struct cluster *cluster);

/* These three accept NULL, for a server that shares nothing. */

/* Why the leases cannot be renewed; or NULL. */
const char *cluster_error(const struct cluster *cluster);
/* Whether the server has stood still, and has yet to learn if it was replaced meanwhile. */
bool cluster_is_waking(const struct cluster *cluster);
/* Whether it is the token with which the other servers read from this one. */
bool cluster_trusts(const struct cluster *cluster, const struct credential *credential);

/* While this server cannot reach the store: another that can, and has said that this one was
 * evicted. Otherwise NULL. */
const struct lease_server *cluster_deputy(const struct cluster *cluster);

enum cluster_place {
    CLUSTER_ELSEWHERE,
    CLUSTER_BETWEEN_OWNERS,
    CLUSTER_UNKNOWN,     /* There is no such application. */
    CLUSTER_UNAVAILABLE, /* It has no known owner, and can get none without the store. */
};

/* For an application that does not run here. If it is elsewhere, `*server` is whom to ask. */
enum cluster_place cluster_locate(const struct cluster *cluster, const char *application,
                                  const struct lease_server **server);
/* Has an unknown application made. False if there is no room under limits.applications. */
bool cluster_announce(struct cluster *cluster, const char *application);

#endif
