#include "server/audit/keeper.h"

#include <stdlib.h>
#include <string.h>
#include <utlist.h>

#include "server/audit/allowance.h"

static const char no_memory[] = "the server ran out of memory";

struct moment {
    int64_t ms;
    uint64_t epoch;
};

/* What is known of one total. */
struct account {
    struct moment recorded; /* The last round that a record covers. */
    const char *lapse;      /* If not NULL, why rounds since then have no record. */
    struct text_buffer expected;
    struct text_buffer standing;
    uint64_t seen_epoch;

    /* The open record, if it has rounds. */
    uint64_t rounds;
    struct moment first, last;
    struct text_buffer books;

    struct account *next;
    char total[];
};

struct audit_keeper {
    struct account *accounts;
    struct allowance *allowances;
    struct audit_record *records;
    bool memory_changed;
    char application[];
};

struct audit_keeper *audit_keeper_new(const char *application)
{
    size_t size = strlen(application) + 1;
    struct audit_keeper *keeper = calloc(1, sizeof *keeper + size);
    if (keeper)
        memcpy(keeper->application, application, size);
    return keeper;
}

static void remove_account(struct account **link)
{
    struct account *account = *link;
    *link = account->next;
    text_free(&account->expected);
    text_free(&account->standing);
    text_free(&account->books);
    free(account);
}

void audit_keeper_free(struct audit_keeper *keeper)
{
    if (!keeper)
        return;
    while (keeper->accounts)
        remove_account(&keeper->accounts);
    allowances_free(keeper->allowances);
    audit_record_free_list(keeper->records);
    free(keeper);
}

static struct account *account_of(struct audit_keeper *keeper, const char *total)
{
    struct account **link = &keeper->accounts;
    while (*link && strcmp((*link)->total, total) != 0)
        link = &(*link)->next;
    size_t size = strlen(total) + 1;
    if (!*link && (*link = calloc(1, sizeof **link + size)))
        memcpy((*link)->total, total, size);
    return *link;
}

static void replace_text(struct text_buffer *buffer, const char *text)
{
    text_clear(buffer);
    text_append(buffer, text, strlen(text));
}

static bool emit(struct audit_keeper *keeper, struct json_writer *body,
                 const struct audit_record *draft)
{
    struct audit_record *record = audit_record_finish(body, draft);
    if (record)
        LL_APPEND(keeper->records, record);
    keeper->memory_changed = true;
    return record != NULL;
}

static struct audit_record draft_of(const struct audit_keeper *keeper, const char *total,
                                    int64_t first_ms, int64_t last_ms)
{
    return (struct audit_record){.application = keeper->application,
                                 .total = total,
                                 .first_ms = first_ms,
                                 .last_ms = last_ms};
}

static void close_record(struct audit_keeper *keeper, struct account *account)
{
    if (account->rounds == 0)
        return;
    struct audit_record draft =
        draft_of(keeper, account->total, account->first.ms, account->last.ms);
    struct json_writer body = {0};
    audit_record_begin(&body, &draft, AUDIT_ROUNDS);
    json_write_count(&body, "first_epoch", account->first.epoch);
    json_write_count(&body, "last_epoch", account->last.epoch);
    json_write_count(&body, "rounds", account->rounds);
    text_print(&body.text, ",%s,%s", text_string(&account->standing), text_string(&account->books));
    body.text.failed |= account->standing.failed || account->books.failed;
    account->rounds = 0;
    if (emit(keeper, &body, &draft))
        account->recorded = account->last;
    else
        account->lapse = no_memory;
}

/* False if the gap is still owed. */
static bool record_gap(struct audit_keeper *keeper, struct account *account, struct moment now)
{
    /* The clock may have been set back. */
    int64_t first_ms = account->recorded.ms < now.ms ? account->recorded.ms : now.ms;
    struct audit_record draft = draft_of(keeper, account->total, first_ms, now.ms);
    struct json_writer body = {0};
    audit_record_begin(&body, &draft, AUDIT_GAP);
    json_write_count(&body, "after_epoch", account->recorded.epoch);
    json_write_count(&body, "before_epoch", now.epoch);
    json_write_text(&body, "reason", account->lapse);
    if (!emit(keeper, &body, &draft))
        return false;
    account->lapse = NULL;
    return true;
}

static void record_rebasing(struct audit_keeper *keeper, struct account *account,
                            const char *expected, struct moment now)
{
    if (account->expected.length && strcmp(account->expected.data, expected) != 0) {
        struct audit_record draft = draft_of(keeper, account->total, now.ms, now.ms);
        struct json_writer body = {0};
        audit_record_begin(&body, &draft, AUDIT_REBASED);
        json_write_count(&body, "epoch", now.epoch);
        json_write_text(&body, "was", account->expected.data);
        json_write_text(&body, "expected", expected);
        if (!emit(keeper, &body, &draft))
            return;
    }
    replace_text(&account->expected, expected);
}

static char *encode_standing(const struct config_application *settings, const char *total,
                             const char *standing)
{
    struct json_writer writer = {.after_value = true};
    text_append(&writer.text, standing, strlen(standing));
    for (size_t i = 0; i < settings->totals.count; i++) {
        const struct config_total *given = &settings->totals.items[i];
        if (strcmp(given->name, total) != 0)
            continue;
        if (given->unit)
            json_write_text(&writer, "unit", given->unit);
        if (given->scale)
            json_write_count(&writer, "scale", given->scale);
    }
    return text_take(&writer.text);
}

static void enter(struct audit_keeper *keeper, struct account *account,
                  const struct audit_figures *figures, struct moment now,
                  const struct config_application *settings)
{
    account->seen_epoch = now.epoch;
    char *standing = encode_standing(settings, account->total, figures->standing);
    int64_t patience_ms = (int64_t)(2 * settings->interval_ms + settings->report_timeout_ms);
    if (!standing || !figures->books)
        account->lapse = no_memory;
    else if (!account->lapse && account->last.ms &&
             now.ms - account->last.ms >
                 (patience_ms > AUDIT_SHARE_MS ? patience_ms : AUDIT_SHARE_MS))
        account->lapse = "no round finished";

    bool changed = account->lapse || strcmp(standing, text_string(&account->standing)) != 0;
    if (changed || now.ms < account->last.ms || now.ms - account->first.ms >= AUDIT_SHARE_MS)
        close_record(keeper, account);
    if (standing && figures->books && (!account->lapse || record_gap(keeper, account, now))) {
        if (figures->expected)
            record_rebasing(keeper, account, figures->expected, now);
        if (account->rounds++ == 0)
            account->first = now;
        account->last = now;
        replace_text(&account->standing, standing);
        replace_text(&account->books, figures->books);
        if (changed)
            close_record(keeper, account);
    }
    free(standing);
}

static void enter_unknown(struct audit_keeper *keeper, struct account *account, const char *doubt,
                          struct moment now, const struct config_application *settings)
{
    struct json_writer reason = {0};
    json_write_text(&reason, "reason", doubt);
    struct audit_figures figures = {.standing = "\"verdict\":\"unknown\"",
                                    .books = text_take(&reason.text)};
    enter(keeper, account, &figures, now, settings);
    free(figures.books);
}

void audit_keeper_round(struct audit_keeper *keeper, const struct audit_round *round,
                        int64_t time_ms, const struct config_application *settings)
{
    struct moment now = {time_ms, round->epoch};
    for (size_t i = 0; i < round->count; i++) {
        struct account *account = account_of(keeper, round->figures[i].total);
        if (account)
            enter(keeper, account, &round->figures[i], now, settings);
    }
    /* A total that nobody mentions may still be there unless everybody has spoken. */
    for (struct account **link = &keeper->accounts; *link;) {
        struct account *account = *link;
        if (account->seen_epoch != now.epoch && round->doubt)
            enter_unknown(keeper, account, round->doubt, now, settings);
        if (account->seen_epoch == now.epoch) {
            link = &account->next;
            continue;
        }
        close_record(keeper, account);
        if (account->lapse)
            record_gap(keeper, account, now);
        remove_account(link);
        keeper->memory_changed = true;
    }
}

void audit_keeper_skip(struct audit_keeper *keeper, const char *reason)
{
    for (struct account *account = keeper->accounts; account; account = account->next)
        if (!account->lapse)
            account->lapse = reason;
}

void audit_keeper_tick(struct audit_keeper *keeper, int64_t time_ms)
{
    for (struct account *account = keeper->accounts; account; account = account->next)
        if (time_ms - account->first.ms >= AUDIT_SHARE_MS)
            close_record(keeper, account);
}

bool audit_keeper_mark(struct audit_keeper *keeper, still_snapshot *snapshot)
{
    return allowances_mark(&keeper->allowances, snapshot, &keeper->memory_changed);
}

/* One record for each total that has findings. NULL if out of memory. */
static struct audit_record *describe(const struct audit_keeper *keeper,
                                     const struct incident *incident, uint64_t epoch,
                                     const struct allowance *findings)
{
    struct audit_record *records = NULL;
    for (const struct allowance *it = findings; it; it = it->next) {
        struct audit_record **link = &records;
        while (*link && strcmp((*link)->total, it->total) != 0)
            link = &(*link)->next;
        if (*link)
            continue;
        struct audit_record draft =
            draft_of(keeper, it->total, incident->acknowledged_ms, incident->acknowledged_ms);
        struct json_writer body = {0};
        audit_record_begin(&body, &draft, AUDIT_ACKNOWLEDGED);
        json_write_count(&body, "incident", incident->id);
        json_write_count(&body, "epoch", epoch);
        json_write_text(&body, "by", incident->acknowledged_by);
        json_write_text(&body, "reason", incident->acknowledged_reason);
        allowances_write(&body, "amounts", findings, it->total);
        if (!(*link = audit_record_finish(&body, &draft))) {
            audit_record_free_list(records);
            return NULL;
        }
    }
    return records;
}

const char *audit_keeper_acknowledge(struct audit_keeper *keeper, const struct incident *incident,
                                     uint64_t epoch, const char *result)
{
    struct allowance *findings = NULL;
    struct allowance *sum = NULL;
    struct audit_record *records = NULL;
    const char *error = allowances_add_findings(&findings, result);
    if (!error && !findings)
        error = "that round shows no drift and no blame";
    if (!error)
        error = allowances_add_all(&sum, keeper->allowances);
    if (!error)
        error = allowances_add_all(&sum, findings);
    if (!error && !(records = describe(keeper, incident, epoch, findings)))
        error = no_memory;
    allowances_free(findings);
    allowances_free(error ? sum : keeper->allowances);
    if (error)
        return error;
    keeper->allowances = sum;
    audit_keeper_tick(keeper, INT64_MAX);
    LL_CONCAT(keeper->records, records);
    keeper->memory_changed = true;
    return NULL;
}

static char *encode_memory(const struct audit_keeper *keeper)
{
    struct json_writer writer = {0};
    json_begin_object(&writer, NULL);
    json_begin_object(&writer, "totals");
    for (const struct account *account = keeper->accounts; account; account = account->next) {
        json_begin_object(&writer, account->total);
        json_write_integer(&writer, "time_ms", account->recorded.ms);
        json_write_count(&writer, "epoch", account->recorded.epoch);
        json_write_text(&writer, "expected", text_string(&account->expected));
        json_end_object(&writer);
    }
    json_end_object(&writer);
    allowances_write(&writer, "acknowledged", keeper->allowances, NULL);
    json_end_object(&writer);
    return text_take(&writer.text);
}

bool audit_keeper_restore(struct audit_keeper *keeper, const char *memory)
{
    struct json_error error;
    struct json_document *document = json_parse("", memory, strlen(memory), 0, &error);
    if (!document)
        return false;
    const cJSON *root = json_root(document);
    const cJSON *totals = json_object(document, json_require(document, root, "totals"));
    const cJSON *acknowledged = json_array(document, json_member(root, "acknowledged"));
    bool ok = allowances_read(&keeper->allowances, document, acknowledged) == NULL;
    for (const cJSON *it = totals ? totals->child : NULL; ok && it; it = it->next) {
        struct account *account = account_of(keeper, it->string);
        if (!(ok = account != NULL))
            break;
        account->recorded.ms = json_integer(document, json_member(it, "time_ms"), 0, INT64_MAX, 0);
        account->recorded.epoch = json_count(document, json_member(it, "epoch"), 0);
        account->lapse = "the server was not running, or stopped before it stored these rounds";
        replace_text(&account->expected, json_text(document, json_member(it, "expected"), ""));
    }
    ok &= !json_failed(document, NULL);
    json_free(document);
    return ok;
}

void audit_keeper_take(struct audit_keeper *keeper, struct audit_output *output)
{
    /* Records without the memory that goes with them would be at odds after a restart. */
    char *memory = keeper->memory_changed ? encode_memory(keeper) : NULL;
    if (!memory)
        return;
    free(output->memory);
    output->memory = memory;
    LL_CONCAT(output->records, keeper->records);
    keeper->records = NULL;
    keeper->memory_changed = false;
}
