/* Writes Prometheus's text format, version 0.0.4. All samples of a family follow its heading. */
#ifndef SERVER_METRICS_EXPOSITION_H
#define SERVER_METRICS_EXPOSITION_H

#include "server/json/buffer.h"
#include "server/metrics/histogram.h"

#define EXPOSITION_TYPE "text/plain; version=0.0.4; charset=utf-8"

/* Names and values in turn. A value may be any text. */
#define LABELS(...) ((const char *const[]){__VA_ARGS__, NULL})

struct exposition {
    struct text_buffer *text;
    const char *family;
};

/* `type` is "gauge", "counter" or "histogram". The name is borrowed until the next family. */
void expose_family(struct exposition *out, const char *name, const char *type, const char *help);
/* `labels` may be NULL. */
void expose_value(struct exposition *out, const char *const *labels, double value);
void expose_count(struct exposition *out, const char *const *labels, uint64_t count);
/* In seconds. */
void expose_histogram(struct exposition *out, const char *const *labels,
                      const struct histogram *histogram);

#endif
