#include "server/alerts/message.h"

#include <inttypes.h>
#include <string.h>
#include <time.h>

#include "server/alerts/limits.h"
#include "server/json/unicode.h"
#include "server/json/writer.h"

/* Alertmanager ends an alert by itself when this many repeats in a row have not come. */
enum { REPEATS_OF_GRACE = 4 };

struct draft {
    const struct alert *alert;
    const struct message_context *context;
    const char *id;
    const char *event;
    const char *link;
    struct json_writer json;
};

static void write_plain(struct draft *draft)
{
    const struct alert *alert = draft->alert;
    struct json_writer *json = &draft->json;
    json_begin_object(json, NULL);
    json_write_text(json, "id", draft->id);
    json_write_text(json, "event", draft->event);
    json_write_text(json, "link", draft->link);
    json_begin_object(json, "incident");
    json_write_count(json, "id", alert->incident);
    json_write_text(json, "application", alert->application);
    json_write_text(json, "detector", alert->detector);
    json_write_text(json, "kind", incident_kind_name(alert->kind));
    json_write_text(json, "state", alert->resolved_ms ? "resolved" : "open");
    json_write_text(json, "summary", alert->summary);
    json_write_integer(json, "opened_ms", alert->opened_ms);
    if (alert->resolved_ms)
        json_write_integer(json, "resolved_ms", alert->resolved_ms);
    else
        json_write_text(json, "resolved_ms", NULL);
    if (alert->first_bad_epoch)
        json_write_count(json, "first_bad_epoch", alert->first_bad_epoch);
    else
        json_write_text(json, "first_bad_epoch", NULL);
    json_end_object(json);
    json_end_object(json);
    json_end_line(json);
}

static void write_time(struct json_writer *json, const char *key, int64_t ms)
{
    time_t seconds = (time_t)(ms / 1000);
    struct tm parts = {0};
    char text[64];
    gmtime_r(&seconds, &parts);
    size_t length = strftime(text, sizeof text, "%Y-%m-%dT%H:%M:%S", &parts);
    snprintf(text + length, sizeof text - length, ".%03dZ", (int)(ms % 1000));
    json_write_text(json, key, text);
}

/* Users' text is only ever a label's value: one bad name would have the alert refused. */
static void write_alertmanager(struct draft *draft)
{
    const struct alert *alert = draft->alert;
    struct json_writer *json = &draft->json;
    char number[24];
    snprintf(number, sizeof number, "%" PRIu64, alert->incident);
    json_begin_array(json, NULL);
    json_begin_object(json, NULL);
    json_begin_object(json, "labels");
    json_write_text(json, "alertname", alert->incident ? "StillpointIncident" : "StillpointTest");
    json_write_text(json, "application", alert->application);
    json_write_text(json, "detector", alert->detector);
    json_write_text(json, "kind", incident_kind_name(alert->kind));
    json_write_text(json, "incident", number);
    json_write_text(json, "severity",
                    !alert->incident                ? "info"
                    : alert->kind == INCIDENT_ALARM ? "critical"
                                                    : "warning");
    json_end_object(json);
    json_begin_object(json, "annotations");
    json_write_text(json, "summary", alert->summary);
    json_write_text(json, "link", draft->link);
    json_end_object(json);
    json_write_text(json, "generatorURL", draft->link);
    int64_t end_ms = alert->resolved_ms ? alert->resolved_ms
                                        : draft->context->now_ms +
                                              REPEATS_OF_GRACE * (int64_t)draft->context->repeat_ms;
    /* The clock may have been set back, and an end before the start is refused. */
    write_time(json, "startsAt", alert->opened_ms < end_ms ? alert->opened_ms : end_ms);
    write_time(json, "endsAt", end_ms);
    json_end_object(json);
    json_end_array(json);
}

/* Without angle brackets, text cannot mention a channel or disguise a link. */
static void append_for_slack(struct text_buffer *text, const char *words)
{
    size_t length = strlen(words), kept = length;
    if (kept > LIMIT_ALERT_SLACK_SUMMARY_BYTES)
        for (kept = LIMIT_ALERT_SLACK_SUMMARY_BYTES; kept && (words[kept] & 0xc0) == 0x80;)
            kept--;
    struct text_buffer safe = {0};
    terminal_append(&safe, words, kept);
    for (const char *it = text_string(&safe); *it; it++) {
        if (strchr("&<>", *it))
            text_print(text, "&%s;", *it == '&' ? "amp" : *it == '<' ? "lt" : "gt");
        else if (*it == '@') /* Slack's imitators act on a bare @channel: add a zero-width space. */
            text_print(text, "@\xe2\x80\x8b");
        else
            text_append(text, it, 1);
    }
    text_print(text, "%s", kept < length ? "..." : "");
    text->failed |= safe.failed;
    text_free(&safe);
}

static void append_headline(struct text_buffer *text, const struct draft *draft)
{
    const struct alert *alert = draft->alert;
    if (alert->incident)
        text_print(text, "%s: incident %" PRIu64 " %s (%s, %s): ", alert->application,
                   alert->incident, draft->context->reminder ? "is still open" : draft->event,
                   alert->detector, incident_kind_name(alert->kind));
    text_print(text, "%s", alert->summary);
}

static void write_slack(struct draft *draft)
{
    struct text_buffer headline = {0}, text = {0};
    append_headline(&headline, draft);
    append_for_slack(&text, text_string(&headline));
    text_print(&text, "\n<%s>", draft->link);
    json_begin_object(&draft->json, NULL);
    json_write_text(&draft->json, "text", text_string(&text));
    json_write_flag(&draft->json, "mrkdwn", false);
    json_write_flag(&draft->json, "unfurl_links", false);
    json_end_object(&draft->json);
    draft->json.text.failed |= headline.failed || text.failed;
    text_free(&headline);
    text_free(&text);
}

/* The link comes first, since the log cuts a long line short. */
static void write_log(struct draft *draft)
{
    text_print(&draft->json.text, "alert %s ", draft->link);
    append_headline(&draft->json.text, draft);
}

struct message message_make(enum config_receiver_type type, const struct alert *alert,
                            const struct message_context *context)
{
    static void (*const writers[])(struct draft *) = {
        [CONFIG_RECEIVER_ALERTMANAGER] = write_alertmanager,
        [CONFIG_RECEIVER_WEBHOOK] = write_plain,
        [CONFIG_RECEIVER_SLACK] = write_slack,
        [CONFIG_RECEIVER_COMMAND] = write_plain,
        [CONFIG_RECEIVER_LOG] = write_log,
    };
    const char *event = !alert->incident     ? "test"
                        : alert->resolved_ms ? "resolved"
                        : context->reminder  ? "reminder"
                                             : "opened";
    struct message message = {.urgent = alert->incident && !alert->resolved_ms};
    /* The time tells apart incidents of one number from different stores. */
    int length = snprintf(message.id, sizeof message.id, "%" PRIu64 "-%" PRId64 "-%s",
                          alert->incident, alert->opened_ms, event);
    if (context->reminder && context->repeat_ms)
        snprintf(message.id + length, sizeof message.id - (size_t)length, "-%" PRId64,
                 (context->now_ms - alert->opened_ms) / (int64_t)context->repeat_ms);
    struct text_buffer link = {0};
    text_print(&link, "%s/", context->public_url);
    if (alert->incident)
        text_print(&link, "#/incidents/%" PRIu64, alert->incident);
    struct draft draft = {alert, context, message.id, event, .link = text_string(&link)};
    writers[type](&draft);
    draft.json.text.failed |= link.failed;
    message.body = text_take(&draft.json.text);
    text_free(&link);
    return message;
}
