/* The limits of the HTTP API. evhttp has none of its own. */
#ifndef SERVER_HTTP_LIMITS_H
#define SERVER_HTTP_LIMITS_H

enum {
    LIMIT_HTTP_CONNECTIONS = 1024,
    LIMIT_HTTP_HEADER_BYTES = 32 * 1024,
    LIMIT_HTTP_BODY_BYTES = 64 * 1024,
    /* In which a client must take some of an answer. */
    LIMIT_HTTP_SILENCE_SECONDS = 60,
    LIMIT_HTTP_WAIT_SECONDS = 60,
    /* This many seconds' worth of the config's rate may come at once. */
    LIMIT_HTTP_BURST_SECONDS = 5,
    LIMIT_EVENT_STREAMS = 256,
    /* What the reader of a stream may leave unread. */
    LIMIT_EVENT_BACKLOG_BYTES = 1024 * 1024,
    /* A larger result is only announced, so that no single one cuts a reader off. */
    LIMIT_EVENT_RESULT_BYTES = 64 * 1024,
    LIMIT_EVENT_QUIET_SECONDS = 15,
    /* Of its reason, and of the name of who gives it. */
    LIMIT_ACKNOWLEDGEMENT_BYTES = 4096,
    LIMIT_PAGE_ITEMS = 1000,
    /* A page ends with the item that passes this. */
    LIMIT_PAGE_BYTES = 1024 * 1024,
};

#endif
