#include "server/cli/audit.h"
#include "server/cli/commands.h"

static bool copy(const char *folder, const char *url)
{
    struct store_error error;
    /* Reading finds whether there is a store; writing would make one, but keeps servers out. */
    struct store *from = store_open_sqlite(folder, STORE_READ, &error);
    if (from) {
        from->operations->close(from);
        from = store_open_sqlite(folder, STORE_WRITE, &error);
    }
    struct store *to = from ? store_open_postgres(url, STORE_WRITE, &error) : NULL;
    bool moved = to && store_migrate(from, to, &error);
    if (moved)
        printf("copied the store to %s; the folder is unchanged\n", to->place);
    else
        command_fail("%s", error.message);
    if (to)
        to->operations->close(to);
    if (from)
        from->operations->close(from);
    return moved;
}

int command_migrate(int argc, char **argv)
{
    const char *data = "stillpoint-data";
    const char *url = NULL;
    const struct command_option options[] = {
        {"data", "DIR", "the folder to copy from (default: stillpoint-data)", .text = &data},
        {"store", "URL", "the database to copy to, as postgresql://...", .text = &url},
        {0},
    };
    const struct command_usage usage = {
        .name = "migrate",
        .description =
            "Copies a whole SQLite store into PostgreSQL, and verifies the audit there.\n"
            "Stop the server first. The database must not have been used by Stillpoint.",
        .options = options,
        .epilogue = "Exit status: 0 copied, 1 copied but a chain is broken, 2 any other failure.",
    };
    options_parse(&usage, argc, argv);
    if (!url)
        return command_fail("migrate needs --store URL");
    if (!copy(data, url))
        return COMMAND_FAILED;
    return audit_command_verify(3, (char *[]){"verify", "--store", (char *)url, NULL});
}
