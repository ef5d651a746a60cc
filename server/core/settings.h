/* The coordinator's own copy of its settings. */
#ifndef SERVER_CORE_SETTINGS_H
#define SERVER_CORE_SETTINGS_H

#include "server/core/state.h"

void settings_adopt(struct coordinator *coordinator, const struct coordinator_settings *settings);
void settings_release(struct coordinator_settings *settings);
bool settings_expect_member(const struct coordinator_settings *settings, const char *name);

#endif
