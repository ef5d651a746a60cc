/*
 * When incidents open, an inquest asks the application's flight recorders for their trails. A
 * worker weaves those into a trace for each incident, which is then stored. It belongs to the loop.
 */
#ifndef SERVER_SERVICE_INQUEST_H
#define SERVER_SERVICE_INQUEST_H

#include "server/service/application.h"

/* For those of the changes that open an incident. It does nothing if no recorder is on. */
void inquest_open(struct application *application, const struct incident *changes);
/* Takes the frame if it is a TRAIL, asked for or not. */
bool inquest_hear(struct application *application, uint64_t connection, struct wire_span frame);
/* Goes ahead with the trails that have come, if one is waiting for more. */
void inquest_close(struct application *application);
/* NULL is fine. */
void inquest_free(struct inquest *inquest);

#endif
