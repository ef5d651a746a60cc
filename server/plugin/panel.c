#include "server/plugin/panel.h"

#include <stdlib.h>
#include <string.h>

#include "detectors/rules/rule.h"

/* A detector that was added is the panel's to free, even if this fails. */
static bool add(struct panel *panel, struct judge_detector detector)
{
    detector.name = strdup(detector.name);
    panel->detectors[panel->count++] = detector;
    return detector.name != NULL;
}

static bool fill(struct panel *panel, const struct config_application *settings,
                 enum plugin_pace pace)
{
    for (size_t i = 0; i < settings->detectors.count; i++) {
        const char *name = settings->detectors.items[i];
        if (!add(panel, (struct judge_detector){judge_find_builtin(name), NULL, name}))
            return false;
    }
    for (size_t i = 0; i < settings->rules.count; i++) {
        const struct config_rule *rule = &settings->rules.items[i];
        struct judge_detector detector = {&rule_detector, NULL, rule->name};
        char error[1]; /* The config has checked the rule, so only memory can be lacking. */
        if (!rule_detector.open(rule->json, &detector.state, error, sizeof error) ||
            !add(panel, detector))
            return false;
    }
    for (size_t i = 0; i < settings->plugins.count; i++) {
        struct plugin *plugin = plugin_new(&settings->plugins.items[i], pace);
        if (!plugin)
            return false;
        panel->plugins[panel->plugin_count++] = plugin;
        if (!add(panel, plugin_detector(plugin, settings->plugins.items[i].name)))
            return false;
    }
    return true;
}

struct panel *panel_new(const struct config_application *settings, enum plugin_pace pace)
{
    struct panel *panel = calloc(1, sizeof *panel);
    if (!panel)
        return NULL;
    size_t count = settings->detectors.count + settings->rules.count + settings->plugins.count;
    panel->detectors = calloc(count + 1, sizeof *panel->detectors);
    if (panel->detectors && fill(panel, settings, pace))
        return panel;
    panel_free(panel);
    return NULL;
}

static struct judge_detector *seat_of(const struct panel *panel, size_t plugin)
{
    return &panel->detectors[panel->count - panel->plugin_count + plugin];
}

void panel_inherit(struct panel *panel, struct panel *old)
{
    for (size_t i = 0; i < panel->plugin_count; i++)
        for (size_t j = 0; j < old->plugin_count; j++) {
            struct judge_detector *seat = seat_of(panel, i);
            struct plugin *fresh = panel->plugins[i], *running = old->plugins[j];
            if (strcmp(seat->name, seat_of(old, j)->name) != 0 || !plugin_adopt(running, fresh))
                continue;
            panel->plugins[i] = running;
            old->plugins[j] = fresh;
            *seat = plugin_detector(running, seat->name);
        }
}

struct judgement *panel_judge(struct panel *panel, const still_snapshot *snapshot)
{
    if (panel->plugin_count)
        plugins_ask(panel->plugins, panel->plugin_count, snapshot);
    return judge_run(panel->detectors, panel->count, snapshot);
}

void panel_free(struct panel *panel)
{
    if (!panel)
        return;
    for (size_t i = 0; i < panel->count; i++) {
        if (panel->detectors[i].table == &rule_detector)
            rule_detector.close(panel->detectors[i].state);
        free((void *)panel->detectors[i].name);
    }
    for (size_t i = 0; i < panel->plugin_count; i++)
        plugin_free(panel->plugins[i]);
    free(panel->detectors);
    free(panel);
}

bool panel_try(const struct config_application *settings, struct text_buffer *error)
{
    for (size_t i = 0; i < settings->plugins.count; i++)
        if (!plugin_try(&settings->plugins.items[i], error)) {
            if (settings->name)
                text_print(error, " (in the application \"%s\")", settings->name);
            return false;
        }
    return true;
}

bool panel_try_config(const struct config *config, struct text_buffer *error)
{
    if (!panel_try(&config->defaults, error))
        return false;
    for (size_t i = 0; i < config->applications.count; i++) {
        const struct config_application *settings = &config->applications.items[i];
        if (settings->plugins.items != config->defaults.plugins.items &&
            !panel_try(settings, error))
            return false;
    }
    return true;
}
