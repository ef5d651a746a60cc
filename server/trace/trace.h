/*
 * One execution of a distributed program: events with vector clocks, and what follows from them.
 *
 *     struct trace trace = {0};
 *     struct trace_entry clock[] = {{trace_add_host(&trace, "paris", 5), 1}};
 *     trace_add_event(&trace, clock[0].host, clock, 1, "starts", 6);
 *     if (trace_finish(&trace, &error)) ...
 *     trace_free(&trace);
 *
 * Events may be added in any order. Running out of memory while adding is reported by
 * trace_finish(). Everything else here needs a finished trace, and only reads it.
 */
#ifndef SERVER_TRACE_TRACE_H
#define SERVER_TRACE_TRACE_H

#include <stillpoint/clock.h>

#include "server/json/buffer.h"

#define TRACE_NONE UINT32_MAX

/* "The events of `host` up to this number are known." A host numbers its own from 1. */
struct trace_entry {
    uint32_t host;
    uint64_t number;
};

struct trace_event {
    uint32_t host;
    uint32_t line;   /* Of its clock in a log, or 0. */
    uint64_t number; /* Its own host's entry. */
    size_t text;     /* Where its text starts in `texts`. Its fields follow. */
    size_t first_entry;
    uint32_t entry_count;

    /* From trace_finish(). */
    uint32_t position; /* In its host's `events`. */
    uint32_t time;     /* Lamport's: the length of the longest chain that ends here. */
    uint32_t message_count;
    size_t first_message; /* Of those that it receives. */
};

struct trace_host {
    const char *name;
    uint32_t *events; /* By number. */
    uint32_t event_count;
};

/* Clocks show a message only if it brought news that no other message to that event did. */
struct trace_message {
    uint32_t send, receive;
};

struct trace {
    char *name; /* From malloc, or NULL. */
    /* Set it before trace_finish() if events may be missing, as from a ring or a rotated log. A
     * message may then stand for a chain through missing events. */
    bool partial;

    struct trace_host *hosts;
    struct trace_event *events;
    struct trace_entry *entries;
    struct trace_message *messages;
    size_t host_count, event_count, entry_count, message_count;
    uint32_t *order; /* All events by time, then by host, so that causes come first. */
    uint32_t last_time;

    struct text_buffer texts;
    struct lookup *names;
    uint32_t *by_host;
    bool failed;
};

struct trace_error {
    size_t line;  /* 0 if it has none. */
    bool missing; /* Only that an event is missing, which `partial` allows. */
    char message[512];
};

/* ---- Building. Texts are copied, and hold no NUL. ---- */

/* The index of the host with this name, which is not empty. It is added if it is new. */
uint32_t trace_add_host(struct trace *trace, const char *name, size_t length);
/* Entries of 0 are dropped. The event is valid until the next is added; NULL without memory. */
struct trace_event *trace_add_event(struct trace *trace, uint32_t host,
                                    const struct trace_entry *clock, size_t entry_count,
                                    const char *text, size_t length);
/* Gives the event that was added last a named value, such as its date. */
void trace_add_field(struct trace *trace, const char *name, const char *value, size_t length);
/* Checks that some execution gives these clocks, and finds its messages and times. Call it once.
 * After false, the trace can only be freed. */
bool trace_finish(struct trace *trace, struct trace_error *error);
void trace_free(struct trace *trace);

/* Fills in an error, and returns false. */
__attribute__((format(printf, 3, 4))) bool trace_refuse(struct trace_error *error, size_t line,
                                                        const char *format, ...);

/* ---- Reading ---- */

#define EACH_ENTRY(entry, trace, event)                                                            \
    for (const struct trace_entry *(entry) = (trace)->entries + (event)->first_entry;              \
         (entry) < (trace)->entries + (event)->first_entry + (event)->entry_count; (entry)++)

struct trace_field {
    const char *name, *value;
};

const char *trace_text(const struct trace *trace, const struct trace_event *event);
/* Steps a zeroed `field` through the event's fields. False after the last. */
bool trace_next_field(const struct trace *trace, const struct trace_event *event,
                      struct trace_field *field);
/* These two give TRACE_NONE if there is none. */
uint32_t trace_find_host(const struct trace *trace, const char *name, size_t length);
uint32_t trace_find_event(const struct trace *trace, struct trace_entry name);
/* How many of the host's events in the trace have this number or a lower one. */
uint32_t trace_count_known(const struct trace *trace, struct trace_entry entry);

#endif
