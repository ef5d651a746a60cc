#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "server/json/unicode.h"
#include "server/trace/log.h"

#define PATTERN "(?<host>\\S*) (?<clock>{.*})\\n(?<event>.*)"
#define DELIMITER "^=== (?<trace>.*) ===$"

/* White space as JavaScript has it, controls and direction marks, and what JSON would escape. */
static bool breaks_a_name(uint32_t character)
{
    return character <= ' ' || character == '"' || character == '\\' ||
           (character >= 0x7f && character <= 0xa0) || character == 0x61c || character == 0x1680 ||
           (character >= 0x2000 && character <= 0x200f) ||
           (character >= 0x2028 && character <= 0x202f) ||
           (character >= 0x205f && character <= 0x206f) || character == 0x3000 ||
           character == 0xfeff;
}

/* Percent-encodes what would break the layout. Returns whether there was any. */
static bool append_name(struct text_buffer *out, const char *name, bool percent_too)
{
    bool changed = false;
    for (size_t left = strlen(name), size; left > 0; name += size, left -= size) {
        uint32_t character = 0;
        size = utf8_decode(name, left, &character);
        if (size > 0 && !breaks_a_name(character) && !(percent_too && character == '%')) {
            text_append(out, name, size);
        } else {
            text_print(out, "%%%02X", (unsigned char)*name);
            size = 1;
            changed = true;
        }
    }
    return changed;
}

/* Appends each host's name and a NUL. Once any is encoded, so is %, to keep names distinct. */
static void spell_names(const struct trace *trace, struct text_buffer *names, size_t *starts)
{
    bool encoded = false;
    for (size_t i = 0; i < trace->host_count; i++)
        encoded |= append_name(names, trace->hosts[i].name, false);
    text_clear(names);
    for (size_t i = 0; i < trace->host_count; i++) {
        starts[i] = names->length;
        append_name(names, trace->hosts[i].name, encoded);
        text_append(names, "", 1);
    }
}

static void append_text(struct text_buffer *out, const char *text)
{
    terminal_append(out, text, strlen(text));
}

static void append_event(struct text_buffer *out, const struct trace *trace,
                         const struct trace_event *event, const char *names, const size_t *starts)
{
    const char *own = names + starts[event->host];
    text_print(out, "%s {\"%s\":%" PRIu32, own, own, event->position + 1);
    EACH_ENTRY (entry, trace, event) {
        uint32_t count = trace_count_known(trace, *entry);
        if (count > 0 && entry->host != event->host)
            text_print(out, ", \"%s\":%" PRIu32, names + starts[entry->host], count);
    }
    const char *text = trace_text(trace, event);
    /* A space keeps it from being taken for the delimiter. */
    text_print(out, "}\n%s", strncmp(text, "===", 3) == 0 ? " " : "");
    append_text(out, text);
    for (struct trace_field field = {0}; trace_next_field(trace, event, &field);) {
        text_append(out, " [", 2);
        append_text(out, field.name);
        text_append(out, "=", 1);
        append_text(out, field.value);
        text_append(out, "]", 1);
    }
    text_append(out, "\n", 1);
}

static bool write_out(FILE *file, struct text_buffer *out)
{
    if (out->failed)
        return false;
    fwrite(text_string(out), 1, out->length, file);
    text_clear(out);
    return true;
}

static bool write_events(FILE *file, const struct trace *trace, struct text_buffer *out)
{
    struct text_buffer names = {0};
    size_t *starts = calloc(trace->host_count + 1, sizeof *starts);
    if (starts)
        spell_names(trace, &names, starts);
    bool done = starts && !names.failed && write_out(file, out);
    for (size_t i = 0; done && i < trace->event_count && !ferror(file); i++) {
        append_event(out, trace, &trace->events[trace->order[i]], names.data, starts);
        done = write_out(file, out);
    }
    free(starts);
    text_free(&names);
    return done;
}

bool trace_log_write(FILE *file, const struct trace *executions, size_t count)
{
    bool delimited = count > 1 || (count == 1 && executions[0].name);
    fprintf(file, "%s\n%s\n", PATTERN, delimited ? DELIMITER : "");
    struct text_buffer out = {0};
    bool done = true;
    for (size_t i = 0; done && i < count; i++) {
        if (executions[i].name) {
            text_append(&out, "=== ", 4);
            append_text(&out, executions[i].name);
            text_append(&out, " ===\n", 5);
        } else if (delimited) {
            text_print(&out, "=== %zu ===\n", i + 1);
        }
        done = write_events(file, &executions[i], &out);
    }
    text_free(&out);
    return done;
}
