#include <event2/http.h>
#include <inttypes.h>
#include <stdlib.h>

#include "server/cli/audit.h"
#include "server/config/units.h"
#include "server/json/unicode.h"
#include "server/json/writer.h"

struct kept_heads {
    char *applications[OPTION_MOST_REPEATS];
    struct audit_head heads[OPTION_MOST_REPEATS];
    size_t count;
};

static bool parse_head(const char *text, char **application, struct audit_head *head)
{
    char *name = strdup(text);
    char *number = name ? strchr(name, ':') : NULL;
    char *hash = number ? strchr(number + 1, ':') : NULL;
    uint64_t sequence = 0;
    if (hash) {
        *number++ = *hash++ = '\0';
        if (*name && units_parse(UNITS_COUNT, number, &sequence) && sequence <= INT64_MAX &&
            audit_hash_parse(hash, &head->hash))
            *application = evhttp_uridecode(name, 0, NULL);
    }
    head->sequence = (int64_t)sequence;
    free(name);
    return *application != NULL;
}

static bool read_heads(struct kept_heads *kept, const struct option_list *given,
                       struct audit_source *source)
{
    for (size_t i = 0; i < given->count; i++) {
        if (!parse_head(given->items[i], &kept->applications[i], &kept->heads[i])) {
            command_fail("--head takes APPLICATION:SEQUENCE:HASH, as verify prints it, not '%s'",
                         given->items[i]);
            return false;
        }
        kept->count++;
        if (source->application && strcmp(source->application, kept->applications[i]) != 0) {
            command_fail("--head %s is not of the application \"%s\"", given->items[i],
                         source->application);
            return false;
        }
        audit_add_chain(source, kept->applications[i]);
    }
    return true;
}

static int print_json(const struct audit_verification *verification)
{
    bool intact = !verification->fault.what;
    struct text_buffer head = {0};
    audit_append_head(&head, verification);
    struct json_writer line = {0};
    json_begin_object(&line, NULL);
    json_write_text(&line, "application", verification->application);
    json_write_flag(&line, "ok", intact);
    if (intact) {
        json_write_text(&line, "head", text_string(&head));
    } else {
        json_write_integer(&line, "sequence", verification->fault.sequence);
        json_write_text(&line, "error", verification->fault.what);
    }
    json_end_object(&line);
    int status = intact ? 0 : AUDIT_BROKEN;
    if (head.failed || line.text.failed)
        status = command_fail("out of memory");
    else
        puts(line.text.data);
    text_free(&line.text);
    text_free(&head);
    return status;
}

static int verify_chain(struct audit_source *source, const char *name,
                        const struct kept_heads *kept, bool json)
{
    struct audit_head heads[OPTION_MOST_REPEATS];
    struct audit_verification verification = {.application = name, .kept = heads};
    for (size_t i = 0; i < kept->count; i++)
        if (strcmp(kept->applications[i], name) == 0)
            heads[verification.kept_count++] = kept->heads[i];
    int status = audit_walk(source, &verification, json ? NULL : stdout);
    if (json && status != COMMAND_FAILED)
        return print_json(&verification);
    if (status != 0)
        return status;
    struct text_buffer line = {0};
    terminal_append(&line, name, strlen(name));
    text_print(&line, ": intact%s; head ",
               verification.kept_count ? ", and has the head that was kept" : "");
    audit_append_head(&line, &verification);
    status = line.failed ? command_fail("out of memory") : 0;
    puts(text_string(&line));
    text_free(&line);
    return status;
}

int audit_command_verify(int argc, char **argv)
{
    struct option_list given = {0};
    bool json = false;
    const struct command_option options[] = {
        {"head", "HEAD", "a head printed earlier and kept elsewhere; may be repeated",
         .list = &given},
        {"json", .flag = &json, .help = "print one JSON line a chain"},
        {0},
    };
    const struct command_usage usage = {
        .name = "audit verify",
        .description = "Checks each application's chain of audit records, and prints its head.\n"
                       "Keep that elsewhere: a chain alone cannot show a wholesale rewrite.",
        .options = options,
        .epilogue = "Exit status: 0 intact, 1 a record was tampered with, 2 bad usage or no store.",
    };
    struct audit_source source;
    struct kept_heads kept = {0};
    audit_parse(&source, usage, argc, argv);
    int status = COMMAND_FAILED;
    if (read_heads(&kept, &given, &source) && audit_open(&source)) {
        status = 0;
        EACH_CHAIN (name, &source) {
            int own = verify_chain(&source, name, &kept, json);
            status = own > status ? own : status;
        }
        if (source.names.length == 0 && !json)
            puts("the store has no audit records");
    }
    for (size_t i = 0; i < kept.count; i++)
        free(kept.applications[i]);
    audit_close(&source);
    return status;
}
