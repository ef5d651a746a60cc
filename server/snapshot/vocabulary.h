/* The document's words for the model's constants, in their order. Each list ends with NULL. */
#ifndef SERVER_SNAPSHOT_VOCABULARY_H
#define SERVER_SNAPSHOT_VOCABULARY_H

#include <stddef.h>

static const char *const task_state_words[] = {"active", "waiting", "idle", "done", NULL};
static const char *const resource_words[] = {"lock",         "pool",     "task",
                                             "message_from", "space_to", NULL};
static const char *const sharing_words[] = {"direct", "queue", "fanout", NULL};
/* By bit. */
static const char *const section_words[] = {"totals", "objects", "state", NULL};

#endif
