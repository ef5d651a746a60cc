#include "agents/c/settings.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/random.h>
#include <unistd.h>

#include "agents/core/labels.h"
#include "agents/wire/frame.h"

enum { DEFAULT_STEP_PATIENCE_MS = 50, DEFAULT_RECORD_LIMIT_MS = 1000 };

static const char *choose(const char *option, const char *variable, const char *fallback)
{
    if (option)
        return option;
    const char *value = secure_getenv(variable);
    return value && value[0] != '\0' ? value : fallback;
}

static void default_name(char *name, size_t size)
{
    char host[HOST_NAME_MAX + 1] = "";
    gethostname(host, sizeof host - 1);
    snprintf(name, size, "%.100s-%ld@%s", program_invocation_short_name, (long)getpid(), host);
    for (char *letter = name; *letter != '\0'; letter++)
        if (*letter <= ' ' || *letter > '~' || *letter == '/' || *letter == '(')
            *letter = '_';
}

static bool copy_choice(char **copy, const char *option, const char *variable)
{
    const char *value = choose(option, variable, "");
    return value[0] == '\0' || (*copy = wire_span_copy(wire_span_of(value)));
}

static bool choose_credentials(struct credentials *credentials, const still_options *options)
{
    return copy_choice(&credentials->ca, options->ca, "STILLPOINT_CA") &&
           copy_choice(&credentials->certificate, options->certificate, "STILLPOINT_CERTIFICATE") &&
           copy_choice(&credentials->key, options->key, "STILLPOINT_KEY") &&
           copy_choice(&credentials->token, options->token, "STILLPOINT_TOKEN") &&
           (credentials->token ||
            copy_choice(&credentials->token_file, NULL, "STILLPOINT_TOKEN_FILE"));
}

static int choose_total(struct settings *settings, const char *total)
{
    if (!total)
        return settings->balance ? STILL_EINVAL : 0;
    if (!name_is_valid(total))
        return STILL_ENAME;
    if (!settings_records(settings))
        return STILL_EINVAL;
    settings->total = wire_span_copy(wire_span_of(total));
    return settings->total ? 0 : STILL_ENOMEM;
}

/* A slip in the environment must not cost the process its monitoring. */
static void choose_ring(struct settings *settings)
{
    const char *text = choose(NULL, "STILLPOINT_FLIGHT_RECORDER_KB", "0");
    unsigned long kilobytes = strtoul(text, NULL, 10);
    settings->ring_mistake =
        text[strspn(text, "0123456789")] != '\0' || kilobytes > LIMIT_FLIGHT_RECORDER_KB;
    settings->flight_recorder_kb = settings->ring_mistake ? 0 : (unsigned)kilobytes;
}

static int blame(struct settings *settings, const char *option, const char *variable, int status)
{
    if (!option && status != STILL_ENOMEM)
        settings->faulty_variable = variable;
    return status;
}

int settings_load(struct settings *settings, const still_options *options)
{
    static const still_options defaults;
    options = options ? options : &defaults;
    if (options->version != 0)
        return STILL_EVERSION;
    *settings = (struct settings){
        .record = options->record,
        .log = options->log,
        .terminated = options->terminated,
        .garbage = options->garbage,
        .victim = options->victim,
        .context = options->context,
        .balance = options->balance,
        .accept_victims = options->accept_victims,
        .verbose = choose(NULL, "STILLPOINT_LOG", NULL) != NULL,
        .step_patience_ms =
            options->step_patience_ms ? options->step_patience_ms : DEFAULT_STEP_PATIENCE_MS,
        .record_limit_ms =
            options->record_limit_ms ? options->record_limit_ms : DEFAULT_RECORD_LIMIT_MS,
        .objects_every = options->objects_every ? options->objects_every : 1,
        .flight_recorder_kb = options->flight_recorder_kb,
    };
    if (settings->flight_recorder_kb > LIMIT_FLIGHT_RECORDER_KB)
        return STILL_ELIMIT;
    if (settings->flight_recorder_kb == 0)
        choose_ring(settings);

    char generated[256];
    default_name(generated, sizeof generated);
    const char *name = choose(options->name, "STILLPOINT_NAME", generated);
    const char *application = choose(options->application, "STILLPOINT_APPLICATION", "default");
    if (!wire_is_process_name(wire_span_of(name)))
        return blame(settings, options->name, "STILLPOINT_NAME", STILL_ENAME);
    if (!name_is_valid(application))
        return blame(settings, options->application, "STILLPOINT_APPLICATION", STILL_ENAME);
    int status = itinerary_parse(&settings->servers,
                                 choose(options->server, "STILLPOINT_SERVER", "127.0.0.1:7411"));
    if (status != 0)
        return blame(settings, options->server, "STILLPOINT_SERVER", status);

    struct identity *identity = &settings->identity;
    while (identity->incarnation == 0)
        if (getrandom(&identity->incarnation, sizeof identity->incarnation, 0) < 0 &&
            errno != EINTR)
            return STILL_ESYSTEM;
    identity->name = wire_span_copy(wire_span_of(name));
    identity->application = wire_span_copy(wire_span_of(application));
    bool copied = choose_credentials(&settings->credentials, options);
    if (!copied || !identity->name || !identity->application)
        return STILL_ENOMEM;
    return choose_total(settings, options->total);
}

void settings_free(struct settings *settings)
{
    itinerary_free(&settings->servers);
    credentials_free(&settings->credentials);
    free(settings->total);
    free(settings->identity.name);
    free(settings->identity.application);
}
