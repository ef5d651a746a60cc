/* The config's keys for TLS and tokens. A token is read when the config is, and only its digest is
 * kept. */
#ifndef SERVER_CONFIG_CREDENTIALS_H
#define SERVER_CONFIG_CREDENTIALS_H

#include "server/config/fields.h"

extern const struct field tls_fields[];
extern const struct field token_fields[];

field_reader field_secret;       /* const char *, from {"file": PATH} or {"environment": NAME} */
field_reader field_store;        /* const char *, a database's URL or such a secret */
field_reader field_tls;          /* struct config_tls */
field_reader field_tokens;       /* struct config_tokens */
field_reader field_host_names;   /* struct config_names */
field_reader field_regular_path; /* As field_path, but not a pipe or a terminal */

#endif
