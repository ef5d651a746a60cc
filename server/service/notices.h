/* Connects an application's herald to its agents. Between the two calls the herald is a worker's.
 */
#ifndef SERVER_SERVICE_NOTICES_H
#define SERVER_SERVICE_NOTICES_H

#include "server/service/application.h"

/* Before a snapshot is judged: tells the herald who listens. */
void notices_prepare(struct application *application);
/* After: sends what it has composed. */
void notices_send(struct application *application);

#endif
