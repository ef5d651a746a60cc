#include "server/audit/record.h"

#include <stdlib.h>
#include <string.h>

#include "server/audit/chain.h"

const char *const audit_kind_names[] = {"rounds", "gap", "rebased", "acknowledged", NULL};

void audit_record_begin(struct json_writer *body, const struct audit_record *draft,
                        enum audit_kind kind)
{
    json_begin_object(body, NULL);
    json_write_text(body, "application", draft->application);
    json_write_text(body, "total", draft->total);
    json_write_text(body, "kind", audit_kind_names[kind]);
    json_write_integer(body, "first_ms", draft->first_ms);
    json_write_integer(body, "last_ms", draft->last_ms);
}

struct audit_record *audit_record_finish(struct json_writer *body, const struct audit_record *draft)
{
    json_end_object(body);
    size_t size = body->text.length + strlen(draft->application) + strlen(draft->total) + 3;
    struct audit_record *record = body->text.failed ? NULL : malloc(sizeof *record + size);
    if (record) {
        char *text = (char *)(record + 1);
        char *application = stpcpy(text, body->text.data) + 1;
        char *total = stpcpy(application, draft->application) + 1;
        stpcpy(total, draft->total);
        *record = (struct audit_record){text, application, total, .first_ms = draft->first_ms,
                                        .last_ms = draft->last_ms};
    }
    text_free(&body->text);
    return record;
}

void audit_record_free_list(struct audit_record *first)
{
    while (first) {
        struct audit_record *next = first->next;
        free(first);
        first = next;
    }
}

void audit_record_write(struct json_writer *writer, const struct audit_record *record)
{
    json_begin_object(writer, NULL);
    json_write_integer(writer, "sequence", record->sequence);
    json_write_text(writer, "hash", audit_hash_format(&record->hash).digits);
    if (*record->body)
        json_write_raw(writer, "record", record->body, strlen(record->body));
    else
        json_write_text(writer, "record", NULL);
    json_end_object(writer);
}
