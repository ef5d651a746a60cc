/*
 * One request on its way to its answer. A handler must see to it that exactly one of the functions
 * that answer is called, at once or later; that frees the exchange.
 */
#ifndef SERVER_HTTP_EXCHANGE_H
#define SERVER_HTTP_EXCHANGE_H

#include <event2/http.h>
#include <event2/keyvalq_struct.h>

#include "server/http/pace.h"
#include "server/json/writer.h"
#include "server/service/application.h"
#include "server/service/service.h"

enum { HTTP_ACCEPTED = 202, HTTP_UNAUTHORIZED = 401, HTTP_FORBIDDEN = 403, HTTP_CONFLICT = 409 };
enum { HTTP_MISDIRECTED = 421, HTTP_TOO_MANY_REQUESTS = 429 };
enum { EXCHANGE_NAMES = 2 };

struct http {
    struct service *service;
    struct evhttp *server;
    const char *address;
    bool loopback;
    struct clients *clients;
    struct exchange *waiting; /* For a result. */
    struct exchange *away;    /* Waiting for another server: see forward.h. */
    struct relay *relays;
    struct subscriber *subscribers; /* To the event stream. */
    size_t subscriber_count;
    struct log_throttle stream_drops;
    struct pace pace;
    uint64_t rate_refusals;
    struct service_observer observer;
    struct reloader reloader;
};

/* A list that is being written into the body. */
struct page {
    uint64_t limit;
    uint64_t count;
    uint64_t cursor;
    const char *name_cursor; /* In place of `cursor`, if not NULL. */
    bool more;
};

struct exchange {
    struct reading reading;
    struct http *http;
    struct service *service;
    struct evhttp_request *request;
    struct credential credential;
    char *names[EXCHANGE_NAMES]; /* What the route's stars stand for, decoded. */
    struct evkeyvalq parameters;
    void (*handle)(struct exchange *exchange);

    /* Among several servers. */
    bool local;            /* Another has sent it, and it goes no further. */
    uint64_t began_us;     /* When it came, or was last sent on. */
    uint64_t postponed_us; /* When it first was; or 0. */
    struct call *call;
    struct merge *merge;

    /* While the store is being read, these are its thread's. */
    struct store_query query;
    struct store_audit_query audit_query;
    struct json_writer body;
    struct page page;
    struct incident *incidents;

    struct event *timer;
    struct exchange *prev, *next;
};

/* NULL, with the request answered, if out of memory. */
struct exchange *exchange_new(struct http *http, struct evhttp_request *request);

/* Forgets what the handler has done, and runs it again. */
void exchange_restart(struct exchange *exchange);

/* These answer: with the body, with an error, and with the error of a reading. */
void exchange_reply(struct exchange *exchange, int status);
void exchange_fail(struct exchange *exchange, int status, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
void exchange_fail_reading(struct exchange *exchange, const char *error);
/* This one drains `content`, and sends that in place of the body. */
void exchange_reply_with(struct exchange *exchange, int status, struct evbuffer *content);
/* This sends only the head of a 200. The request lives on, and the caller sends its chunks. */
void exchange_reply_in_chunks(struct exchange *exchange);

/* These answer when they return NULL or false. */

/* The application that the first name stands for. If another server owns it, that one answers. */
struct application *exchange_application(struct exchange *exchange);
/* `text` as a whole number, called `what` in the error. NULL leaves `*number` as it is. */
bool exchange_number(struct exchange *exchange, const char *what, const char *text, uint64_t least,
                     uint64_t most, uint64_t *number);

/* NULL if it was not given. */
const char *exchange_parameter(const struct exchange *exchange, const char *key);
/* Runs `read` on the store's thread, and then `done`. Their `reading` is the exchange. */
void exchange_read(struct exchange *exchange, bool (*read)(struct reading *, struct store *),
                   void (*done)(struct reading *, const char *error));

/* An epoch or a time, which is null when it is 0. */
static inline void write_if_any(struct json_writer *body, const char *key, uint64_t number)
{
    if (number)
        json_write_count(body, key, number);
    else
        json_write_text(body, key, NULL);
}

/* ---- page.c ---- */

/* Reads `limit`, and `after` as a number unless that is NULL. Answers when it returns false. */
bool page_begin(struct exchange *exchange, uint64_t *after);
/* Whether there is room for another item, which has this cursor. */
bool page_admit(struct exchange *exchange, uint64_t cursor);
bool page_admit_name(struct exchange *exchange, const char *cursor);
/* Begins the list afresh, with the limit that it has. */
void page_restart(struct exchange *exchange);
void page_end(struct exchange *exchange);
/* Ends the list, and answers. */
void page_reply(struct exchange *exchange);
/* A `done` for a reading that has filled the page. */
void page_reply_read(struct reading *reading, const char *error);

#endif
