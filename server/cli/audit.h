/* What the subcommands of `stillpoint audit` share: they walk the chains of a store. */
#ifndef SERVER_CLI_AUDIT_H
#define SERVER_CLI_AUDIT_H

#include <string.h>

#include "server/audit/verify.h"
#include "server/cli/options.h"
#include "server/cli/storage.h"

enum { AUDIT_BROKEN = 1 };

struct audit_source {
    struct storage storage;
    const char *application; /* NULL for all. */
    struct store *store;
    struct text_buffer names; /* Of the chains to walk, each with its terminator. */
};

#define EACH_CHAIN(name, source)                                                                   \
    for (const char *(name) = (source)->names.data;                                                \
         (name) && (name) < (source)->names.data + (source)->names.length;                         \
         (name) += strlen(name) + 1)

/* Parses the command line, with --data, --store and --application added to `usage`. */
void audit_parse(struct audit_source *source, struct command_usage usage, int argc, char **argv);
/* False, having said why, on failure. Close it either way. */
bool audit_open(struct audit_source *source);
void audit_close(struct audit_source *source);
/* Adds a chain to those to walk, unless it is among them. */
void audit_add_chain(struct audit_source *source, const char *name);
/* Returns the exit status. A fault is named on `complaints`, unless that is NULL. */
int audit_walk(struct audit_source *source, struct audit_verification *verification,
               FILE *complaints);
/* Appends APPLICATION:SEQUENCE:HASH, as `verify --head` takes it. */
void audit_append_head(struct text_buffer *out, const struct audit_verification *verification);

int audit_command_verify(int argc, char **argv);
int audit_command_report(int argc, char **argv);
int audit_command_export(int argc, char **argv);

#endif
