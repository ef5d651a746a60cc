/*
 * Matches the two ends of every stream, from the statements that stand for the round in progress.
 * A survey points into the roster, so it lasts no longer than the step that made it.
 */
#ifndef SERVER_CORE_SURVEY_H
#define SERVER_CORE_SURVEY_H

#include "server/core/state.h"

enum link_type {
    LINK_TO_PRESENT,
    LINK_TO_MISSING,
    LINK_TO_LEFT,
    LINK_TO_FOLDED,
    LINK_TO_FORGOTTEN,
    /* To a receiver that reported, from a sender that no longer lists it. */
    LINK_ORPHAN,
    /* These two have no `receiver`. A snapshot shows the queue as a whole, and the topic by its
     * subscribers; a link to a consumer is only a question for it. */
    LINK_TO_QUEUE,
    LINK_TO_TOPIC,
    LINK_TO_CONSUMER,
    LINK_TO_SUBSCRIBER,
};

/* One stream at the cut. Sent = received + pending + lost + written_off. */
struct link {
    uint32_t stream;
    enum link_type type;
    const char *from;
    /* The sender's side. An orphan has none, and a predecessor's stream has no `sender`. */
    struct member *sender;
    struct statement *source;
    struct wire_outbound *outbound;
    struct member *receiver;
    /* A receiver that is gone, or an orphan's sender. */
    struct tombstone *tombstone;

    /* Worth a COLLECT entry, with these WIRE_COLLECT_* flags. */
    bool wanted;
    uint64_t flags;
    /* The receiver is gone, and this round writes off what is unaccounted for. */
    bool writes_off;
    /* Nothing may be concluded from it, retired or folded. */
    bool doubtful;
    /* Of a shared stream: fewer messages than `pending` may be on their way. */
    bool uncertain;

    int64_t received;
    int64_t earlier_written_off;
    /* Sent less received. */
    struct ledger outstanding;
    struct ledger pending;
    struct ledger lost;
    struct ledger written_off;
    /* Those of the pending messages that the receiver listed, and the sums of the rest. */
    struct wire_span stamps;
    struct ledger unread;
    /* Holds `stamps` where several consumers listed them. */
    struct wire_writer listing;
};

struct survey {
    struct coordinator *coordinator;
    uint64_t epoch;
    /* Each sender's links are together. Then come orphans, and the receivers of shared streams. */
    struct link *links;
    size_t link_count;
    size_t link_capacity;
    /* Streams from nobody known. */
    uint32_t *strangers;
    size_t stranger_count;
    /* Senders that have not joined in time, but whose messages have been accepted. */
    const char **latecomers;
    size_t latecomer_count;
    /* Every process that is known of has a statement, and so every share of a queue is known. */
    bool whole;
    char *doubts[LIMIT_DOUBTS];
    /* It counts on past the limit. */
    size_t doubt_count;
};

void survey_make(struct survey *survey, struct coordinator *coordinator);
void survey_free(struct survey *survey);

/* What stands for a member in this round: its report, its final statement, or NULL. */
struct statement *survey_statement(const struct survey *survey, const struct member *member);
/* The final statement of a predecessor, if it stands for this round. */
struct statement *survey_legacy(const struct survey *survey, const struct tombstone *tombstone);
/* Whether a second process has claimed its name during the round. */
bool survey_is_contested(const struct survey *survey, const struct member *member);
/* NULL without memory. A link is valid until the next is added. */
struct link *survey_add_link(struct survey *survey);

__attribute__((format(printf, 2, 3))) void survey_doubt(struct survey *survey, const char *format,
                                                        ...);
/* Marks the link, and says what is wrong with it unless it was marked before. */
void survey_doubt_link(struct survey *survey, struct link *link, const char *problem);

static inline bool link_sender_left(const struct link *link)
{
    return !link->sender || link->source == link->sender->final;
}

/* The name under which an unknown sender is missing, and its inverse. */
enum { STRANGER_NAME_SIZE = sizeof "(sender 12345678)" };
void survey_name_stranger(uint32_t stream, char name[STRANGER_NAME_SIZE]);
bool survey_parse_stranger(const char *name, uint32_t *stream);

#endif
