/*
 * The tables of both stores. Step N takes a store from version N to N + 1, and a released step
 * never changes. An epoch or a time of 0 does not apply.
 *
 * Whoever expands SCHEMA_STEPS defines its dialect:
 *   INT, TEXT, BLOB   the types
 *   SERIAL            a primary key that is given by the database, and never twice
 *   CLUSTERED         ends a table that is best kept in the order of its primary key
 *   TRIGGER(name, event, condition, statement)
 */
#ifndef SERVER_STORE_SCHEMA_H
#define SERVER_STORE_SCHEMA_H

// clang-format off
#define SCHEMA_STEPS {                                                                             \
    /* `rounds` and `bytes` sum up the rounds that are not evidence, so retention needs no scan.   \
     * `server` holds the lease, and `written` is the serial of its last entry. */                 \
    "CREATE TABLE applications ("                                                                  \
    "  id " SERIAL ", name " TEXT " NOT NULL UNIQUE,"                                              \
    "  rounds " INT " NOT NULL DEFAULT 0, bytes " INT " NOT NULL DEFAULT 0,"                       \
    "  events " INT " NOT NULL DEFAULT 0,"                                                         \
    "  audit_sequence " INT " NOT NULL DEFAULT 0, audit_hash " BLOB ","                            \
    "  server " INT " NOT NULL DEFAULT 0, fence " INT " NOT NULL DEFAULT 0,"                       \
    "  written " INT " NOT NULL DEFAULT 0);"                                                       \
    "CREATE TABLE memories (application " INT " PRIMARY KEY, memory " BLOB " NOT NULL);"           \
    /* `pins` counts the incidents that have the round as evidence. */                             \
    "CREATE TABLE rounds ("                                                                        \
    "  application " INT " NOT NULL, epoch " INT " NOT NULL, time_ms " INT " NOT NULL,"            \
    "  pins " INT " NOT NULL DEFAULT 0, bytes " INT " NOT NULL, document_bytes " INT " NOT NULL,"  \
    "  result " TEXT " NOT NULL, document " BLOB " NOT NULL, UNIQUE (application, epoch));"        \
    "CREATE INDEX loose_rounds ON rounds (application, epoch, time_ms, pins) WHERE pins = 0;"      \
    "CREATE TABLE baselines ("                                                                     \
    "  application " INT " NOT NULL, detector " TEXT " NOT NULL,"                                  \
    "  last_good_epoch " INT " NOT NULL, unknown_epoch " INT " NOT NULL,"                          \
    "  PRIMARY KEY (application, detector))" CLUSTERED ";"                                         \
    "CREATE TABLE incidents ("                                                                     \
    "  id " INT " PRIMARY KEY, application " INT " NOT NULL, kind " INT " NOT NULL,"               \
    "  opened_ms " INT " NOT NULL, resolved_ms " INT " NOT NULL,"                                  \
    "  last_good_epoch " INT " NOT NULL, first_bad_epoch " INT " NOT NULL,"                        \
    "  resolved_epoch " INT " NOT NULL, detector " TEXT " NOT NULL, summary " TEXT " NOT NULL,"    \
    "  evidence " TEXT " NOT NULL, acknowledged_ms " INT " NOT NULL, acknowledged_by " TEXT ","    \
    "  acknowledged_reason " TEXT ");"                                                             \
    "CREATE INDEX incidents_by_application ON incidents (application, id);"                        \
    "CREATE TABLE traces ("                                                                        \
    "  incident " INT " PRIMARY KEY, document_bytes " INT " NOT NULL,"                             \
    "  document " BLOB " NOT NULL);"                                                               \
    "CREATE TABLE events ("                                                                        \
    "  id " SERIAL ", application " INT " NOT NULL, time_ms " INT " NOT NULL,"                     \
    "  epoch " INT " NOT NULL, kind " TEXT " NOT NULL, process " TEXT " NOT NULL,"                 \
    "  detail " TEXT " NOT NULL);"                                                                 \
    "CREATE INDEX events_by_application ON events (application, id);"                              \
    "CREATE TABLE alerts ("                                                                        \
    "  id " SERIAL ", receiver " TEXT " NOT NULL, incident " INT " NOT NULL,"                      \
    "  application " INT " NOT NULL, kind " INT " NOT NULL, opened_ms " INT " NOT NULL,"           \
    "  resolved_ms " INT " NOT NULL, first_bad_epoch " INT " NOT NULL,"                            \
    "  detector " TEXT " NOT NULL, summary " TEXT " NOT NULL,"                                     \
    "  UNIQUE (receiver, incident, resolved_ms));"                                                 \
    "CREATE TABLE silences ("                                                                      \
    "  application " INT " NOT NULL, detector " TEXT " NOT NULL, incident " INT " NOT NULL,"       \
    "  since_ms " INT " NOT NULL, until_ms " INT " NOT NULL,"                                      \
    "  PRIMARY KEY (application, detector, incident))" CLUSTERED ";"                               \
    /* By name, so that a chain stays in sight whatever becomes of its application's row. */       \
    "CREATE TABLE audit ("                                                                         \
    "  application " TEXT " NOT NULL, sequence " INT " NOT NULL, total " TEXT " NOT NULL,"         \
    "  first_ms " INT " NOT NULL, last_ms " INT " NOT NULL, previous " BLOB " NOT NULL,"           \
    "  hash " BLOB " NOT NULL, body_bytes " INT " NOT NULL, body " BLOB " NOT NULL,"               \
    "  UNIQUE (application, sequence));"                                                           \
    "CREATE TABLE audit_memories (application " TEXT " PRIMARY KEY, memory " TEXT " NOT NULL);"    \
    /* Those that share the store: see leases.h. */                                                \
    "CREATE TABLE servers ("                                                                       \
    "  id " INT " PRIMARY KEY, number " INT " NOT NULL UNIQUE, beat " INT " NOT NULL,"             \
    "  lease_ms " INT " NOT NULL, listen " TEXT " NOT NULL, http " TEXT " NOT NULL,"               \
    "  token " TEXT " NOT NULL, certificate " TEXT " NOT NULL);"                                   \
                                                                                                   \
    TRIGGER("round_added", "INSERT ON rounds", "new.pins = 0",                                     \
            "UPDATE applications SET rounds = rounds + 1, bytes = bytes + new.bytes"               \
            " WHERE id = new.application")                                                         \
    TRIGGER("round_removed", "DELETE ON rounds", "old.pins = 0",                                   \
            "UPDATE applications SET rounds = rounds - 1, bytes = bytes - old.bytes"               \
            " WHERE id = old.application")                                                         \
    TRIGGER("round_pinned", "UPDATE OF pins ON rounds", "old.pins = 0 AND new.pins != 0",          \
            "UPDATE applications SET rounds = rounds - 1, bytes = bytes - new.bytes"               \
            " WHERE id = new.application")                                                         \
    TRIGGER("round_unpinned", "UPDATE OF pins ON rounds", "old.pins != 0 AND new.pins = 0",        \
            "UPDATE applications SET rounds = rounds + 1, bytes = bytes + new.bytes"               \
            " WHERE id = new.application")                                                         \
    TRIGGER("incident_added", "INSERT ON incidents", "true",                                       \
            "UPDATE rounds SET pins = pins + 1 WHERE application = new.application"                \
            " AND epoch IN (new.last_good_epoch, new.first_bad_epoch)")                            \
    TRIGGER("incident_removed", "DELETE ON incidents", "true",                                     \
            "UPDATE rounds SET pins = pins - 1 WHERE application = old.application"                \
            " AND epoch IN (old.last_good_epoch, old.first_bad_epoch)")                            \
    TRIGGER("trace_orphaned", "DELETE ON incidents", "true",                                       \
            "DELETE FROM traces WHERE incident = old.id")                                          \
    TRIGGER("event_added", "INSERT ON events", "true",                                             \
            "UPDATE applications SET events = events + 1 WHERE id = new.application")              \
    TRIGGER("event_removed", "DELETE ON events", "true",                                           \
            "UPDATE applications SET events = events - 1 WHERE id = old.application"),             \
}
// clang-format on

#endif
