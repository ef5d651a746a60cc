/* usage: postgres_late_cancel CONNINFO PID
 * Takes a census, and cancels that session by it only once standard input has a line or ends. */
#include <stdio.h>
#include <stdlib.h>

#include "agents/postgres/census.h"

int main(int argc, char **argv)
{
    if (argc != 3)
        return 2;
    struct database database = {.conninfo = argv[1]};
    struct census census = {0};
    bool good = database_connect(&database) && census_take(&census, &database), cancelled;
    const struct session *session = census_find(&census, strtoull(argv[2], NULL, 10));
    good = good && session && puts("seen") >= 0 && fflush(stdout) == 0;
    (void)getchar();
    good = good && census_cancel(session, &database, &cancelled);
    puts(!good ? database.error.text : cancelled ? "cancelled" : "spared");
    census_free(&census);
    database_disconnect(&database);
    return !good;
}
