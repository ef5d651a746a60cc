#include "server/metrics/exposition.h"

#include <inttypes.h>
#include <string.h>

#include "server/json/unicode.h"

/* Each line begins with its break: whoever sends the text adds the last. */
void expose_family(struct exposition *out, const char *name, const char *type, const char *help)
{
    out->family = name;
    text_print(out->text, "%s# HELP %s %s\n# TYPE %s %s", out->text->length ? "\n" : "", name, help,
               name, type);
}

/* One byte of invalid UTF-8 would make Prometheus reject the whole scrape. */
static void write_escaped(struct text_buffer *text, const char *value)
{
    for (size_t left = strlen(value), size; left > 0; value += size, left -= size) {
        uint32_t character;
        size = utf8_decode(value, left, &character);
        if (size == 0) {
            text_print(text, "\xef\xbf\xbd");
            size = 1;
        } else if (character == '\n' || character == '"' || character == '\\') {
            text_print(text, "\\%c", character == '\n' ? 'n' : *value);
        } else {
            text_append(text, value, size);
        }
    }
}

/* `bound` is a bucket's, or NULL. */
static void begin_sample(struct exposition *out, const char *suffix, const char *const *labels,
                         const char *bound)
{
    char separator = '{';
    text_print(out->text, "\n%s%s", out->family, suffix);
    for (; labels && *labels; labels += 2, separator = ',') {
        text_print(out->text, "%c%s=\"", separator, labels[0]);
        write_escaped(out->text, labels[1]);
        text_append(out->text, "\"", 1);
    }
    if (bound)
        text_print(out->text, "%cle=\"%s\"", separator, bound);
    if (bound || separator == ',')
        text_append(out->text, "}", 1);
}

void expose_value(struct exposition *out, const char *const *labels, double value)
{
    begin_sample(out, "", labels, NULL);
    text_print(out->text, " %.16g", value);
}

void expose_count(struct exposition *out, const char *const *labels, uint64_t count)
{
    begin_sample(out, "", labels, NULL);
    text_print(out->text, " %" PRIu64, count);
}

void expose_histogram(struct exposition *out, const char *const *labels,
                      const struct histogram *histogram)
{
    uint64_t count = 0;
    for (int bucket = 0; bucket <= HISTOGRAM_BOUNDS; bucket++) {
        char bound[16] = "+Inf";
        if (bucket < HISTOGRAM_BOUNDS)
            snprintf(bound, sizeof bound, "%g", (double)histogram_bounds_us[bucket] / 1e6);
        count += histogram->counts[bucket];
        begin_sample(out, "_bucket", labels, bound);
        text_print(out->text, " %" PRIu64, count);
    }
    begin_sample(out, "_sum", labels, NULL);
    text_print(out->text, " %.16g", histogram->sum_us / 1e6);
    begin_sample(out, "_count", labels, NULL);
    text_print(out->text, " %" PRIu64, count);
}
