/* An agent's options, checked, with the environment and the defaults filled in. */
#ifndef AGENTS_C_SETTINGS_H
#define AGENTS_C_SETTINGS_H

#include "agents/c/credentials.h"
#include "agents/c/itinerary.h"
#include "agents/c/observer.h"
#include "agents/c/transport.h"

struct settings {
    struct identity identity;
    struct itinerary servers; /* Once the agent runs, the loop's. */
    struct credentials credentials;
    void (*record)(still_record *record, void *context);
    void (*log)(const char *message, void *context);
    void (*terminated)(void *context);
    void (*garbage)(const char *const *ids, size_t count, void *context);
    void (*victim)(const still_victim *victim, void *context);
    observer_look *look;
    void *context;
    char *total;
    const int64_t *balance;
    bool accept_victims;
    bool verbose;
    unsigned step_patience_ms;
    unsigned record_limit_ms;
    unsigned objects_every;
    unsigned flight_recorder_kb;
    bool ring_mistake;           /* The environment asked for one, but not with a size. */
    const char *faulty_variable; /* Why settings_load() failed, if the environment is to blame. */
};

/* Whether there is application data to read at a cut. */
static inline bool settings_records(const struct settings *settings)
{
    return settings->record || settings->balance || settings->look;
}

/* Returns 0 or a STILL_E* code. Free the settings either way. */
int settings_load(struct settings *settings, const still_options *options);
void settings_free(struct settings *settings);

#endif
