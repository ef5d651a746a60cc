/* The limits of the stores. All but the last are PostgreSQL's. */
#ifndef SERVER_STORE_LIMITS_H
#define SERVER_STORE_LIMITS_H

enum {
    /* A database that says nothing for this long is connected to afresh. */
    LIMIT_DATABASE_SILENCE_MS = 15000,
    /* The same for the connection that renews the leases. */
    LIMIT_LEASE_SILENCE_MS = 2000,
    /* That share one store. Each has its own last two digits for the ids of incidents. */
    LIMIT_SERVERS = 100,
    /* Of one application's resolved incidents. */
    LIMIT_RESOLVED_TRACES = 100,
};

#endif
