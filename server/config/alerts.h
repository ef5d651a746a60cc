/* The config's "alerts" section and "public_url". docs/alerts.md describes them. */
#ifndef SERVER_CONFIG_ALERTS_H
#define SERVER_CONFIG_ALERTS_H

#include "server/config/fields.h"

extern const struct field alert_fields[];

field_reader field_public_url; /* const char *, with no slash at its end */

#endif
