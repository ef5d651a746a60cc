/*
 * A detector in a process of its own, which is started when first asked, and again after a failure
 * and a back-off. One thread must do all the asking, and outlive the plugin.
 */
#ifndef SERVER_PLUGIN_PLUGIN_H
#define SERVER_PLUGIN_PLUGIN_H

#include "server/config/config.h"
#include "server/json/buffer.h"
#include "server/judge/judge.h"

/* What measures a back-off. History is read faster than it happened, so there snapshots do. */
enum plugin_pace { PLUGIN_LIVE, PLUGIN_HISTORY };

struct plugin;

/* Starts nothing and borrows nothing. NULL if out of memory. */
struct plugin *plugin_new(const struct config_plugin *config, enum plugin_pace pace);
/* If `wanted` would run the same files with the same settings, takes on its time limit and its
 * alarm flag, and returns true. */
bool plugin_adopt(struct plugin *plugin, const struct plugin *wanted);
/* It may wait PLUGIN_FAREWELL_MS for a process. NULL is fine. */
void plugin_free(struct plugin *plugin);

/* Asks all at once, and waits until each has answered, failed or used up its time. */
void plugins_ask(struct plugin *const *plugins, size_t count, const still_snapshot *snapshot);
/* A detector that repeats the latest answer, or says `unknown` with the reason for there being
 * none. It is good as long as the plugin is. */
struct judge_detector plugin_detector(struct plugin *plugin, const char *name);

/* Starts the plugin and stops it again. If it is refused, adds the reason to `error`. It blocks. */
bool plugin_try(const struct config_plugin *config, struct text_buffer *error);

#endif
