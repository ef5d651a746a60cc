/* Reads one document after another from a file or a pipe: JSON Lines, or documents simply joined.
 * Each is returned as soon as its last byte has come, and memory is bounded by the largest. */
#ifndef SERVER_JSON_STREAM_H
#define SERVER_JSON_STREAM_H

#include "server/json/reader.h"

struct json_stream;

/* The descriptor is blocking, and stays the caller's. NULL if out of memory. */
struct json_stream *json_stream_open(const char *name, int descriptor);
/* 1 with a document for json_free(), 0 at the end, or -1 with an error, which ends the stream. */
int json_stream_next(struct json_stream *stream, struct json_document **document,
                     struct json_error *error);
void json_stream_close(struct json_stream *stream);

#endif
