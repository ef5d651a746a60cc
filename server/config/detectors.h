/* The keys that add detectors to an application: `rules` and `plugins`. */
#ifndef SERVER_CONFIG_DETECTORS_H
#define SERVER_CONFIG_DETECTORS_H

#include "server/config/fields.h"

field_reader field_rules;   /* struct config_rules */
field_reader field_plugins; /* struct config_plugins */
extern const struct field plugin_fields[];

/* What must hold between these keys and the application's others. */
bool detectors_check(struct reading *reading, const cJSON *object,
                     const struct config_application *application);

#endif
