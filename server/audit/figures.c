#include "server/audit/figures.h"

#include <stdlib.h>
#include <string.h>

#include "server/json/writer.h"

struct source {
    const still_snapshot *snapshot;
    struct json_document *result;
    const char *doubt;
    const cJSON *total; /* Its member of the evidence's `totals`. */
};

bool audit_is_complete(const still_snapshot *snapshot)
{
    for (size_t i = 0; i < snapshot->process_count; i++)
        if (snapshot->processes[i].unrecorded & STILL_UNRECORDED_TOTALS)
            return false;
    return snapshot->missing_count == 0;
}

static const char *text_in(const cJSON *object, const char *key)
{
    return cJSON_GetStringValue(json_member(object, key));
}

static void copy_member(struct json_writer *writer, const cJSON *object, const char *key)
{
    if (text_in(object, key))
        json_write_text(writer, key, text_in(object, key));
}

/* Copies the entries of the evidence's array `key` that are about this total, and counts them. */
static size_t copy_entries(struct json_writer *writer, const struct source *source, const char *key,
                           const char *const *members)
{
    size_t count = 0;
    const cJSON *entries = json_member(json_root(source->result), key);
    for (const cJSON *entry = entries ? entries->child : NULL; entry; entry = entry->next) {
        if (strcmp(text_in(entry, "total"), source->total->string) != 0)
            continue;
        if (count++ == 0)
            json_begin_array(writer, key);
        json_begin_object(writer, NULL);
        for (const char *const *member = members; *member; member++)
            copy_member(writer, entry, *member);
        json_end_object(writer);
    }
    if (count)
        json_end_array(writer);
    return count;
}

static char *encode_standing(const struct source *source)
{
    static const char *const blame[] = {"process", "amount", NULL};
    static const char *const loss[] = {"from", "to", "name", "amount", NULL};
    const still_snapshot *snapshot = source->snapshot;
    const char *drift = text_in(source->total, "drift");
    struct json_writer writer = {0};
    copy_member(&writer, source->total, "expected");
    for (size_t i = 0; i < snapshot->rebased_count; i++)
        if (strcmp(still_text(snapshot, snapshot->rebased[i].name), source->total->string) == 0)
            json_write_amount(&writer, "rebased", snapshot->rebased[i].amount);
    copy_member(&writer, source->total, "acknowledged");
    copy_member(&writer, source->total, "drift");
    bool found = copy_entries(&writer, source, "blamed", blame) > 0;
    found |= drift && strcmp(drift, "0") != 0;
    copy_entries(&writer, source, "lost", loss);
    still_verdict otherwise = drift ? STILL_CLEAR : STILL_UNKNOWN;
    json_write_text(&writer, "verdict", judge_verdict_name(found ? STILL_FOUND : otherwise));
    return text_take(&writer.text);
}

static void write_books(struct json_writer *writer, const char *process,
                        const still_snapshot_books *books)
{
    json_begin_object(writer, NULL);
    json_write_text(writer, "process", process);
    json_write_amount(writer, "held", books->held);
    json_write_amount(writer, "opening", books->opening);
    json_write_amount(writer, "minted", books->minted);
    json_write_amount(writer, "burned", books->burned);
    json_write_amount(writer, "sent", books->sent);
    json_write_amount(writer, "received", books->received);
    if (books->acknowledged)
        json_write_amount(writer, "acknowledged", books->acknowledged);
    json_end_object(writer);
}

static char *encode_books(const struct source *source)
{
    static const char *const sums[] = {"held", "in_flight", "minted", "burned"};
    const still_snapshot *snapshot = source->snapshot;
    struct json_writer writer = {0};
    if (!text_in(source->total, "drift"))
        json_write_text(&writer, "reason",
                        source->doubt ? source->doubt : "the expected amount is not known");
    for (size_t i = 0; i < sizeof sums / sizeof *sums; i++)
        copy_member(&writer, source->total, sums[i]);
    json_begin_array(&writer, "books");
    for (size_t i = 0; i < snapshot->process_count; i++)
        STILL_EACH (at, snapshot->processes[i].books)
            if (strcmp(still_text(snapshot, snapshot->books[at].total), source->total->string) == 0)
                write_books(&writer, still_text(snapshot, snapshot->processes[i].name),
                            &snapshot->books[at]);
    json_end_array(&writer);
    return text_take(&writer.text);
}

static bool take_figures(struct audit_figures *figures, const struct source *source)
{
    const char *expected =
        text_in(source->total, "drift") ? text_in(source->total, "expected") : NULL;
    *figures = (struct audit_figures){.total = strdup(source->total->string),
                                      .expected = expected ? strdup(expected) : NULL,
                                      .standing = encode_standing(source),
                                      .books = encode_books(source)};
    return figures->total && figures->standing && figures->books &&
           (figures->expected || !expected);
}

struct audit_round *audit_round_new(const still_snapshot *snapshot,
                                    const struct judgement *judgement)
{
    const struct judge_result *result = judgement_find(judgement, AUDIT_DETECTOR);
    struct json_error error;
    struct source source = {
        .snapshot = snapshot,
        .result = result ? json_parse("", result->json, result->json_length, 0, &error) : NULL};
    if (!source.result)
        return NULL;
    const cJSON *totals = json_member(json_root(source.result), "totals");
    if (!totals || !audit_is_complete(snapshot))
        source.doubt = *result->reason ? result->reason : "not every process's totals are in";
    struct audit_round *round =
        calloc(1, sizeof *round + (size_t)cJSON_GetArraySize(totals) * sizeof *round->figures);
    bool ok = round != NULL;
    if (ok) {
        round->epoch = snapshot->epoch;
        ok = !source.doubt || (round->doubt = strdup(source.doubt));
    }
    for (source.total = totals ? totals->child : NULL; ok && source.total;
         source.total = source.total->next)
        ok = take_figures(&round->figures[round->count++], &source);
    json_free(source.result);
    if (ok)
        return round;
    audit_round_free(round);
    return NULL;
}

void audit_round_free(struct audit_round *round)
{
    if (!round)
        return;
    for (size_t i = 0; i < round->count; i++) {
        free(round->figures[i].total);
        free(round->figures[i].expected);
        free(round->figures[i].standing);
        free(round->figures[i].books);
    }
    free(round->doubt);
    free(round);
}
