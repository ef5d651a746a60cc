/* All the detectors of one application, ready to run: the built-in ones, its rules and its plugins.
 * A panel borrows nothing from the config. */
#ifndef SERVER_PLUGIN_PANEL_H
#define SERVER_PLUGIN_PANEL_H

#include "server/plugin/plugin.h"

struct panel {
    struct judge_detector *detectors; /* Each has a name. Plugins come last. */
    size_t count;
    struct plugin *plugins[CONFIG_MOST_PLUGINS];
    size_t plugin_count;
};

/* Starts no process. NULL if out of memory. */
struct panel *panel_new(const struct config_application *settings, enum plugin_pace pace);
/* Takes over those plugins of `old` that have not changed, with their processes. After that `old`
 * can only be freed. */
void panel_inherit(struct panel *panel, struct panel *old);
/* As judge_run(). It waits for the plugins, so it needs a thread as plugin.h describes. */
struct judgement *panel_judge(struct panel *panel, const still_snapshot *snapshot);
/* It waits for the plugins to exit. NULL is fine. */
void panel_free(struct panel *panel);

/* Tries each plugin, and adds the first refusal to `error`. They block. */
bool panel_try(const struct config_application *settings, struct text_buffer *error);
bool panel_try_config(const struct config *config, struct text_buffer *error);

#endif
