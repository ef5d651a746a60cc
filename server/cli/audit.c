#include "server/cli/audit.h"

#include <inttypes.h>

#include "server/cli/commands.h"
#include "server/client/client.h"
#include "server/json/unicode.h"

void audit_parse(struct audit_source *source, struct command_usage usage, int argc, char **argv)
{
    *source = (struct audit_source){0};
    const struct command_option shared[] = {
        STORAGE_OPTIONS(&source->storage),
        {"application", "NAME", "only this application", .text = &source->application},
        {0},
    };
    usage.shared_options = shared;
    options_parse(&usage, argc, argv);
}

void audit_add_chain(struct audit_source *source, const char *name)
{
    if (source->application && strcmp(source->application, name) != 0)
        return;
    EACH_CHAIN (known, source)
        if (strcmp(known, name) == 0)
            return;
    text_append(&source->names, name, strlen(name) + 1);
}

static bool add_stored_chain(void *source, const char *name)
{
    audit_add_chain(source, name);
    return true;
}

bool audit_open(struct audit_source *source)
{
    struct store *store = source->store = storage_read(&source->storage);
    if (!store)
        return false;
    if (!store->operations->audit_chains(store, add_stored_chain, source))
        command_fail("cannot read the store: %s", store->error.message);
    else if (source->names.failed)
        command_fail("out of memory");
    else if (source->application && source->names.length == 0)
        command_fail("the store has no audit of an application \"%s\"", source->application);
    else
        return true;
    return false;
}

void audit_close(struct audit_source *source)
{
    if (source->store)
        source->store->operations->close(source->store);
    text_free(&source->names);
}

int audit_walk(struct audit_source *source, struct audit_verification *verification,
               FILE *complaints)
{
    if (!audit_verify(source->store, verification))
        return command_fail("cannot read the store: %s", source->store->error.message);
    if (!verification->fault.what)
        return 0;
    if (complaints) {
        terminal_print(complaints, verification->application);
        fprintf(complaints, ": record %" PRId64 " %s\n", verification->fault.sequence,
                verification->fault.what);
    }
    return AUDIT_BROKEN;
}

void audit_append_head(struct text_buffer *out, const struct audit_verification *verification)
{
    client_encode(out, verification->application);
    text_print(out, ":%" PRId64 ":%s", verification->head.sequence,
               audit_hash_format(&verification->head.hash).digits);
}

int command_audit(int argc, char **argv)
{
    static const char *const names[] = {"verify", "report", "export", NULL};
    static int (*const runs[])(int, char **) = {audit_command_verify, audit_command_report,
                                                audit_command_export};
    bool help = argc > 1 && (strcmp(argv[1], "--help") == 0 || strcmp(argv[1], "-h") == 0);
    if (argc < 2 || help) {
        fputs("Usage: stillpoint audit COMMAND [OPTION]...\n\n"
              "Reads the audit of the totals from a store. The server may be running.\n\n"
              "  verify       check that no record was changed or removed\n"
              "  report       sum up drift, blame and the periods that could not be audited\n"
              "  export       print the records as JSON Lines\n\n"
              "'stillpoint audit COMMAND --help' lists a command's options.\n",
              help ? stdout : stderr);
        return help ? 0 : COMMAND_FAILED;
    }
    if (options_choose("the audit command", argv[1], names))
        for (size_t i = 0; i < sizeof runs / sizeof *runs; i++)
            if (strcmp(names[i], argv[1]) == 0)
                return runs[i](argc - 1, argv + 1);
    return COMMAND_FAILED;
}
