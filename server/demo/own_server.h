/*
 * A server of a command's own: `stillpoint serve` on free loopback ports, with its config and store
 * in a temporary folder, and the HTTP requests that follow one application on it. The command may
 * add children of its own to `crew`; none of it outlives the command.
 *
 * A function that fails returns false or NULL, with the first cause in `error`.
 */
#ifndef SERVER_DEMO_OWN_SERVER_H
#define SERVER_DEMO_OWN_SERVER_H

#include "server/client/client.h"
#include "server/demo/crew.h"
#include "server/json/reader.h"

enum { OWN_SERVER_TEXT_SIZE = 256 };

struct own_server {
    struct text_buffer *error;
    char application[OWN_SERVER_TEXT_SIZE]; /* Needs no escaping in a URL. */
    const char *store;                      /* A database's URL, in place of a folder; or NULL. */

    struct crew crew;
    const struct child *process;
    char config[PATH_MAX];
    char log[PATH_MAX];
    char agent_address[OWN_SERVER_TEXT_SIZE];
    char url[OWN_SERVER_TEXT_SIZE];

    struct client *client;
    struct client_answer answer;
    uint64_t seen_epoch;
    uint64_t requested_epoch;
};

/* The first three fields are set and the rest are zero. `config` is JSON. `data` is the store's
 * folder, or NULL for a temporary one. After a failure there is nothing to close. */
bool own_server_open(struct own_server *server, const char *config, const char *data);
/* Ends the whole crew. Also fails if the server did not stop cleanly. */
bool own_server_close(struct own_server *server);

/* Has it load another config. */
bool own_server_configure(struct own_server *server, const char *config);
/* Waits for the signal that ends the command. It returns, as a failure, only if the server exits.
 */
bool own_server_linger(struct own_server *server);

/* `rest` follows the application's path. Returns the HTTP status, or 0. */
int own_server_send(struct own_server *server, enum client_method method, const char *rest);
/* Has a round taken. `*result` is the next one, as the HTTP API gives it, in the document. */
struct json_document *own_server_next_result(struct own_server *server, const cJSON **result);
/* The snapshot of that result. */
struct json_document *own_server_snapshot(struct own_server *server);

/* Sets the error, unless there is one, and returns false. */
__attribute__((format(printf, 2, 3))) bool own_server_fail(struct own_server *server,
                                                           const char *format, ...);

/* The path of `name` in libexec/stillpoint, beside this command's folder. False, with errno set, if
 * it cannot be read. */
bool own_program_path(const char *name, char path[PATH_MAX]);

#endif
