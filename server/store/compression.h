/* Snapshot documents as the store keeps them: zstd, with a checksum. */
#ifndef SERVER_STORE_COMPRESSION_H
#define SERVER_STORE_COMPRESSION_H

#include "server/json/buffer.h"
#include "server/store/store.h"

/* The caller frees the data, which is NULL if out of memory. */
struct store_bytes store_compress(const char *document, size_t length);
/* Appends the round's document. False if it is damaged, or if `text` has failed. */
bool store_decompress(const struct store_round *round, struct text_buffer *text);

#endif
