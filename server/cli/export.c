#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "server/cli/commands.h"
#include "server/cli/options.h"
#include "server/cli/storage.h"
#include "server/store/compression.h"

/* Read before any is written, so that a slow reader keeps no transaction open beside a server. */
enum { CHUNK_BYTES = 1024 * 1024 };

/* One application, and the next of its snapshots. */
struct source {
    uint64_t epoch; /* 0 if there is none. */
    int64_t time_ms;
    struct source *next;
    char name[];
};

struct exporter {
    struct store *store;
    const char *only;
    uint64_t last;
    struct source *sources;
    struct source *current;
    int64_t until_ms; /* When another application's turn comes. */
    struct text_buffer lines;
    int status;
};

static bool add_source(void *context, const struct store_application *application)
{
    struct exporter *exporter = context;
    size_t size = strlen(application->name) + 1;
    struct source *source = calloc(1, sizeof *source + size);
    if (!source) {
        exporter->status = command_fail("out of memory");
        return false;
    }
    memcpy(source->name, application->name, size);
    source->next = exporter->sources;
    exporter->sources = source;
    return true;
}

static bool take_round(void *context, const struct store_round *round)
{
    struct exporter *exporter = context;
    if (round->time_ms > exporter->until_ms || exporter->lines.length >= CHUNK_BYTES) {
        exporter->current->epoch = round->epoch;
        exporter->current->time_ms = round->time_ms;
        return false;
    }
    if (store_decompress(round, &exporter->lines))
        text_append(&exporter->lines, "\n", 1);
    else
        exporter->status = command_fail(
            "snapshot %" PRIu64 " of \"%s\" is %s", round->epoch, exporter->current->name,
            exporter->lines.failed ? "too large for memory" : "damaged");
    return !exporter->lines.failed;
}

/* Prints the source's snapshots from `first` up to a time, and notes the one after. */
static bool advance(struct exporter *exporter, struct source *source, uint64_t first,
                    int64_t until_ms)
{
    struct store *store = exporter->store;
    struct store_query query = {source->name, first, exporter->last, .parts = STORE_DOCUMENT};
    exporter->current = source;
    exporter->until_ms = until_ms;
    source->epoch = 0;
    text_clear(&exporter->lines);
    if (!store->operations->rounds(store, &query, take_round, exporter)) {
        exporter->status = command_fail("cannot read the store: %s", store->error.message);
        return false;
    }
    fwrite(text_string(&exporter->lines), 1, exporter->lines.length, stdout);
    return !ferror(stdout) && !exporter->lines.failed;
}

/* Merges the applications by time. Each one's own snapshots stay in the order of their epochs. */
static void print_sources(struct exporter *exporter, uint64_t first)
{
    for (struct source *source = exporter->sources; source; source = source->next)
        if (!advance(exporter, source, first, INT64_MIN))
            return;
    for (;;) {
        struct source *oldest = NULL;
        int64_t until_ms = INT64_MAX;
        for (struct source *source = exporter->sources; source; source = source->next) {
            if (source->epoch && (!oldest || source->time_ms <= oldest->time_ms)) {
                until_ms = oldest ? oldest->time_ms : until_ms;
                oldest = source;
            } else if (source->epoch && source->time_ms < until_ms) {
                until_ms = source->time_ms;
            }
        }
        if (!oldest || !advance(exporter, oldest, oldest->epoch, until_ms))
            return;
    }
}

static void run(struct exporter *exporter, uint64_t first)
{
    struct store *store = exporter->store;
    if (!store->operations->applications(store, exporter->only, add_source, exporter))
        exporter->status = command_fail("cannot read the store: %s", store->error.message);
    else if (exporter->only && !exporter->sources)
        exporter->status = command_fail("the store has no application \"%s\"", exporter->only);
    else if (exporter->status == 0)
        print_sources(exporter, first);
    while (exporter->sources) {
        struct source *source = exporter->sources;
        exporter->sources = source->next;
        free(source);
    }
    text_free(&exporter->lines);
}

int command_export(int argc, char **argv)
{
    struct storage storage = {0};
    uint64_t first = 0;
    struct exporter exporter = {.last = STORE_LAST};
    const struct command_option options[] = {
        STORAGE_OPTIONS(&storage),
        {"application", "NAME", "only this application", .text = &exporter.only},
        {"from", "EPOCH", "the first epoch", .number = &first, .maximum = STORE_LAST},
        {"to", "EPOCH", "the last epoch", .number = &exporter.last, .maximum = STORE_LAST},
        {0},
    };
    const struct command_usage usage = {
        .name = "export",
        .description = "Prints stored snapshots as JSON Lines, oldest first, for `stillpoint "
                       "check`.\nThe server may be running.",
        .options = options,
    };
    options_parse(&usage, argc, argv);
    if (first > exporter.last)
        return command_fail("--from %" PRIu64 " is after --to %" PRIu64, first, exporter.last);

    exporter.store = storage_read(&storage);
    if (!exporter.store)
        return COMMAND_FAILED;
    run(&exporter, first);
    exporter.store->operations->close(exporter.store);
    return exporter.status;
}
