/* Prints the parts of a server's answers. What has the wrong shape is a fault of its document. */
#ifndef SERVER_CLI_ANSWER_H
#define SERVER_CLI_ANSWER_H

#include "server/json/reader.h"
#include "server/judge/judge.h"

/* Prints a value as one line of JSON. */
void answer_print_json(struct json_document *document, const cJSON *value);

enum result_style { RESULT_SILENT, RESULT_BRIEF, RESULT_FULL, RESULT_JSON };

/* Prints an object that has `epoch` and `results`, and returns the exit status that it calls for.
 */
enum judge_status answer_print_result(struct json_document *document, const cJSON *result,
                                      enum result_style style);

/* The member `key`, a point in time, as local time. */
struct time_text answer_time(struct json_document *document, const cJSON *object, const char *key);

/* The member `key`, which must be there. */
const char *answer_text(struct json_document *document, const cJSON *object, const char *key);
uint64_t answer_count(struct json_document *document, const cJSON *object, const char *key);

/* One line: its id, state, time, application, detector and summary. */
void answer_print_incident(struct json_document *document, const cJSON *incident);
/* An open alarm is an alarm; any other open incident means that something is not known. */
enum judge_status answer_incident_status(struct json_document *document, const cJSON *incident);
/* For statuses that hold side by side, such as those of two applications. */
enum judge_status answer_worse_status(enum judge_status a, enum judge_status b);

#endif
