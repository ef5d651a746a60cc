#include "server/service/protection.h"

#include "server/service/listener.h"
#include "server/service/log.h"

enum { EXPIRY_WARNING_DAYS = 30 };

static bool check_exposure(const struct protection *protection, const struct config *config,
                           struct text_buffer *error)
{
    struct text_buffer lack = {0};
    bool safe = access_protects(config, &protection->exposure, &lack);
    if (!safe && protection->insecure)
        log_warning("%s; going on because of --insecure", text_string(&lack));
    else if (!safe)
        text_print(error, "%s; 'stillpoint certs' makes what is needed, or start with --insecure",
                   text_string(&lack));
    text_free(&lack);
    return safe || protection->insecure;
}

static bool load(struct protection *protection, const struct config *config,
                 struct text_buffer *error)
{
    return check_exposure(protection, config, error) &&
           contexts_load(&protection->prepared, &config->tls, error);
}

static bool prepare(void *context, const struct config *next, struct text_buffer *error)
{
    struct protection *protection = context;
    if ((next->tls.certificate != NULL) == (protection->contexts.http != NULL))
        return load(protection, next, error);
    text_print(error, "adding or removing \"tls\" needs a restart");
    return false;
}

static void commit(void *context)
{
    struct protection *protection = context;
    contexts_free(&protection->contexts);
    protection->contexts = protection->prepared;
    protection->prepared = (struct contexts){0};
    if (protection->contexts.http &&
        contexts_days_left(&protection->contexts) < EXPIRY_WARNING_DAYS)
        log_warning("the server's certificate expires within %d days", EXPIRY_WARNING_DAYS);
}

static void abandon(void *context)
{
    struct protection *protection = context;
    contexts_free(&protection->prepared);
}

bool protection_open(struct protection *protection, const struct config *config,
                     const struct places *places, bool insecure, struct text_buffer *error)
{
    *protection = (struct protection){.insecure = insecure,
                                      .reloader = {prepare, commit, abandon, protection, NULL}};
    bool agents_local, http_local;
    if (!listener_probe(places->listen, &agents_local, error) ||
        !listener_probe(places->http, &http_local, error))
        return false;
    protection->exposure =
        (struct exposure){agents_local ? NULL : places->listen, http_local ? NULL : places->http};
    if (!load(protection, config, error))
        return false;
    commit(protection);
    return true;
}

void protection_close(struct protection *protection)
{
    contexts_free(&protection->contexts);
}
