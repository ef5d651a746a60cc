/* The host's side of still_result: takes down what one detector says, and keeps it well formed. */
#ifndef SERVER_JUDGE_COLLECTOR_H
#define SERVER_JUDGE_COLLECTOR_H

#include "server/json/writer.h"

enum { EVIDENCE_DEPTH_LIMIT = 32 };

struct collector {
    still_result result; /* First, so that the functions in it can find the rest. */
    struct text_buffer summary;
    struct text_buffer reason;
    struct text_buffer explanation;
    struct text_buffer scratch;
    bool confirming;

    struct json_writer evidence; /* Members, with no braces around them. */
    size_t depth;
    bool in_array[EVIDENCE_DEPTH_LIMIT + 1];
    const char *fault;
};

void collector_start(struct collector *collector);
/* Copies a member of a JSON object into the evidence of a collector's result, unless its key is one
 * of the host's. */
void collector_add_member(still_result *result, const struct json_document *document,
                          const cJSON *member);
/* The verdict that stands. It leaves a summary, and a reason if and only if that is unknown. */
still_verdict collector_finish(struct collector *collector, still_verdict verdict);
void collector_free(struct collector *collector);

#endif
