#include "server/config/alerts.h"

#include <stdlib.h>
#include <string.h>

#include "server/config/credentials.h"
#include "server/config/units.h"

enum { MOST_RECEIVERS = 64, MOST_QUEUED = 10000 };

const char *const config_receiver_types[] = {
    [CONFIG_RECEIVER_ALERTMANAGER] = "alertmanager",
    [CONFIG_RECEIVER_WEBHOOK] = "webhook",
    [CONFIG_RECEIVER_SLACK] = "slack",
    [CONFIG_RECEIVER_COMMAND] = "command",
    [CONFIG_RECEIVER_LOG] = "log",
    NULL,
};

const struct config_receiver *config_receiver(const struct config *config, const char *name)
{
    for (size_t i = 0; i < config->alerts.receivers.count; i++)
        if (strcmp(config->alerts.receivers.items[i].name, name) == 0)
            return &config->alerts.receivers.items[i];
    return NULL;
}

static bool admits(const struct config_names *names, const char *name)
{
    for (size_t i = 0; i < names->count; i++)
        if (strcmp(names->items[i], name) == 0)
            return true;
    return names->count == 0;
}

bool config_routes(const struct config_receiver *receiver, const char *application,
                   const char *detector)
{
    return admits(&receiver->applications, application) && admits(&receiver->detectors, detector);
}

static bool defines(const struct config_application *application, const char *detector)
{
    for (size_t i = 0; i < application->rules.count; i++)
        if (strcmp(application->rules.items[i].name, detector) == 0)
            return true;
    for (size_t i = 0; i < application->plugins.count; i++)
        if (strcmp(application->plugins.items[i].name, detector) == 0)
            return true;
    return false;
}

bool config_may_alert(const struct config *config, const char *detector)
{
    for (size_t i = 0; i < config->applications.count; i++)
        if (defines(&config->applications.items[i], detector))
            return true;
    return defines(&config->defaults, detector) || admits(&config_built_in_detectors, detector) ||
           strcmp(detector, "rounds") == 0;
}

static bool is_url(const char *text, const char *forbidden)
{
    for (const char *it = text; *it; it++)
        if (*it <= ' ' || *it > '~' || strchr(forbidden, *it))
            return false;
    const char *host = strncmp(text, "http://", strlen("http://")) == 0     ? text + 7
                       : strncmp(text, "https://", strlen("https://")) == 0 ? text + 8
                                                                            : "";
    return *host && *host != '/';
}

bool field_public_url(struct reading *reading, const struct field *field, const cJSON *value,
                      void *target)
{
    if (!field_text(reading, field, value, target))
        return false;
    char *url = *(char **)target;
    if (!is_url(url, "?#@<>|\""))
        return json_fail(reading->document, value,
                         "expected a URL such as \"https://stillpoint.example.com\"");
    for (char *last = url + strlen(url) - 1; *last == '/'; last--)
        *last = '\0';
    return true;
}

static bool read_url(struct reading *reading, const struct field *field, const cJSON *value,
                     void *target)
{
    struct config_receiver *receiver = target;
    bool plain = cJSON_IsString(value) && receiver->type != CONFIG_RECEIVER_SLACK;
    return (plain ? field_text : field_secret)(reading, field, value, &receiver->url) &&
           (is_url(receiver->url, "") ||
            json_fail(reading->document, value,
                      "expected a URL that starts with https:// or http://, with no spaces"));
}

static bool read_type(struct reading *reading, const struct field *field, const cJSON *value,
                      void *target)
{
    (void)field;
    struct config_receiver *receiver = target;
    receiver->type =
        (enum config_receiver_type)json_choice(reading->document, value, config_receiver_types, 0);
    if (receiver->type == CONFIG_RECEIVER_ALERTMANAGER)
        receiver->repeat_ms = UNITS_MINUTE;
    return !json_failed(reading->document, NULL);
}

static bool read_command(struct reading *reading, const struct field *field, const cJSON *value,
                         void *target)
{
    struct config_receiver *receiver = target;
    if (!cJSON_IsArray(value) || !value->child)
        return json_fail(reading->document, value,
                         "expected a program and its arguments, such as [\"./page\", \"--now\"]");
    const char **words =
        reading_allocate(reading, value, (size_t)cJSON_GetArraySize(value), sizeof *words);
    if (!words)
        return false;
    receiver->command.items = words;
    for (const cJSON *item = value->child; item; item = item->next) {
        const char **word = &words[receiver->command.count++];
        *word = "";
        if ((word == words || !cJSON_IsString(item) || *item->valuestring) &&
            !field_text(reading, field, item, word))
            return false;
    }
    return field_path(reading, field, &(cJSON){.type = cJSON_String, .valuestring = "."},
                      &receiver->folder);
}

static bool read_filter(struct reading *reading, const struct field *field, const cJSON *value,
                        void *target)
{
    return field_names(reading, field, value, target) &&
           (value->child || json_fail(reading->document, value,
                                      "nothing would match; leave the key out to match all"));
}

/* A slip here would lose alerts, and nobody would notice. */
static bool read_detectors(struct reading *reading, const struct field *field, const cJSON *value,
                           void *target)
{
    if (!read_filter(reading, field, value, target))
        return false;
    for (const cJSON *item = value->child; item; item = item->next)
        if (!config_may_alert(reading->config, item->valuestring))
            return json_fail(reading->document, item, "unknown detector \"%.100s\"",
                             item->valuestring);
    return true;
}

#define AT(member) .offset = offsetof(struct config_receiver, member)

static const struct field receiver_fields[] = {
    {"type", .read = read_type},
    {"url", .read = read_url},
    {"secret", field_secret, AT(secret)},
    {"token", field_secret, AT(token)},
    {"ca", field_regular_path, AT(ca)},
    {"allow_http", field_flag, AT(allow_http)},
    {"command", .read = read_command},
    {"applications", read_filter, AT(applications)},
    {"detectors", read_detectors, AT(detectors)},
    {"timeout", field_duration, AT(timeout_ms), 1, UNITS_MINUTE},
    {"repeat", field_duration, AT(repeat_ms), 0, 7 * UNITS_DAY},
    {0},
};

static bool check_receiver(struct json_document *document, const cJSON *entry,
                           const struct config_receiver *receiver)
{
    enum config_receiver_type type = receiver->type;
    bool http = type != CONFIG_RECEIVER_COMMAND && type != CONFIG_RECEIVER_LOG;
    const struct {
        const char *key;
        bool allowed, required;
    } keys[] = {
        {"url", http, http},
        {"command", type == CONFIG_RECEIVER_COMMAND, type == CONFIG_RECEIVER_COMMAND},
        {"secret", type == CONFIG_RECEIVER_WEBHOOK, false},
        {"token", http, false},
        {"ca", http, false},
        {"allow_http", http, false},
    };
    for (size_t i = 0; i < sizeof keys / sizeof *keys; i++) {
        const cJSON *value = json_member(entry, keys[i].key);
        if (value && !keys[i].allowed)
            json_fail(document, value, "a receiver of type \"%s\" does not take this key",
                      config_receiver_types[type]);
        if (keys[i].required)
            json_require(document, entry, keys[i].key);
    }
    if (type == CONFIG_RECEIVER_ALERTMANAGER && !receiver->repeat_ms)
        json_fail(document, json_member(entry, "repeat"),
                  "Alertmanager forgets an alert that is not repeated");
    return !json_failed(document, NULL);
}

static bool read_receivers(struct reading *reading, const struct field *field, const cJSON *value,
                           void *target)
{
    struct json_document *document = reading->document;
    if (!json_object(document, value))
        return false;
    size_t count = (size_t)cJSON_GetArraySize(value);
    if (count > MOST_RECEIVERS)
        return json_fail(document, value, "at most %d receivers", MOST_RECEIVERS);
    struct config_receiver *items = reading_allocate(reading, value, count, sizeof *items);
    if (!items)
        return false;
    if (count)
        *(struct config_receivers *)target = (struct config_receivers){items, count};
    for (const cJSON *entry = value->child; entry; entry = entry->next, items++) {
        items->timeout_ms = 10 * UNITS_SECOND;
        items->name = reading_name(reading, entry, entry->string);
        if (!items->name || !json_object(document, entry) ||
            !json_require(document, entry, "type") ||
            !fields_read(reading, field->fields, entry, items) ||
            !check_receiver(document, entry, items))
            return false;
    }
    return true;
}

const struct field alert_fields[] = {
    {"queue", field_count, offsetof(struct config_alerts, queue), .minimum = 2, MOST_QUEUED},
    {"retry", field_duration, offsetof(struct config_alerts, retry_ms), .minimum = 1, UNITS_HOUR},
    {"receivers", read_receivers, offsetof(struct config_alerts, receivers),
     .fields = receiver_fields, .by_name = true},
    {0},
};
