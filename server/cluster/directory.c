#include "server/cluster/directory.h"

#include <stdlib.h>
#include <string.h>

#include "server/core/array.h"

enum { BEATS_OF_SLACK = 3 };

static const char *keep(struct directory *directory, const char *text)
{
    char *copy = strdup(text);
    directory->failed |= !copy;
    return copy;
}

bool directory_add_server(void *context, const struct lease_server *server)
{
    struct directory *directory = context;
    struct directory_server *added = ARRAY_APPEND(directory->servers, directory->server_count);
    directory->failed |= !added;
    if (added) {
        *added = (struct directory_server){.row = *server};
        added->row.listen = keep(directory, server->listen);
        added->row.http = keep(directory, server->http);
        added->row.token = keep(directory, server->token);
        added->row.certificate = keep(directory, server->certificate);
    }
    return !directory->failed;
}

bool directory_add_lease(void *context, const struct lease *lease)
{
    struct directory *directory = context;
    struct lease *added = ARRAY_APPEND(directory->leases, directory->lease_count);
    directory->failed |= !added;
    if (added)
        *added = (struct lease){keep(directory, lease->application), lease->server, lease->fence};
    return !directory->failed;
}

void directory_free(struct directory *directory)
{
    for (size_t i = 0; i < directory->server_count; i++) {
        const struct lease_server *row = &directory->servers[i].row;
        free((void *)row->listen);
        free((void *)row->http);
        free((void *)row->token);
        free((void *)row->certificate);
    }
    for (size_t i = 0; i < directory->lease_count; i++)
        free((void *)directory->leases[i].application);
    free(directory->servers);
    free(directory->leases);
    *directory = (struct directory){0};
}

struct directory_server *directory_server(const struct directory *directory, int64_t id)
{
    for (size_t i = 0; i < directory->server_count; i++)
        if (directory->servers[i].row.id == id)
            return &directory->servers[i];
    return NULL;
}

static int compare_with_lease(const void *name, const void *lease)
{
    return strcmp(name, ((const struct lease *)lease)->application);
}

const struct lease *directory_lease(const struct directory *directory, const char *application)
{
    return ARRAY_FIND(application, directory->leases, directory->lease_count, compare_with_lease);
}

bool directory_is_responsive(const struct directory_server *server)
{
    return server->silent_ms * BEATS_PER_LEASE < server->row.lease_ms * BEATS_OF_SLACK;
}

bool directory_has_expired(const struct directory_server *server)
{
    return server->silent_ms >= server->row.lease_ms;
}

/* What does not divide evenly stays with those that have most, so that as few as can be move. */
static void share_out(struct directory *directory, size_t leases, size_t takers)
{
    struct directory_server *end = directory->servers + directory->server_count;
    for (struct directory_server *server = directory->servers; server < end; server++) {
        size_t ahead = 0;
        for (const struct directory_server *other = directory->servers; other < end; other++)
            ahead +=
                directory_is_responsive(other) &&
                (other->load > server->load || (other->load == server->load && other < server));
        server->share = takers && directory_is_responsive(server)
                            ? leases / takers + (ahead < leases % takers)
                            : server->load;
    }
}

void directory_reckon(struct directory *directory, const struct directory *earlier,
                      uint64_t watched_ms)
{
    for (size_t i = 0; i < directory->lease_count; i++) {
        struct directory_server *holder = directory_server(directory, directory->leases[i].server);
        if (holder)
            holder->load++;
        else
            directory->leases[i].server = 0;
    }
    size_t leases = directory->lease_count, takers = 0;
    for (size_t i = 0; i < directory->server_count; i++) {
        struct directory_server *server = &directory->servers[i];
        const struct directory_server *before = directory_server(earlier, server->row.id);
        if (before && before->row.beat == server->row.beat)
            server->silent_ms = before->silent_ms + watched_ms;
        if (directory_is_responsive(server))
            takers++;
        else
            leases -= server->load;
    }
    if (directory->server_count)
        share_out(directory, leases, takers);
}

static size_t room_of(const struct directory_server *server)
{
    return server->share > server->load ? server->share - server->load : 0;
}

void directory_allot(const struct directory *directory, int64_t server, lease_visitor *taker,
                     void *context)
{
    const struct directory_server *own = directory_server(directory, server);
    if (!own)
        return;
    size_t first = 0, place = 0;
    for (const struct directory_server *other = directory->servers; other < own; other++)
        first += room_of(other);
    for (size_t i = 0; i < directory->lease_count && place < first + room_of(own); i++)
        if (!directory->leases[i].server && place++ >= first &&
            !taker(context, &directory->leases[i]))
            return;
}
