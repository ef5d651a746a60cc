#include "server/plugin/child.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "server/plugin/launcher.h"
#include "server/spawn/spawn.h"

enum { BLOCK_BYTES = 65536, EXIT_POLL_MS = 2 };

bool child_command_make(struct child_command *command, const struct config_plugin *plugin)
{
    char parent[24];
    snprintf(parent, sizeof parent, "%ld", (long)getpid());
    const char *head[LAUNCHER_WORDS] = {"stillpoint", LAUNCHER_OPTION, parent, plugin->folder,
                                        plugin->library ? "library" : "program"};
    size_t count = LAUNCHER_WORDS + (plugin->library ? 1 : plugin->program.count);
    struct text_buffer text = {0};
    text_print(&text, LAUNCHER_SETTINGS "=%s", plugin->settings);
    *command = (struct child_command){calloc(count + 1, sizeof(char *)), text_take(&text)};
    if (!command->arguments || !command->settings)
        return false;
    for (size_t i = 0; i < count; i++) {
        if (i < LAUNCHER_WORDS)
            text_print(&text, "%s", head[i]);
        else if (plugin->library) /* Without a slash, dlopen() would search the system. */
            text_print(&text, "%s%s", strchr(plugin->library, '/') ? "" : "./", plugin->library);
        else
            text_print(&text, "%s", plugin->program.items[i - LAUNCHER_WORDS]);
        if (!(command->arguments[i] = text_take(&text)))
            return false;
    }
    return true;
}

bool child_command_equal(const struct child_command *left, const struct child_command *right)
{
    size_t i = 0;
    while (left->arguments[i] && right->arguments[i] &&
           strcmp(left->arguments[i], right->arguments[i]) == 0)
        i++;
    return !left->arguments[i] && !right->arguments[i] && !strcmp(left->settings, right->settings);
}

void child_command_free(struct child_command *command)
{
    for (char **word = command->arguments; word && *word; word++)
        free(*word);
    free(command->arguments);
    free(command->settings);
}

static int spawn(pid_t *pid, const struct child_command *command, const int ends[CHILD_PIPES])
{
    struct spawn_plan plan = {.program = "/proc/self/exe",
                              .arguments = command->arguments,
                              .settings = (const char *[]){command->settings, NULL},
                              .descriptors = ends,
                              .descriptor_count = CHILD_PIPES};
    return spawn_start(&plan, pid);
}

/* The child's end is numbered above those that it will be given, so no dup2() undoes another. */
static int open_pipe(bool child_reads, int *ours, int *theirs)
{
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0)
        return errno;
    *ours = ends[child_reads];
    *theirs = fcntl(ends[!child_reads], F_DUPFD_CLOEXEC, CHILD_PIPES);
    int error = *theirs < 0 || fcntl(*ours, F_SETFL, O_NONBLOCK) != 0 ? errno : 0;
    close(ends[!child_reads]);
    return error;
}

int child_start(struct child *child, const struct child_command *command)
{
    *child = (struct child){.pipes = {-1, -1, -1, -1}};
    int ends[CHILD_PIPES] = {-1, -1, -1, -1};
    int error = 0;
    for (int i = 0; i < CHILD_PIPES && !error; i++)
        error = open_pipe(i == CHILD_INPUT, &child->pipes[i], &ends[i]);
    if (!error)
        error = spawn(&child->pid, command, ends);
    for (enum child_pipe i = 0; i < CHILD_PIPES; i++) {
        if (ends[i] >= 0)
            close(ends[i]);
        if (error)
            child_close(child, i);
    }
    if (error)
        child->pid = 0;
    return error;
}

void child_close(struct child *child, enum child_pipe pipe)
{
    if (child->pipes[pipe] >= 0)
        close(child->pipes[pipe]);
    child->pipes[pipe] = -1;
}

static void add_to_tail(struct child *child, const char *bytes, size_t length)
{
    size_t added = length < sizeof child->tail ? length : sizeof child->tail;
    size_t room = sizeof child->tail - added;
    size_t kept = child->tail_length < room ? child->tail_length : room;
    memmove(child->tail, child->tail + child->tail_length - kept, kept);
    memcpy(child->tail + kept, bytes + length - added, added);
    child->tail_length = kept + added;
}

size_t child_read(struct child *child, enum child_pipe pipe, struct text_buffer *buffer)
{
    char block[BLOCK_BYTES];
    if (child->pipes[pipe] < 0)
        return 0;
    ssize_t length = read(child->pipes[pipe], block, sizeof block);
    if (length == 0 || (length < 0 && errno != EAGAIN && errno != EINTR))
        child_close(child, pipe);
    if (length <= 0)
        return 0;
    if (pipe == CHILD_ERRORS)
        add_to_tail(child, block, (size_t)length);
    else
        text_append(buffer, block, (size_t)length);
    return (size_t)length;
}

/* It is not reaped yet, so that its number still stands for its process group. */
static bool has_exited(const struct child *child)
{
    siginfo_t info = {0};
    return waitid(P_PID, (id_t)child->pid, &info, WEXITED | WNOHANG | WNOWAIT) != 0 || info.si_pid;
}

int child_stop(struct child *child, uint64_t patience_ms)
{
    if (!child->pid)
        return -1;
    child_close(child, CHILD_INPUT);
    for (uint64_t waited = 0; waited < patience_ms && !has_exited(child); waited += EXIT_POLL_MS) {
        child_read(child, CHILD_ERRORS, NULL);
        poll(NULL, 0, EXIT_POLL_MS);
    }
    bool exited = has_exited(child);
    kill(-child->pid, SIGKILL);
    kill(child->pid, SIGKILL);
    int status = -1;
    while (waitpid(child->pid, &status, 0) < 0 && errno == EINTR)
        continue;
    child_read(child, CHILD_ERRORS, NULL);
    for (enum child_pipe i = 0; i < CHILD_PIPES; i++)
        child_close(child, i);
    child->pid = 0;
    return exited ? status : -1;
}
