/* What the commands that ask a running server share: their options, requests under /api/v1, paging
 * and the choice of an application. */
#ifndef SERVER_CLI_REMOTE_H
#define SERVER_CLI_REMOTE_H

#include "server/cli/options.h"
#include "server/client/client.h"
#include "server/json/reader.h"

enum {
    /* Values of `status` that are not HTTP's. */
    REMOTE_NO_ANSWER = 0,
    REMOTE_UNUSABLE = -1,
    REMOTE_UNAUTHORIZED = 401,
    REMOTE_NOT_FOUND = 404,
    REMOTE_CONFLICT = 409
};

struct remote {
    const char *url;
    bool json;
    char **operands; /* Ends in NULL. */
    /* "/applications/NAME", once one has been named or chosen; until then empty. */
    struct text_buffer scope;
    struct text_buffer application;

    uint64_t deadline_ms; /* Of the whole command, on the monotonic clock. 0 is none. */
    bool answered;        /* The server has answered at least once. */
    const char *body;     /* JSON to send with a request, or NULL. */
    /* Of the latest request. */
    int status;
    char error[2048];
    struct client_answer answer;

    struct client *client;
};

/* Parses the command line, with the options of every such command added to `usage`, and returns
 * what `run` does. */
int remote_command(struct command_usage usage, int argc, char **argv,
                   int (*run)(struct remote *remote, void *context), void *context);

/* Ends every request this long from now, if it is not 0. */
void remote_set_timeout(struct remote *remote, uint64_t timeout_ms);
uint64_t remote_time_left_ms(const struct remote *remote);

/* Sends a request for a path below /api/v1. On success, the JSON is in `remote->answer.body`.
 * Otherwise `status` and `error` say why. `wait_s` is how long the server may rightly take. */
__attribute__((format(printf, 4, 5))) bool remote_send(struct remote *remote,
                                                       enum client_method method, unsigned wait_s,
                                                       const char *format, ...);
/* The object that the latest request answered with, for json_free(); or NULL and an error. */
struct json_document *remote_parse(struct remote *remote);
/* Frees an answer that has been read. False, with an error, if the reading met a fault. */
bool remote_release(struct remote *remote, struct json_document *document);
/* Sets `status` and `error`, and returns false. */
__attribute__((format(printf, 3, 4))) bool remote_refuse(struct remote *remote, int status,
                                                         const char *format, ...);
/* Prints the latest error, and returns COMMAND_FAILED. */
int remote_fail(struct remote *remote);

/* Returns false to see no more. */
typedef bool remote_visitor(struct json_document *document, const cJSON *item, void *context);
/* Visits each item of each page of a list. `query` is "", or ends in "&". False on an error. */
bool remote_list(struct remote *remote, const char *path, const char *query, remote_visitor *visit,
                 void *context);

/* Sees that `scope` is set: unless one was named, to the server's only application. If the server
 * has none, the status is REMOTE_NOT_FOUND. */
bool remote_choose_application(struct remote *remote);

#endif
