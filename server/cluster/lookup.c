/* What the rest of the server asks of the cluster. */
#include "server/cluster/state.h"
#include "server/security/access.h"

enum { LEASES_OF_PATIENCE = 2 };

int64_t cluster_id(const struct cluster *cluster)
{
    return leases_id(cluster->beat.leases);
}

const char *cluster_address(const struct cluster *cluster)
{
    return cluster->listen.data;
}

const struct directory *cluster_directory(const struct cluster *cluster)
{
    return &cluster->directory;
}

uint64_t cluster_directory_us(const struct cluster *cluster)
{
    return cluster->directory_us;
}

uint64_t cluster_lease_ms(const struct cluster *cluster)
{
    return cluster->lease_ms;
}

uint64_t cluster_patience_us(const struct cluster *cluster)
{
    return LEASES_OF_PATIENCE * cluster->lease_ms * 1000;
}

struct caller *cluster_caller(const struct cluster *cluster)
{
    return cluster->caller;
}

const char *cluster_error(const struct cluster *cluster)
{
    return cluster && cluster->error.message[0] ? cluster->error.message : NULL;
}

bool cluster_trusts(const struct cluster *cluster, const struct credential *credential)
{
    return cluster && credential->has_token &&
           token_digest_equal(&credential->token, &cluster->token_digest);
}

const struct lease_server *cluster_deputy(const struct cluster *cluster)
{
    const struct directory_server *deputy = directory_server(&cluster->directory, cluster->deputy);
    return deputy ? &deputy->row : NULL;
}

enum cluster_place cluster_locate(const struct cluster *cluster, const char *application,
                                  const struct lease_server **server)
{
    if ((*server = cluster_deputy(cluster)))
        return CLUSTER_ELSEWHERE;
    const struct lease *lease = directory_lease(&cluster->directory, application);
    const struct directory_server *owner =
        lease ? directory_server(&cluster->directory, lease->server) : NULL;
    bool cut_off = cluster_error(cluster) != NULL;
    if (owner && owner->row.id != cluster_id(cluster) &&
        (cut_off || directory_is_responsive(owner))) {
        *server = &owner->row;
        return CLUSTER_ELSEWHERE;
    }
    if (cut_off)
        return CLUSTER_UNAVAILABLE;
    return lease ? CLUSTER_BETWEEN_OWNERS : CLUSTER_UNKNOWN;
}

bool cluster_announce(struct cluster *cluster, const char *application)
{
    size_t count = cluster->directory.lease_count;
    for (const struct chore *it = cluster->wishes; it; it = it->next, count++)
        if (strcmp(it->application, application) == 0)
            return true;
    if (count >= cluster->service->config->limits.applications)
        return false;
    chore_add(&cluster->wishes, CHORE_ANNOUNCE, application, 0, 0);
    cluster_hurry(cluster);
    return true;
}
