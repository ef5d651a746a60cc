/* A snapshot as the JSON document of docs/snapshot-format.md, and back. */
#ifndef SERVER_SNAPSHOT_DOCUMENT_H
#define SERVER_SNAPSHOT_DOCUMENT_H

#include "server/json/reader.h"
#include "server/json/writer.h"
#include "server/snapshot/builder.h"

enum { SNAPSHOT_FORMAT = 1 };

/* These return a snapshot for snapshot_free(), or NULL with the place and the cause in `error`. */
still_snapshot *snapshot_read(struct json_document *document, struct json_error *error);
still_snapshot *snapshot_parse(const char *name, const void *bytes, size_t length,
                               struct json_error *error);

/* Writes one object, on one line and with no newline. `key` is as for any value of the writer. */
void snapshot_write(struct json_writer *writer, const char *key, const still_snapshot *snapshot);

#endif
