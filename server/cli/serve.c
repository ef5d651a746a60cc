#include <stdio.h>

#include "server/cli/commands.h"
#include "server/cli/options.h"
#include "server/config/config.h"
#include "server/http/http.h"
#include "server/service/log.h"

struct places {
    const char *data;
    const char *listen;
    const char *http;
};

static int run(const struct config *config, struct store *store, const struct places *places)
{
    struct text_buffer error = {0};
    struct endpoint web;
    struct service *service = service_open(config, store, places->listen, &error);
    struct http *http = service ? http_open(service, places->http, &web, &error) : NULL;
    int status = 0;
    if (http) {
        log_info("Stillpoint " STILLPOINT_VERSION " is storing in %s", places->data);
        printf("stillpoint: agents on %s, http on http://%s\n", service->agent_endpoint.text,
               web.text);
        fflush(stdout);
        if (!service_run(service))
            status = command_fail("the event loop failed");
        http_close(http);
    } else {
        status = command_fail("%s", text_string(&error));
    }
    if (service)
        service_close(service);
    text_free(&error);
    return status;
}

static int serve(const struct config *config, struct places places)
{
    places.data = places.data ? places.data : config->data;
    places.listen = places.listen ? places.listen : config->listen;
    places.http = places.http ? places.http : config->http;
    struct store_error error;
    struct store *store = store_open_sqlite(places.data, STORE_WRITE, &error);
    if (!store)
        return command_fail("%s", error.message);
    int status = run(config, store, &places);
    store->operations->close(store);
    return status;
}

int command_serve(int argc, char **argv)
{
    const char *path = NULL;
    struct places places = {0};
    bool check_only = false;
    const struct command_option options[] = {
        {"config", "FILE", "read settings from this file", .text = &path},
        {"data", "DIR", "keep the store here (default: stillpoint-data)", .text = &places.data},
        {"listen", "HOST:PORT", "for agents (default: 127.0.0.1:7411)", .text = &places.listen},
        {"http", "HOST:PORT", "for the HTTP API (default: 127.0.0.1:7412)", .text = &places.http},
        {"check-config", .help = "check the config, and do not start", .flag = &check_only},
        {0},
    };
    const struct command_usage usage = {
        .name = "serve",
        .description = "Runs the server until SIGINT or SIGTERM. It needs no config.",
        .options = options,
        .epilogue = "Options override the config. Port 0 takes any free port; the one line on\n"
                    "standard output gives both addresses. The log goes to standard error.",
    };
    options_parse(&usage, argc, argv);
    if (check_only && !path)
        return command_fail("--check-config needs --config FILE");

    struct config_error error;
    struct config *config = config_load(path, &error);
    if (!config)
        return command_fail("%s", error.message);
    int status = 0;
    if (check_only)
        puts("the config is valid");
    else
        status = serve(config, places);
    config_free(config);
    return status;
}
