/*
 * The server's configuration, as plain structs with every default filled in. docs/configuration.md
 * describes the file. A loaded config owns all that it points to, and never changes.
 */
#ifndef SERVER_CONFIG_CONFIG_H
#define SERVER_CONFIG_CONFIG_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "server/security/token.h"

__extension__ typedef __int128 config_amount;

struct config_names {
    const char *const *items;
    size_t count;
};

struct config_total {
    const char *name;
    bool has_expected;
    config_amount expected;
    /* For display: amounts count 10^-scale of the unit, which may be NULL. */
    const char *unit;
    uint64_t scale;
};

struct config_totals {
    const struct config_total *items;
    size_t count;
};

/* Who must report for a round to be complete. At most one of the two is set. */
struct config_members {
    struct config_names names;
    uint64_t least;
};

struct config_rule {
    const char *name;
    const char *json; /* Compact, and known to be a rule. */
    bool needs_members;
};

struct config_rules {
    const struct config_rule *items;
    size_t count;
};

/* Whether a plugin's findings are alarms. A program's own answer is yes. */
enum config_alarm { CONFIG_ALARM_OWN, CONFIG_ALARM_YES, CONFIG_ALARM_NO };

/* Either `library` or `program` is set. */
struct config_plugin {
    const char *name;
    const char *folder; /* Where it runs, and so where its relative paths start. */
    const char *library;
    struct config_names program;
    const char *settings; /* Compact JSON. */
    uint64_t timeout_ms;
    enum config_alarm alarm;
};

enum { CONFIG_MOST_PLUGINS = 32 };

struct config_plugins {
    const struct config_plugin *items;
    size_t count;
};

struct config_application {
    const char *name;     /* NULL in the defaults. */
    uint64_t interval_ms; /* Between scheduled rounds. 0: only on request. */
    uint64_t min_gap_ms;  /* The least time between rounds, whoever asks for them. */
    uint64_t report_timeout_ms;
    uint64_t grace_ms;     /* How long a channel stays open for a receiver that does not read. */
    uint64_t suspicion_ms; /* A wait this long makes its agent ask for a round. 0: never. */
    uint64_t unknown_after_ms;   /* A run of unknown this long is an incident. 0: never. */
    bool victims;                /* Whether deadlocks are broken. */
    uint64_t victim_patience_ms; /* Then another victim is chosen. */
    struct config_members members;
    struct config_totals totals;
    struct config_names detectors;
    struct config_rules rules;
    struct config_plugins plugins;
};

struct config_applications {
    const struct config_application *items;
    size_t count;
};

/* Snapshots go when any bound is passed. None is 0. */
struct config_retention {
    uint64_t snapshots; /* For each application. */
    uint64_t age_ms;
    uint64_t bytes; /* For the whole store. */
};

struct config_limits {
    uint64_t connections;
    uint64_t applications;
    uint64_t members; /* Of one application. */
    uint64_t report_bytes;
    uint64_t handshake_ms;
    uint64_t http_rate; /* Requests a second from one address. */
};

/* PEM files. TLS is off if there is no certificate. */
struct config_tls {
    const char *certificate;
    const char *key;      /* NULL if it is in the certificate's file. */
    const char *agent_ca; /* NULL if agents' certificates are not asked for. */
};

enum config_role { CONFIG_ROLE_AGENT, CONFIG_ROLE_READ, CONFIG_ROLE_ADMIN };

struct config_token {
    enum config_role role;
    const char *application; /* An agent's; otherwise NULL. */
    struct token_digest digest;
};

struct config_tokens {
    const struct config_token *items;
    size_t count;
    bool required; /* Even with none listed: revoking the last must not open the server to all. */
};

enum config_receiver_type {
    CONFIG_RECEIVER_ALERTMANAGER,
    CONFIG_RECEIVER_WEBHOOK,
    CONFIG_RECEIVER_SLACK,
    CONFIG_RECEIVER_COMMAND,
    CONFIG_RECEIVER_LOG,
};

/* What was not given is NULL or empty. The URL, the secret and the token must never be shown. */
struct config_receiver {
    const char *name;
    enum config_receiver_type type;
    const char *url;
    const char *secret; /* Signs. */
    const char *token;  /* A bearer's. */
    const char *ca;
    bool allow_http;
    struct config_names command;
    const char *folder; /* Where the command runs. */
    struct config_names applications;
    struct config_names detectors;
    uint64_t timeout_ms;
    uint64_t repeat_ms; /* 0: no reminders. */
};

struct config_receivers {
    const struct config_receiver *items;
    size_t count; /* At least 1. */
};

struct config_alerts {
    uint64_t queue; /* For each receiver. */
    uint64_t retry_ms;
    struct config_receivers receivers;
};

struct config {
    const char *listen; /* HOST:PORT */
    const char *http;   /* HOST:PORT */
    const char *data;   /* A relative path in a file is resolved against that file's folder. */
    const char *store;  /* A URL, which must never be shown; or NULL for `data`. */
    /* Of a server that shares its store. The addresses are NULL if they were not given. */
    const char *advertise;
    const char *advertise_http;
    uint64_t lease_ms;
    struct config_tls tls;
    struct config_tokens tokens;
    struct config_names public_names;
    const char *public_url; /* NULL if it was not given. */
    struct config_alerts alerts;
    struct config_retention retention;
    struct config_limits limits;
    bool admit_unlisted;
    struct config_application defaults;
    struct config_applications applications;
    struct config_block *memory;
};

extern const struct config_names config_built_in_detectors;

enum { CONFIG_ERROR_BYTES = 1024 };

struct config_error {
    char message[CONFIG_ERROR_BYTES]; /* "FILE:LINE:COLUMN: cause", safe to print. */
};

/* Reads a file, or gives the defaults if `path` is NULL. On failure, NULL and the reason. */
struct config *config_load(const char *path, struct config_error *error);
/* Accepts NULL. */
void config_free(struct config *config);

/* HOST:PORT or [IPV6]:PORT. */
bool config_is_address(const char *text);

/* A plugin that has yet to be given its library or program. */
struct config_plugin config_default_plugin(const char *name);

/* The settings of an application: its own, else the defaults, or NULL if it is not admitted. */
const struct config_application *config_application(const struct config *config, const char *name);

/* The names of enum config_receiver_type, ending in NULL. */
extern const char *const config_receiver_types[];
/* NULL if there is none. */
const struct config_receiver *config_receiver(const struct config *config, const char *name);
/* Whether the receiver gets the alerts of this application's detector. */
bool config_routes(const struct config_receiver *receiver, const char *application,
                   const char *detector);
/* Whether an incident of some application could have this as its detector. */
bool config_may_alert(const struct config *config, const char *detector);

#endif
