#include "server/config/detectors.h"

#include <string.h>

#include "detectors/rules/rule.h"
#include "server/config/units.h"
#include "server/json/writer.h"

/* Settings travel in one environment variable, which Linux limits to twice this. */
enum { SETTINGS_BYTES = 64 * 1024 };

static const char *keep(struct reading *reading, const cJSON *place, const char *text,
                        size_t length)
{
    char *copy = reading_allocate(reading, place, length + 1, 1);
    return copy ? memcpy(copy, text, length) : NULL;
}

static bool read_json(struct reading *reading, const struct field *field, const cJSON *value,
                      void *target)
{
    (void)field;
    struct json_writer writer = {0};
    json_write_value(&writer, NULL, reading->document, value);
    if (writer.text.failed || writer.text.length > SETTINGS_BYTES)
        json_fail(reading->document, value, "must be at most %s",
                  units_format(UNITS_SIZE, SETTINGS_BYTES).text);
    else
        *(const char **)target = keep(reading, value, writer.text.data, writer.text.length);
    text_free(&writer.text);
    return !json_failed(reading->document, NULL);
}

static const char *read_name(struct reading *reading, const cJSON *entry)
{
    bool taken = strcmp(entry->string, "rounds") == 0;
    for (size_t i = 0; i < config_built_in_detectors.count; i++)
        taken |= strcmp(entry->string, config_built_in_detectors.items[i]) == 0;
    if (!taken)
        return reading_name(reading, entry, entry->string);
    json_fail(reading->document, entry, "this name is Stillpoint's own; choose another");
    return NULL;
}

static bool read_rule(struct reading *reading, const cJSON *entry, struct config_rule *target)
{
    target->name = read_name(reading, entry);
    if (!target->name || !read_json(reading, NULL, entry, &target->json))
        return false;
    char error[400];
    struct rule *rule = rule_read(target->json, error, sizeof error);
    if (!rule)
        return json_fail(reading->document, entry, "%s", error);
    target->needs_members = rule_needs_members(rule);
    rule_free(rule);
    return true;
}

bool field_rules(struct reading *reading, const struct field *field, const cJSON *value,
                 void *target)
{
    (void)field;
    if (!json_object(reading->document, value))
        return false;
    struct config_rule *items =
        reading_allocate(reading, value, (size_t)cJSON_GetArraySize(value), sizeof *items);
    if (!items)
        return false;
    size_t count = 0;
    for (const cJSON *entry = value->child; entry; entry = entry->next)
        if (!read_rule(reading, entry, &items[count++]))
            return false;
    *(struct config_rules *)target = (struct config_rules){items, count};
    return true;
}

static bool read_program(struct reading *reading, const struct field *field, const cJSON *value,
                         void *target)
{
    if (!cJSON_IsArray(value) || !value->child)
        return json_fail(reading->document, value,
                         "expected a list of words, such as [\"python3\", \"detector.py\"]");
    const char **words =
        reading_allocate(reading, value, (size_t)cJSON_GetArraySize(value), sizeof *words);
    if (!words)
        return false;
    size_t count = 0;
    for (const cJSON *item = value->child; item; item = item->next)
        if (!field_text(reading, field, item, &words[count++]))
            return false;
    *(struct config_names *)target = (struct config_names){words, count};
    return true;
}

static bool read_alarm(struct reading *reading, const struct field *field, const cJSON *value,
                       void *target)
{
    bool alarm = true;
    bool valid = field_flag(reading, field, value, &alarm);
    *(enum config_alarm *)target = alarm ? CONFIG_ALARM_YES : CONFIG_ALARM_NO;
    return valid;
}

#define AT(member) .offset = offsetof(struct config_plugin, member)

const struct field plugin_fields[] = {
    {"library", field_text, AT(library)},
    {"program", read_program, AT(program)},
    {"settings", read_json, AT(settings)},
    {"timeout", field_duration, AT(timeout_ms), 1, UNITS_MINUTE},
    {"alarm", read_alarm, AT(alarm)},
    {0},
};

static bool read_plugin(struct reading *reading, const cJSON *entry, struct config_plugin *plugin)
{
    const char *slash = strrchr(reading->path, '/');
    *plugin = config_default_plugin(read_name(reading, entry));
    if (slash)
        plugin->folder = keep(reading, entry, reading->path, (size_t)(slash + 1 - reading->path));
    if (!plugin->name || !plugin->folder || !fields_read(reading, plugin_fields, entry, plugin))
        return false;
    return !plugin->library != !plugin->program.count ||
           json_fail(reading->document, entry, "give either \"library\" or \"program\"");
}

bool field_plugins(struct reading *reading, const struct field *field, const cJSON *value,
                   void *target)
{
    (void)field;
    if (!json_object(reading->document, value))
        return false;
    size_t count = (size_t)cJSON_GetArraySize(value);
    if (count > CONFIG_MOST_PLUGINS)
        return json_fail(reading->document, value, "more than %d plugins", CONFIG_MOST_PLUGINS);
    struct config_plugin *items = reading_allocate(reading, value, count, sizeof *items);
    if (!items)
        return false;
    *(struct config_plugins *)target = (struct config_plugins){items, count};
    for (const cJSON *entry = value->child; entry; entry = entry->next)
        if (!read_plugin(reading, entry, items++))
            return false;
    return true;
}

bool detectors_check(struct reading *reading, const cJSON *object,
                     const struct config_application *application)
{
    for (size_t i = 0; i < application->rules.count; i++) {
        const struct config_rule *rule = &application->rules.items[i];
        const cJSON *entry = json_member(json_member(object, "rules"), rule->name);
        const cJSON *place = entry ? entry : object;
        if (rule->needs_members && !application->members.least && !application->members.names.count)
            return json_fail(reading->document, place,
                             "the rule \"%s\" needs \"members\" (their names, or how many), or a "
                             "round taken before all have joined would show a false sum; only a "
                             "\"nonnegative\" sum with no \"min\" can do without",
                             rule->name);
        for (size_t j = 0; j < application->plugins.count; j++)
            if (strcmp(rule->name, application->plugins.items[j].name) == 0)
                return json_fail(reading->document, place,
                                 "a rule and a plugin are both named \"%s\"", rule->name);
    }
    return true;
}
