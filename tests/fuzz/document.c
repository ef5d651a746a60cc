/* Snapshot documents, read as `stillpoint check` reads them, and then judged. */
#include "server/snapshot/document.h"

#include <unistd.h>

#include "server/json/stream.h"
#include "tests/fuzz/harness.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    int descriptor = file_of((struct wire_span){bytes, size});
    struct json_stream *stream = json_stream_open("input", descriptor);
    require(stream);
    struct json_document *document;
    struct json_error error;
    int outcome;
    while ((outcome = json_stream_next(stream, &document, &error)) > 0) {
        still_snapshot *snapshot = snapshot_read(document, &error);
        json_free(document);
        if (snapshot) {
            judge_both_ways(snapshot);
            snapshot_free(snapshot);
        } else {
            require_message(error.message, "input:");
        }
    }
    if (outcome < 0)
        require_message(error.message, "input:");
    json_stream_close(stream);
    close(descriptor);
    return 0;
}
