/* The line that a plugin answers, and its way into a result. */
#ifndef SERVER_PLUGIN_ANSWER_H
#define SERVER_PLUGIN_ANSWER_H

#include "server/json/buffer.h"
#include "server/json/reader.h"

/* NULL, with the cause in `error`, unless the line is a valid answer for this epoch. */
struct json_document *answer_read(const struct text_buffer *line, uint64_t epoch,
                                  struct json_error *error);
/* `result` must be the judge's own. */
still_verdict answer_replay(struct json_document *answer, still_result *result);

#endif
