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
    /* Of its reason, and of the name of who gives it. */
    LIMIT_ACKNOWLEDGEMENT_BYTES = 4096,
    LIMIT_PAGE_ITEMS = 1000,
    /* A page ends with the item that passes this. */
    LIMIT_PAGE_BYTES = 1024 * 1024,
};

#endif
