#include "server/alerts/program.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "server/json/unicode.h"
#include "server/service/clock.h"
#include "server/spawn/spawn.h"

enum { EXIT_POLL_MS = 10, BLOCK_BYTES = 4096 };

struct run {
    pid_t pid;
    int output; /* -1 once it has ended. */
    char said[sizeof(((struct delivery *)0)->said)];
    size_t length;
};

bool program_copy(struct program *program, const struct config_receiver *receiver)
{
    *program = (struct program){calloc(receiver->command.count + 1, sizeof(char *)),
                                strdup(receiver->folder)};
    for (size_t i = 0; program->arguments && i < receiver->command.count; i++)
        if (!(program->arguments[i] = strdup(receiver->command.items[i])))
            return false;
    return program->arguments && program->folder;
}

void program_free(struct program *program)
{
    for (char **word = program->arguments; word && *word; word++)
        free(*word);
    free(program->arguments);
    free(program->folder);
}

/* 0, or an errno. */
static int spawn(const struct program *program, int input, int output, pid_t *pid)
{
    struct spawn_plan plan = {.program = program->arguments[0],
                              .arguments = program->arguments,
                              .folder = program->folder,
                              .descriptors = (int[]){input, output, output},
                              .descriptor_count = 3};
    return spawn_start(&plan, pid);
}

/* The input is a file in memory, so a program that never reads it blocks nothing. */
static int start(struct run *run, const struct program *program, const char *text)
{
    int ends[2], error = 0;
    int input = memfd_create("alert", MFD_CLOEXEC);
    if (input < 0)
        return errno;
    errno = ENOSPC;
    if (pwrite(input, text, strlen(text), 0) != (ssize_t)strlen(text) ||
        pipe2(ends, O_CLOEXEC) != 0) {
        error = errno;
    } else {
        error = spawn(program, input, ends[1], &run->pid);
        run->output = ends[0];
        close(ends[1]);
    }
    close(input);
    return error;
}

/* Keeps the start of the output. False once `cancel` is readable. */
static bool listen_for(struct run *run, int cancel, int wait_ms)
{
    struct pollfd watched[] = {{run->output, POLLIN, 0}, {cancel, POLLIN, 0}};
    if (poll(watched, 2, wait_ms) > 0 && watched[0].revents) {
        char block[BLOCK_BYTES];
        ssize_t length = read(run->output, block, sizeof block);
        for (ssize_t i = 0; i < length && run->length + 1 < sizeof run->said; i++)
            run->said[run->length++] = block[i];
        if (length <= 0) {
            close(run->output);
            run->output = -1;
        }
    }
    return !watched[1].revents;
}

static void await_end(struct run *run, uint64_t timeout_ms, int cancel, struct delivery *delivery)
{
    uint64_t deadline_us = clock_steady_us() + timeout_ms * 1000;
    int status = -1;
    while (waitpid(run->pid, &status, WNOHANG) == 0) {
        bool late = clock_steady_us() >= deadline_us;
        if (!late && listen_for(run, cancel, EXIT_POLL_MS))
            continue;
        kill(-run->pid, SIGKILL);
        kill(run->pid, SIGKILL);
        while (waitpid(run->pid, NULL, 0) < 0 && errno == EINTR)
            continue;
        snprintf(delivery->outcome, sizeof delivery->outcome, "%s",
                 late ? "timed out" : "cancelled");
        return;
    }
    listen_for(run, -1, 0);
    delivery->delivered = status == 0;
    snprintf(delivery->outcome, sizeof delivery->outcome, "%s %d",
             WIFEXITED(status) ? "exit status" : "killed by signal",
             WIFEXITED(status) ? WEXITSTATUS(status) : WTERMSIG(status));
}

struct delivery program_run(const struct program *program, const char *input, uint64_t timeout_ms,
                            int cancel)
{
    struct delivery delivery = {0};
    struct run run = {.output = -1};
    int error = start(&run, program, input);
    if (error || run.pid <= 0)
        snprintf(delivery.outcome, sizeof delivery.outcome, "cannot run it: %s", strerror(error));
    else
        await_end(&run, timeout_ms, cancel, &delivery);
    if (run.output >= 0)
        close(run.output);
    while (run.length && run.said[run.length - 1] == '\n')
        run.said[--run.length] = '\0';
    terminal_copy(delivery.said, sizeof delivery.said, run.said);
    return delivery;
}
