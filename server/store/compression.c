#include "server/store/compression.h"

#include <stdlib.h>
#include <zstd.h>

enum { FASTEST_LEVEL = 1 };

struct store_bytes store_compress(const char *document, size_t length)
{
    struct store_bytes compressed = {0};
    size_t capacity = ZSTD_compressBound(length);
    void *data = malloc(capacity);
    ZSTD_CCtx *context = ZSTD_createCCtx();
    if (data && context) {
        ZSTD_CCtx_setParameter(context, ZSTD_c_compressionLevel, FASTEST_LEVEL);
        ZSTD_CCtx_setParameter(context, ZSTD_c_checksumFlag, 1);
        size_t size = ZSTD_compress2(context, data, capacity, document, length);
        if (!ZSTD_isError(size))
            compressed = (struct store_bytes){realloc(data, size), size};
    }
    if (!compressed.data)
        free(data);
    ZSTD_freeCCtx(context);
    return compressed;
}

bool store_decompress(const struct store_round *round, struct text_buffer *text)
{
    const struct store_bytes *document = &round->document;
    if (ZSTD_getFrameContentSize(document->data, document->size) != round->document_bytes ||
        !text_reserve(text, round->document_bytes))
        return false;
    size_t size = ZSTD_decompress(text->data + text->length, round->document_bytes, document->data,
                                  document->size);
    if (!ZSTD_isError(size))
        text->length += size;
    text->data[text->length] = '\0';
    return !ZSTD_isError(size);
}
