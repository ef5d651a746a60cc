/*
 * Where rounds, incidents and membership are kept: a table of functions, so that the rest of the
 * server does not know which database it has. Every call may block, and one thread at a time may
 * use a store. A call that fails returns false, and leaves why in `error`. It has changed nothing,
 * but for a write whose connection broke during the commit: see `serial`.
 */
#ifndef SERVER_STORE_STORE_H
#define SERVER_STORE_STORE_H

#include "server/alerts/alert.h"
#include "server/audit/chain.h"
#include "server/audit/keeper.h"
#include "server/core/incidents.h"

/* Above every epoch and id. */
#define STORE_LAST ((uint64_t)INT64_MAX)

struct store_bytes {
    const void *data;
    size_t size;
};

struct store_round {
    uint64_t epoch;
    int64_t time_ms;
    const char *result;          /* JSON, as the HTTP API shows it. */
    struct store_bytes document; /* Compressed: see compression.h. */
    uint64_t document_bytes;     /* Before compression. */
};

struct store_event {
    uint64_t id; /* Given by the store. */
    int64_t time_ms;
    uint64_t epoch;
    const char *kind;
    const char *process;
    const char *detail;
    struct store_event *next;
};

struct store_trace {
    uint64_t incident;
    struct store_bytes document; /* Like a round's. */
    uint64_t document_bytes;
    struct store_trace *next;
};

/* The oldest go first. An application's latest round, its baselines, its incidents' evidence and
 * its open incidents stay regardless. */
struct store_retention {
    uint64_t bytes; /* Of all rounds. The application that has most gives way. */
    /* The rest are for each application that a write has an entry for. */
    uint64_t rounds;
    int64_t oldest_ms;
    uint64_t incidents;
    uint64_t events;
};

/* What one application has to record at one moment. Every part but the name is optional. */
struct store_entry {
    const char *application;
    struct store_round round; /* None if its epoch is 0. */
    /* With a round, these replace the earlier ones. */
    struct incident_baseline *baselines;
    size_t baseline_count;
    struct incident *incidents; /* New ones, and changes to stored ones. */
    struct store_trace *traces; /* One whose incident is not stored is dropped. */
    struct store_event *events;
    struct store_bytes memory; /* The coordinator's. None if its data is NULL. */
    /* Each record is appended to the application's chain, with audit_chain_extend(). */
    struct audit_output audit;
    struct alert *alerts;    /* To be queued, or if they are settled, removed. */
    struct silence *silence; /* Replaces its like. Those that ended before it began go. */

    /* The number of the writer's lease on it (leases.h), or 0 in a store that is not shared. */
    uint64_t fence;
    /* Under a lease it rises from 1, and an entry that is written a second time is passed over. */
    uint64_t serial;
};

struct store_application {
    const char *name;
    struct store_bytes memory;
    const char *audit_memory; /* Empty if there is none. */
};

enum store_round_part { STORE_RESULT = 1, STORE_DOCUMENT = 2 };

/* Selects by epoch or id, both ends included. */
struct store_query {
    const char *application; /* Only incidents may be asked for with NULL, which is all. */
    uint64_t first;
    uint64_t last;
    bool newest_first; /* Of rounds. Incidents always come newest first, events oldest first. */
    bool open_only;    /* Of incidents. */
    unsigned parts;    /* Of rounds: which of store_round_part to read. */
};

/* Selects, in order, the records of one chain that touch a period, both ends included. */
struct store_audit_query {
    const char *application;
    const char *total; /* NULL for all. */
    int64_t after;     /* A sequence. */
    int64_t from_ms;
    int64_t to_ms;
};

/* A visitor borrows its row until it returns, and returns false when it wants no more. */
typedef bool store_application_visitor(void *context, const struct store_application *application);
typedef bool store_baseline_visitor(void *context, const struct incident_baseline *baseline);
typedef bool store_round_visitor(void *context, const struct store_round *round);
typedef bool store_incident_visitor(void *context, const struct incident *incident);
typedef bool store_trace_visitor(void *context, const struct store_trace *trace);
typedef bool store_alert_visitor(void *context, const struct alert *alert);
typedef bool store_silence_visitor(void *context, const struct silence *silence);
typedef bool store_event_visitor(void *context, const struct store_event *event);
typedef bool store_name_visitor(void *context, const char *name);
typedef bool store_audit_visitor(void *context, const struct audit_record *record);

struct store;

struct store_operations {
    /* One transaction, retention included. It is durable when this returns. */
    bool (*write)(struct store *store, const struct store_entry *const *entries, size_t count,
                  const struct store_retention *retention);
    /* In the order of their names' bytes. `only` is a name, or NULL for all. */
    bool (*applications)(struct store *store, const char *only, store_application_visitor *visit,
                         void *context);
    bool (*baselines)(struct store *store, const char *application, store_baseline_visitor *visit,
                      void *context);
    bool (*rounds)(struct store *store, const struct store_query *query, store_round_visitor *visit,
                   void *context);
    bool (*incidents)(struct store *store, const struct store_query *query,
                      store_incident_visitor *visit, void *context);
    /* It visits nothing if the incident has none. */
    bool (*trace)(struct store *store, uint64_t incident, store_trace_visitor *visit,
                  void *context);
    bool (*events)(struct store *store, const struct store_query *query, store_event_visitor *visit,
                   void *context);
    /* Those that wait, oldest first. Here and next, `application` may be NULL for all. */
    bool (*alerts)(struct store *store, const char *application, store_alert_visitor *visit,
                   void *context);
    bool (*silences)(struct store *store, const char *application, store_silence_visitor *visit,
                     void *context);
    /* The highest id that was ever stored. */
    bool (*last_incident_id)(struct store *store, uint64_t *id);
    /* The applications of which there is any trace of an audit, in the order of their bytes. */
    bool (*audit_chains)(struct store *store, store_name_visitor *visit, void *context);
    /* As the last write noted it, apart from the records. */
    bool (*audit_head)(struct store *store, const char *application, struct audit_head *head);
    bool (*audit_records)(struct store *store, const struct store_audit_query *query,
                          store_audit_visitor *visit, void *context);
    void (*close)(struct store *store);
};

struct store_error {
    char message[512];
    /* The entry for which a write was refused, because its lease has ended. Otherwise NULL. */
    const struct store_entry *fenced;
};

struct store {
    const struct store_operations *operations;
    struct store_error error;
    char place[256]; /* Where it is, fit to be shown. */
};

enum store_access {
    /* Makes the store if need be. SQLite keeps other writers out until it is closed. */
    STORE_WRITE,
    /* Works beside a writer. */
    STORE_READ,
};

/* These return NULL, with the reason, on failure. A store from a newer version is refused
 * untouched. No error ever holds the URL's password. */
struct store *store_open_sqlite(const char *folder, enum store_access access,
                                struct store_error *error);
/* It connects again whenever it has to. It always fails in a build without libpq. */
struct store *store_open_postgres(const char *url, enum store_access access,
                                  struct store_error *error);

/* Whether `url` is one that store_open_postgres() would try. It connects to nothing. */
bool store_check_url(const char *url, struct store_error *error);

/* The database at `url`, or if that is NULL, the folder. */
static inline struct store *store_open(const char *folder, const char *url,
                                       enum store_access access, struct store_error *error)
{
    return url ? store_open_postgres(url, access, error) : store_open_sqlite(folder, access, error);
}

/* Copies all of a SQLite store into an unused PostgreSQL one, in one transaction. */
bool store_migrate(struct store *sqlite, struct store *postgres, struct store_error *error);

#endif
