#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "server/alerts/alerts.h"
#include "server/cli/commands.h"
#include "server/cli/options.h"
#include "server/cli/storage.h"
#include "server/cluster/cluster.h"
#include "server/config/config.h"
#include "server/http/http.h"
#include "server/plugin/panel.h"
#include "server/service/log.h"

static int run(const struct service_plan *plan, struct store *store)
{
    const struct places *places = &plan->places;
    struct text_buffer error = {0};
    struct endpoint web;
    struct service *service = service_open(plan, store, &error);
    struct http *http = service ? http_open(service, places->http, &web, &error) : NULL;
    int status = 0;
    if (http && (!service->cluster || cluster_join(service->cluster, places, &web, &error))) {
        alerts_start(service->alerts, web.text);
        log_info("Stillpoint " STILLPOINT_VERSION " is storing in %s", store->place);
        printf("stillpoint: agents on %s, http on %s://%s\n", service->agent_endpoint.text,
               plan->config->tls.certificate ? "https" : "http", web.text);
        fflush(stdout);
        if (!service_run(service))
            status = command_fail("the event loop failed");
    } else {
        status = command_fail("%s", text_string(&error));
    }
    if (http)
        http_close(http);
    if (service)
        service_close(service);
    text_free(&error);
    return status;
}

static int serve(const struct service_plan *plan)
{
    struct store_error error;
    struct store *store = store_open(plan->places.data, plan->places.store, STORE_WRITE, &error);
    if (!store)
        return command_fail("%s", error.message);
    int status = run(plan, store);
    store->operations->close(store);
    return status;
}

/* Gives what is in use, and notes the file's own value unless the command line overrides it. */
static const char *choose(const char *given, const char *configured, const char **from_file)
{
    *from_file = given ? NULL : configured ? configured : "";
    return given ? given : configured;
}

static struct service_plan make_plan(const struct config *config, const char *path,
                                     const struct places *given)
{
    struct service_plan plan = {.config = config, .config_path = path, .places = *given};
    struct places *used = &plan.places, *file = &plan.from_file;
    if (!given->data && !given->store) {
        used->data = choose(NULL, config->data, &file->data);
        used->store = choose(NULL, config->store, &file->store);
    }
    used->listen = choose(given->listen, config->listen, &file->listen);
    used->http = choose(given->http, config->http, &file->http);
    used->advertise = choose(given->advertise, config->advertise, &file->advertise);
    used->advertise_http =
        choose(given->advertise_http, config->advertise_http, &file->advertise_http);
    return plan;
}

static bool can_be_dialled(const char *address, const char *what)
{
    if (!address || (config_is_address(address) && !address_is_wildcard(address) &&
                     strtoul(strrchr(address, ':') + 1, NULL, 10) != 0))
        return true;
    command_fail("%s must be a HOST:PORT that others can connect to, not '%s'", what, address);
    return false;
}

static int check_and_serve(struct service_plan plan, bool insecure, bool check_only)
{
    if (!storage_check(&(struct storage){.url = plan.places.store}) ||
        !can_be_dialled(plan.places.advertise, "advertise") ||
        !can_be_dialled(plan.places.advertise_http, "advertise_http"))
        return COMMAND_FAILED;
    struct text_buffer error = {0};
    struct protection protection;
    plan.protection = &protection;
    int status = 0;
    if (protection_open(&protection, plan.config, &plan.places, insecure, &error)) {
        if (!alerts_check(plan.config, &error) || !panel_try_config(plan.config, &error))
            status = command_fail("%s", text_string(&error));
        else if (check_only)
            puts("the config is valid");
        else
            status = serve(&plan);
        protection_close(&protection);
    } else {
        status = command_fail("%s", text_string(&error));
    }
    text_free(&error);
    return status;
}

int command_serve(int argc, char **argv)
{
    const char *path = NULL;
    struct places places = {0};
    bool check_only = false, insecure = false;
    const struct command_option options[] = {
        {"config", "FILE", "read settings from this file", .text = &path},
        {"data", "DIR", "keep the store here (default: stillpoint-data)", .text = &places.data},
        {"store", "URL", "or in PostgreSQL, which several servers may share",
         .text = &places.store},
        {"listen", "HOST:PORT", "for agents (default: 127.0.0.1:7411)", .text = &places.listen},
        {"http", "HOST:PORT", "for the HTTP API (default: 127.0.0.1:7412)", .text = &places.http},
        {"advertise", "HOST:PORT", "where other servers send agents (default: as --listen)",
         .text = &places.advertise},
        {"advertise-http", "HOST:PORT", "where other servers reach this one (default: as --http)",
         .text = &places.advertise_http},
        {"check-config", .help = "check the config, and do not start", .flag = &check_only},
        {"insecure", .help = "listen beyond loopback even without TLS and credentials",
         .flag = &insecure},
        {0},
    };
    const struct command_usage usage = {
        .name = "serve",
        .description = "Runs the server until SIGINT or SIGTERM. It needs no config.\n"
                       "SIGHUP reloads the config and the certificates.",
        .options = options,
        .epilogue = "Options override the config. Port 0 takes any free port; the one line on\n"
                    "standard output gives both addresses. The log goes to standard error.",
    };
    options_parse(&usage, argc, argv);
    if (check_only && !path)
        return command_fail("--check-config needs --config FILE");

    if (!storage_check(&(struct storage){places.data, places.store}))
        return COMMAND_FAILED;

    /* A reload that comes while the server starts or stops must not kill it. */
    signal(SIGHUP, SIG_IGN);
    struct config_error error;
    struct config *config = config_load(path, &error);
    if (!config)
        return command_fail("%s", error.message);
    /* A server that quietly left the others would be worse than one that does not start. */
    int status = config->store && places.data
                     ? command_fail("the config has a \"store\", so --data cannot be used")
                     : check_and_serve(make_plan(config, path, &places), insecure, check_only);
    config_free(config);
    return status;
}
