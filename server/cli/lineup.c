#include "server/cli/lineup.h"

#include <stdlib.h>
#include <string.h>
#include <utlist.h>
#include <wordexp.h>

#include "server/cli/options.h"
#include "server/json/writer.h"

/* Nothing waits on `check` but its user, so a plugin of the command line has time. */
enum { TRY_TIMEOUT_MS = 10 * 1000 };

struct entry {
    struct entry *next;
    struct panel *panel;
    char application[];
};

struct lineup {
    struct config *config;
    const struct config_application *chosen; /* NULL: go by each snapshot's application. */
    struct config_plugin extras[2];
    size_t extra_count;
    wordexp_t words;
    struct json_writer settings;
    struct entry *entries;
};

static const struct config_application *find_listed(const struct config *config, const char *name)
{
    const struct config_application *settings = config_application(config, name);
    return settings && settings->name ? settings : NULL;
}

static bool read_settings(struct lineup *lineup, const char *text)
{
    struct json_error error = {"out of memory"};
    struct json_document *document = json_parse("--settings", text, strlen(text), 0, &error);
    if (document)
        json_write_value(&lineup->settings, NULL, document, json_root(document));
    bool valid = document && !lineup->settings.text.failed;
    if (!valid)
        command_fail("%s", error.message);
    json_free(document);
    return valid;
}

static struct config_plugin *add_extra(struct lineup *lineup, const char *name)
{
    struct config_plugin *plugin = &lineup->extras[lineup->extra_count++];
    *plugin = config_default_plugin(name);
    plugin->settings = lineup->settings.text.data;
    plugin->timeout_ms = TRY_TIMEOUT_MS;
    return plugin;
}

static bool read_extras(struct lineup *lineup, const struct lineup_options *options)
{
    if (!read_settings(lineup, options->settings ? options->settings : "{}"))
        return false;
    if (options->library)
        add_extra(lineup, "plugin")->library = options->library;
    if (!options->program)
        return true;
    if (wordexp(options->program, &lineup->words, WRDE_NOCMD) != 0 || !lineup->words.we_wordc) {
        command_fail("--program takes a program and its arguments; quote any of | & ; < > ( ) { }");
        return false;
    }
    add_extra(lineup, "program")->program =
        (struct config_names){(const char *const *)lineup->words.we_wordv, lineup->words.we_wordc};
    return true;
}

static bool try_plugins(const struct lineup *lineup)
{
    struct text_buffer error = {0};
    struct config_application extras = {.plugins = {lineup->extras, lineup->extra_count}};
    bool started =
        panel_try(&extras, &error) && (lineup->chosen ? panel_try(lineup->chosen, &error)
                                                      : panel_try_config(lineup->config, &error));
    if (!started)
        command_fail("%s", text_string(&error));
    text_free(&error);
    return started;
}

static bool prepare(struct lineup *lineup, const struct lineup_options *options)
{
    struct config_error error;
    if (options->application && !options->config)
        command_fail("--application needs --config FILE");
    else if (options->settings && !options->library && !options->program)
        command_fail("--settings needs --plugin FILE or --program COMMAND");
    else if (!(lineup->config = config_load(options->config, &error)))
        command_fail("%s", error.message);
    else if (options->application &&
             !(lineup->chosen = find_listed(lineup->config, options->application)))
        command_fail("%s does not list the application '%s'", options->config,
                     options->application);
    else
        return read_extras(lineup, options) && try_plugins(lineup);
    return false;
}

struct lineup *lineup_open(const struct lineup_options *options)
{
    struct lineup *lineup = calloc(1, sizeof *lineup);
    if (!lineup)
        command_fail("out of memory");
    else if (prepare(lineup, options))
        return lineup;
    lineup_close(lineup);
    return NULL;
}

/* Falling back on the defaults must not silently leave out the detectors that were to be tried. */
static const struct config_application *settings_for(const struct lineup *lineup, const char *name)
{
    const struct config *config = lineup->config;
    if (lineup->chosen)
        return lineup->chosen;
    if (!*name && config->applications.count == 1)
        return config->applications.items;
    const struct config_application *settings = config_application(config, name);
    if (!*name && config->applications.count > 1)
        command_fail("the snapshot names no application; choose one with --application");
    else if (!settings)
        command_fail("the config does not admit '%s'; choose one with --application", name);
    else
        return settings;
    return NULL;
}

static bool is_named(const struct config_application *settings, const char *name)
{
    bool named = false;
    for (size_t i = 0; i < settings->rules.count; i++)
        named |= strcmp(settings->rules.items[i].name, name) == 0;
    for (size_t i = 0; i < settings->plugins.count; i++)
        named |= strcmp(settings->plugins.items[i].name, name) == 0;
    return named;
}

static struct panel *make_panel(const struct lineup *lineup, struct config_application settings)
{
    struct config_plugin plugins[CONFIG_MOST_PLUGINS];
    size_t count = settings.plugins.count;
    for (size_t i = 0; i < count; i++)
        plugins[i] = settings.plugins.items[i];
    for (size_t i = 0; i < lineup->extra_count; i++) {
        const char *name = lineup->extras[i].name;
        if (count == CONFIG_MOST_PLUGINS || is_named(&settings, name)) {
            command_fail("--%s: the config has %s already", name,
                         count == CONFIG_MOST_PLUGINS ? "the most plugins allowed"
                                                      : "a detector of this name");
            return NULL;
        }
        plugins[count++] = lineup->extras[i];
    }
    settings.plugins = (struct config_plugins){plugins, count};
    struct panel *panel = panel_new(&settings, PLUGIN_HISTORY);
    if (!panel)
        command_fail("out of memory");
    return panel;
}

static struct panel *panel_for(struct lineup *lineup, const char *name)
{
    const struct config_application *settings = settings_for(lineup, name);
    if (!settings)
        return NULL;
    /* Only plugins have state. Without any, all that take the same settings can share. */
    if (!settings->plugins.count && !lineup->extra_count)
        name = settings->name ? settings->name : "";
    uint64_t count = 0;
    for (struct entry *entry = lineup->entries; entry; entry = entry->next, count++)
        if (strcmp(entry->application, name) == 0)
            return entry->panel;
    size_t size = strlen(name) + 1;
    struct entry *entry = malloc(sizeof *entry + size);
    if (!entry || count > lineup->config->limits.applications) {
        command_fail("%s", entry ? "more applications than limits.applications" : "out of memory");
    } else if ((entry->panel = make_panel(lineup, *settings))) {
        memcpy(entry->application, name, size);
        LL_PREPEND(lineup->entries, entry);
        return entry->panel;
    }
    free(entry);
    return NULL;
}

struct judgement *lineup_judge(struct lineup *lineup, const still_snapshot *snapshot)
{
    struct panel *panel = panel_for(lineup, still_text(snapshot, snapshot->application));
    struct judgement *judgement = panel ? panel_judge(panel, snapshot) : NULL;
    if (panel && !judgement)
        command_fail("out of memory");
    return judgement;
}

void lineup_close(struct lineup *lineup)
{
    if (!lineup)
        return;
    while (lineup->entries) {
        struct entry *entry = lineup->entries;
        lineup->entries = entry->next;
        panel_free(entry->panel);
        free(entry);
    }
    wordfree(&lineup->words);
    text_free(&lineup->settings.text);
    config_free(lineup->config);
    free(lineup);
}
