/* The program behind `stillpoint postgres`: a watcher for each server, until a signal ends it. */
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "agents/postgres/arguments.h"
#include "agents/postgres/watcher.h"
#include "agents/wire/frame.h"

enum { FAILED = 2, JOIN_PATIENCE_MS = 30000, STOP_PATIENCE_MS = 1000 };

struct program {
    char **argv;
    struct ties ties;
    struct watcher *watchers;
    size_t count;
    size_t started;
};

static bool has_flag(const struct program *program, int flag)
{
    return strchr(program->argv[ARGUMENT_FLAGS], flag) != NULL;
}

static bool fail(const struct program *program, struct words message)
{
    if (has_flag(program, FLAG_OWN_SERVER))
        puts(message.text);
    else
        fprintf(stderr, "stillpoint: %s\n", message.text);
    fflush(stdout);
    return false;
}

static bool prepare(struct program *program, size_t index)
{
    char **pair = program->argv + ARGUMENT_FIXED_COUNT + 2 * index;
    struct watcher *watcher = &program->watchers[index];
    watcher->database.conninfo = pair[1];
    watcher->cancels = has_flag(program, FLAG_CANCEL);
    watcher->patience_ms = (unsigned)strtoul(program->argv[ARGUMENT_PATIENCE_MS], NULL, 10);
    watcher->picture = (struct picture){.index = index,
                                        .ties = &program->ties,
                                        .pattern = program->argv[ARGUMENT_PATTERN],
                                        .hide_queries = has_flag(program, FLAG_HIDE_QUERIES),
                                        .ignore_timeouts = has_flag(program, FLAG_IGNORE_TIMEOUTS)};
    if (!database_name(&watcher->database, &watcher->name))
        return fail(program, words_of("CONNINFO %zu: %s", index + 1, watcher->database.error.text));
    if (pair[0][0] != '\0')
        watcher->name = words_of("%s", pair[0]);
    /* A lock's name ends in its waiter's server and pid, which must not be cut off. */
    watcher->name = words_within(watcher->name.text, WORDS_SIZE / 3);
    const char *name = watcher->name.text;
    if (!wire_is_process_name(wire_span_of(name)))
        return fail(program, words_of("'%s' cannot name a server: give a --name that begins with a "
                                      "letter and has no '/'",
                                      name));
    for (size_t other = 0; other < index; other++)
        if (strcmp(program->watchers[other].name.text, name) == 0)
            return fail(program,
                        words_of("CONNINFO %zu and %zu are both '%s'. One connection sees all of a "
                                 "server's databases; tell different servers apart with --name",
                                 other + 1, index + 1, name));
    return true;
}

static void print_log(const char *message, void *context)
{
    const struct watcher *watcher = context;
    words_tell(watcher->name.text, "%s", message);
}

static bool start(struct program *program)
{
    for (size_t i = 0; i < program->count; i++)
        if (!prepare(program, i))
            return false;
    for (; program->started < program->count; program->started++)
        if (!watcher_start(&program->watchers[program->started]))
            return fail(program, words_of("cannot start a thread"));

    const still_options options = {.server = program->argv[ARGUMENT_SERVER],
                                   .application = program->argv[ARGUMENT_APPLICATION],
                                   .log = has_flag(program, FLAG_OWN_SERVER) ? NULL : print_log};
    uint64_t deadline_ms = now_ms() + program->watchers[0].patience_ms;
    for (size_t i = 0; i < program->count; i++) {
        int status = watcher_join(&program->watchers[i], options, deadline_ms);
        if (status != 0)
            return fail(program, words_of("cannot join '%s' at %s: %s", options.application,
                                          options.server, still_strerror(status)));
    }
    if (!has_flag(program, FLAG_OWN_SERVER))
        return true;
    for (size_t i = 0; i < program->count; i++)
        if (still_agent_wait_joined(program->watchers[i].agent, JOIN_PATIENCE_MS) != 0)
            return fail(program, words_of("the command's own server does not answer"));
    return puts(AGENT_READY) >= 0 && fflush(stdout) == 0;
}

static int run(struct program *program)
{
    sigset_t endings;
    sigemptyset(&endings);
    sigaddset(&endings, SIGTERM);
    /* With a server of its own, it is for the command to end things in order. */
    if (!has_flag(program, FLAG_OWN_SERVER))
        sigaddset(&endings, SIGINT);
    pthread_sigmask(SIG_BLOCK, &endings, NULL);
    int ending, status = start(program) && sigwait(&endings, &ending) == 0 ? 0 : FAILED;

    bool stopped = true;
    uint64_t deadline_ms = now_ms() + STOP_PATIENCE_MS;
    for (size_t i = 0; i < program->started; i++)
        stopped &= watcher_stop(&program->watchers[i], deadline_ms);
    /* Nothing may be freed under a thread that is still inside libpq. */
    if (!stopped)
        _exit(status);
    return status;
}

int main(int argc, char **argv)
{
    int operands = argc - ARGUMENT_FIXED_COUNT;
    if (operands < 2 || operands % 2 != 0 || operands / 2 > LIMIT_POSTGRES_SERVERS) {
        fputs("This program is part of 'stillpoint postgres'.\n", stderr);
        return FAILED;
    }
    struct program program = {.argv = argv, .count = (size_t)operands / 2};
    struct words error;
    if (!ties_init(&program.ties, argv[ARGUMENT_PATTERN], &error)) {
        fail(&program, words_of("--pattern '%s': %s", argv[ARGUMENT_PATTERN], error.text));
        return FAILED;
    }
    int status = FAILED;
    program.watchers = calloc(program.count, sizeof *program.watchers);
    if (program.watchers)
        status = run(&program);
    else
        fail(&program, words_of("out of memory"));
    free(program.watchers);
    ties_free(&program.ties);
    return status;
}
