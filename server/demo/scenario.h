/* Every demo with each of its faults: what is planted, and what a right finding of it looks like.
 */
#ifndef SERVER_DEMO_SCENARIO_H
#define SERVER_DEMO_SCENARIO_H

#include "server/json/reader.h"

/* The index of the process that is given the fault. */
enum { SCENARIO_CULPRIT = 1, SCENARIO_NAME_SIZE = 32 };

enum scenario_cue { CUE_NOBODY, CUE_CULPRIT, CUE_EVERYONE };

struct scenario_finding {
    struct json_document *document;
    const cJSON *result; /* The detector's, with the verdict `found`. */
    struct json_document *snapshot;
    size_t processes;
};

struct scenario {
    const char *demo; /* Also the name of its program. */
    const char *fault;
    const char *detector;
    const char *story;
    bool needs_sockets;
    bool ends_when_found;
    enum scenario_cue cue;
    /* NULL where there is no cue, and so nothing to find. */
    const char *event;
    const char *proof; /* What `is_right` establishes, in words. */
    bool (*is_right)(const struct scenario_finding *finding);
    /* NULL unless the processes can act on the finding. Here the result may have any verdict. */
    const char *remedy; /* What `is_remedied` establishes, in words. */
    bool (*is_remedied)(const struct scenario_finding *finding);
};

/* In the order of the tour, ending with a NULL `demo`. */
extern const struct scenario scenarios[];

/* A NULL `fault` is the demo's default. NULL if there is no such scenario. */
const struct scenario *scenario_find(const char *demo, const char *fault);

void scenario_process_name(size_t index, char name[SCENARIO_NAME_SIZE]);

/* What each process of the bank opens with, in the total "money"; 0 for the other demos. */
int64_t scenario_opening_balance(const struct scenario *scenario);

#endif
