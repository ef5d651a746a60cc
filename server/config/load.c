/* The keys of the config file, and the rules that hold between them. */
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "agents/wire/limits.h"
#include "server/audit/notation.h"
#include "server/config/alerts.h"
#include "server/config/credentials.h"
#include "server/config/detectors.h"
#include "server/config/fields.h"
#include "server/config/memory.h"
#include "server/config/suggestion.h"
#include "server/config/units.h"

/* Bounds that keep later arithmetic, in microseconds or in SQLite's integers, from overflowing. */
#define LONGEST_TIMER (365 * UNITS_DAY)
#define LONGEST_AGE (36500 * UNITS_DAY)
#define LARGEST_COUNT UINT64_C(1000000000)
#define LARGEST_SIZE (1024 * UNITS_TERABYTE)

static bool read_expected(struct reading *reading, const struct field *field, const cJSON *value,
                          void *target)
{
    (void)field;
    struct config_total *total = target;
    total->has_expected = true;
    total->expected = json_amount(reading->document, value, 0);
    return !json_failed(reading->document, NULL);
}

/* A zeroed item for each member of an object. */
static void *allocate_entries(struct reading *reading, const cJSON *object, size_t size)
{
    if (!json_object(reading->document, object))
        return NULL;
    return reading_allocate(reading, object, (size_t)cJSON_GetArraySize(object), size);
}

static bool read_totals(struct reading *reading, const struct field *field, const cJSON *value,
                        void *target)
{
    struct config_total *items = allocate_entries(reading, value, sizeof *items);
    if (!items)
        return false;
    size_t count = 0;
    for (const cJSON *entry = value->child; entry; entry = entry->next) {
        struct config_total *total = &items[count++];
        if (!cJSON_IsObject(entry))
            return json_fail(reading->document, entry,
                             "expected an object such as {\"expected\": \"1000\"}");
        total->name = reading_name(reading, entry, entry->string);
        if (!total->name || !fields_read(reading, field->fields, entry, total))
            return false;
    }
    *(struct config_totals *)target = (struct config_totals){items, count};
    return true;
}

static bool read_members(struct reading *reading, const struct field *field, const cJSON *value,
                         void *target)
{
    struct config_members *members = target;
    *members = (struct config_members){0};
    uint64_t count;
    if (cJSON_IsNumber(value) ||
        (cJSON_IsString(value) && units_parse(UNITS_COUNT, value->valuestring, &count)))
        return field_count(reading, field, value, &members->least);
    if (!cJSON_IsArray(value))
        return json_fail(reading->document, value,
                         "expected a list of process names, or the least number of processes");
    if (!field_names(reading, field, value, &members->names))
        return false;
    for (const cJSON *item = value->child; item; item = item->next)
        if (strchr(item->valuestring, '/'))
            return json_fail(reading->document, item, "a process name cannot contain \"/\"");
    return true;
}

static bool check_detector(struct reading *reading, const cJSON *item)
{
    struct suggestion suggestion = {.typed = item->valuestring};
    for (size_t i = 0; i < config_built_in_detectors.count; i++) {
        if (strcmp(config_built_in_detectors.items[i], item->valuestring) == 0)
            return true;
        suggestion_consider(&suggestion, config_built_in_detectors.items[i]);
    }
    if (suggestion.best)
        return json_fail(reading->document, item, "unknown detector \"%s\"; did you mean \"%s\"?",
                         item->valuestring, suggestion.best);
    return json_fail(reading->document, item,
                     "unknown detector \"%.100s\"; built in are deadlock, termination, garbage "
                     "and totals, and your own go under \"rules\" or \"plugins\"",
                     item->valuestring);
}

static bool read_detectors(struct reading *reading, const struct field *field, const cJSON *value,
                           void *target)
{
    if (!field_names(reading, field, value, target))
        return false;
    for (const cJSON *item = value->child; item; item = item->next)
        if (!check_detector(reading, item))
            return false;
    return true;
}

/* Where to report a fault in a key that the object may have inherited. */
static const cJSON *place_of(const cJSON *object, const char *key)
{
    const cJSON *member = json_member(object, key);
    return member ? member : object;
}

static bool lists(const struct config_names *names, const char *name)
{
    for (size_t i = 0; i < names->count; i++)
        if (strcmp(names->items[i], name) == 0)
            return true;
    return false;
}

static bool check_application(struct reading *reading, const cJSON *object,
                              const struct config_application *application)
{
    struct json_document *document = reading->document;
    uint64_t members = application->members.least + application->members.names.count;
    if (members > reading->config->limits.members)
        return json_fail(document, place_of(object, "members"),
                         "more members than limits.members, which is %" PRIu64,
                         reading->config->limits.members);
    if (application->grace_ms >= application->report_timeout_ms)
        return json_fail(document, place_of(place_of(object, "grace"), "report_timeout"),
                         "\"grace\" (%s) must be less than \"report_timeout\" (%s), or a process "
                         "that waits it out would count as missing",
                         units_format(UNITS_DURATION, application->grace_ms).text,
                         units_format(UNITS_DURATION, application->report_timeout_ms).text);
    for (size_t i = 0; i < application->totals.count; i++) {
        const struct config_total *total = &application->totals.items[i];
        const cJSON *place = place_of(place_of(object, "totals"), total->name);
        if (total->has_expected && members == 0)
            return json_fail(document, place,
                             "an expected total needs \"members\" (their names, or how many): a "
                             "round taken before all have joined would show a false drift");
        if (total->has_expected && !lists(&application->detectors, "totals"))
            return json_fail(document, place,
                             "nothing would check the expected total; add \"totals\" to "
                             "\"detectors\"");
    }
    return detectors_check(reading, object, application);
}

static bool read_defaults(struct reading *reading, const struct field *field, const cJSON *value,
                          void *target)
{
    /* Defaults that no application takes as they stand need not be complete. */
    return field_object(reading, field, value, target) &&
           (!reading->config->admit_unlisted || check_application(reading, value, target));
}

static bool read_applications(struct reading *reading, const struct field *field,
                              const cJSON *value, void *target)
{
    struct config_application *items = allocate_entries(reading, value, sizeof *items);
    if (!items)
        return false;
    size_t count = 0;
    for (const cJSON *entry = value->child; entry; entry = entry->next) {
        if (count == reading->config->limits.applications)
            return json_fail(reading->document, entry,
                             "more applications than limits.applications, which is %zu", count);
        struct config_application *application = &items[count++];
        *application = reading->config->defaults;
        application->name = reading_name(reading, entry, entry->string);
        if (!application->name || !fields_read(reading, field->fields, entry, application) ||
            !check_application(reading, entry, application))
            return false;
    }
    *(struct config_applications *)target = (struct config_applications){items, count};
    return true;
}

#define AT(type, member) .offset = offsetof(struct type, member)

static const struct field total_fields[] = {
    {"expected", .read = read_expected},
    {"unit", field_text, AT(config_total, unit)},
    {"scale", field_count, AT(config_total, scale), 0, AUDIT_LARGEST_SCALE},
    {0},
};

static const struct field application_fields[] = {
    {"interval", field_duration, AT(config_application, interval_ms), 0, LONGEST_TIMER},
    {"min_gap", field_duration, AT(config_application, min_gap_ms), 0, LONGEST_TIMER},
    {"report_timeout", field_duration, AT(config_application, report_timeout_ms), 1, UNITS_HOUR},
    {"grace", field_duration, AT(config_application, grace_ms), 0, UNITS_HOUR},
    {"suspicion", field_duration, AT(config_application, suspicion_ms), 0, UNITS_DAY},
    {"unknown_after", field_duration, AT(config_application, unknown_after_ms), 0, LONGEST_TIMER},
    {"victims", field_flag, AT(config_application, victims)},
    {"victim_patience", field_duration, AT(config_application, victim_patience_ms), 1, UNITS_DAY},
    {"members", read_members, AT(config_application, members), 0, LARGEST_COUNT},
    {"totals", read_totals, AT(config_application, totals), .fields = total_fields,
     .by_name = true},
    {"detectors", read_detectors, AT(config_application, detectors)},
    {"rules", field_rules, AT(config_application, rules)},
    {"plugins", field_plugins, AT(config_application, plugins), .fields = plugin_fields,
     .by_name = true},
    {0},
};

static const struct field retention_fields[] = {
    {"snapshots", field_count, AT(config_retention, snapshots), 1, LARGEST_COUNT},
    {"age", field_duration, AT(config_retention, age_ms), UNITS_SECOND, LONGEST_AGE},
    {"bytes", field_size, AT(config_retention, bytes), UNITS_KILOBYTE, LARGEST_SIZE},
    {0},
};

static const struct field limit_fields[] = {
    {"connections", field_count, AT(config_limits, connections), 1, LARGEST_COUNT},
    {"applications", field_count, AT(config_limits, applications), 1, LARGEST_COUNT},
    {"members", field_count, AT(config_limits, members), 1, LARGEST_COUNT},
    {"report_bytes", field_size, AT(config_limits, report_bytes), LIMIT_HANDSHAKE_BYTES,
     LIMIT_FRAME_BYTES},
    {"handshake_timeout", field_duration, AT(config_limits, handshake_ms), 1, UNITS_HOUR},
    {"http_rate", field_count, AT(config_limits, http_rate), 1, LARGEST_COUNT},
    {0},
};

/* Each row may depend on those above it, whatever their order in the file. */
static const struct field top_fields[] = {
    {"listen", field_address, AT(config, listen)},
    {"http", field_address, AT(config, http)},
    {"data", field_path, AT(config, data)},
    {"store", field_store, AT(config, store)},
    {"advertise", field_address, AT(config, advertise)},
    {"advertise_http", field_address, AT(config, advertise_http)},
    {"lease", field_duration, AT(config, lease_ms), UNITS_SECOND / 2, UNITS_MINUTE},
    {"tls", field_tls, AT(config, tls), .fields = tls_fields},
    {"tokens", field_tokens, AT(config, tokens), .fields = token_fields, .by_name = true},
    {"public_names", field_host_names, AT(config, public_names)},
    {"retention", field_object, AT(config, retention), .fields = retention_fields},
    {"limits", field_object, AT(config, limits), .fields = limit_fields},
    {"admit_unlisted", field_flag, AT(config, admit_unlisted)},
    {"defaults", read_defaults, AT(config, defaults), .fields = application_fields},
    {"applications", read_applications, AT(config, applications), .fields = application_fields,
     .by_name = true},
    {"public_url", field_public_url, AT(config, public_url)},
    {"alerts", field_object, AT(config, alerts), .fields = alert_fields},
    {0},
};

static bool read_file(struct config *config, const char *path, struct json_error *error)
{
    struct reading reading = {json_load(path, JSON_COMMENTS, error), config, path, top_fields};
    if (!reading.document)
        return false;
    fields_read(&reading, top_fields, json_root(reading.document), config);
    bool failed = json_failed(reading.document, error);
    json_free(reading.document);
    return !failed;
}

struct config *config_load(const char *path, struct config_error *error)
{
    struct json_error fault = {"out of memory"};
    struct config *config = config_new();
    if (config && (!path || read_file(config, path, &fault)))
        return config;
    snprintf(error->message, sizeof error->message, "%s", fault.message);
    config_free(config);
    return NULL;
}
