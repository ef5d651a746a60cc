/*
 * Taking an application off a running server. It leaves the service's list at once, and its agents
 * are told to ask again. It is freed once no worker and no record refers to it.
 */
#ifndef SERVER_SERVICE_RETIREMENT_H
#define SERVER_SERVICE_RETIREMENT_H

#include "server/service/application.h"

/* Its lease still holds, so all that it has to say is stored first. */
void retirement_hand_over(struct application *application);
/* Its lease has ended, so nothing more of it is shown or sent. It may be retiring already. */
void retirement_lose(struct application *application);

/* Call this regularly. */
void retirement_advance(struct service *service);
bool retirement_is_under_way(const struct service *service, const char *name);

#endif
