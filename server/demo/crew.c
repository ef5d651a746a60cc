#include "server/demo/crew.h"

#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "server/spawn/spawn.h"

enum { SILENCE_LIMIT_MS = 60000, FAREWELL_LIMIT_MS = 20000, POLL_MS = 2, EXEC_FAILED = 127 };

static const int ending_signals[] = {SIGINT, SIGTERM, SIGHUP};
enum { ENDING_SIGNAL_COUNT = sizeof ending_signals / sizeof *ending_signals };

/* For the signal handler. It and the crew change only while the ending signals are blocked. */
static struct crew *open_crew;

static sigset_t ending_set(void)
{
    sigset_t set;
    sigemptyset(&set);
    for (size_t i = 0; i < ENDING_SIGNAL_COUNT; i++)
        sigaddset(&set, ending_signals[i]);
    return set;
}

static void mask_ending_signals(int how)
{
    sigset_t set = ending_set();
    sigprocmask(how, &set, NULL);
}

/* From here to on_ending_signal(), only async-signal-safe calls. */

static bool exits_cleanly(pid_t pid)
{
    int status = 0;
    for (int waited = 0; waited < FAREWELL_LIMIT_MS; waited += POLL_MS) {
        if (waitpid(pid, &status, WNOHANG) != 0)
            return WIFEXITED(status) && WEXITSTATUS(status) == 0;
        poll(NULL, 0, POLL_MS);
    }
    kill(pid, SIGKILL);
    waitpid(pid, NULL, 0);
    return false;
}

static bool stop_children(struct crew *crew)
{
    bool clean = true;
    struct child *end = crew->children + crew->count;
    /* All are frozen before any is killed, so that none sees a peer die and complains of it. */
    for (struct child *child = crew->children; child < end; child++)
        kill(child->pid, child->graceful ? SIGTERM : SIGSTOP);
    for (struct child *child = crew->children; child < end; child++) {
        siginfo_t info;
        if (child->graceful)
            clean &= exits_cleanly(child->pid);
        else
            waitid(P_PID, (id_t)child->pid, &info, WSTOPPED | WEXITED | WNOWAIT);
    }
    for (struct child *child = crew->children; child < end; child++) {
        if (!child->graceful) {
            kill(child->pid, SIGKILL);
            waitpid(child->pid, NULL, 0);
        }
        close(child->line);
    }
    crew->count = 0;
    return clean;
}

static void disband(struct crew *crew)
{
    stop_children(crew);
    close(crew->lifeline);
    waitpid(crew->janitor, NULL, 0);
    open_crew = NULL;
}

static void on_ending_signal(int number)
{
    if (open_crew)
        disband(open_crew);
    signal(number, SIG_DFL);
    raise(number);
}

static void catch_ending_signals(void)
{
    struct sigaction action = {.sa_handler = on_ending_signal, .sa_mask = ending_set()};
    for (size_t i = 0; i < ENDING_SIGNAL_COUNT; i++) {
        struct sigaction before;
        sigaction(ending_signals[i], &action, &before);
        if (ending_signals[i] == SIGHUP && before.sa_handler == SIG_IGN)
            sigaction(SIGHUP, &before, NULL); /* Under nohup. */
    }
    signal(SIGCHLD, SIG_DFL); /* If it were ignored, there would be no child to wait for. */
}

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *place)
{
    (void)status, (void)type, (void)place;
    remove(path);
    return 0;
}

static void remove_folder(const char *folder)
{
    nftw(folder, remove_entry, 8, FTW_DEPTH | FTW_PHYS | FTW_MOUNT);
}

/* In a session of its own, so that a signal to the demo's whole group spares it. */
static _Noreturn void run_janitor(const char *folder, const int lifeline[2])
{
    setsid();
    close(lifeline[1]);
    char byte;
    while (read(lifeline[0], &byte, 1) > 0) {
    }
    remove_folder(folder);
    _exit(0);
}

static bool start_janitor(struct crew *crew)
{
    /* Children inherit the writing end, so the folder goes only once none can write to it. */
    int lifeline[2];
    if (pipe(lifeline) != 0)
        return false;
    crew->janitor = fork();
    if (crew->janitor == 0)
        run_janitor(crew->folder, lifeline);
    close(lifeline[0]);
    crew->lifeline = lifeline[1];
    if (crew->janitor < 0)
        close(crew->lifeline);
    return crew->janitor > 0;
}

bool crew_open(struct crew *crew)
{
    const char *parent = getenv("TMPDIR");
    *crew = (struct crew){0};
    snprintf(crew->folder, sizeof crew->folder, "%s/stillpoint-XXXXXX",
             parent && *parent ? parent : "/tmp");

    mask_ending_signals(SIG_BLOCK);
    catch_ending_signals();
    bool made = mkdtemp(crew->folder) != NULL;
    if (made && start_janitor(crew))
        open_crew = crew;
    else if (made)
        rmdir(crew->folder);
    mask_ending_signals(SIG_UNBLOCK);
    return open_crew == crew;
}

static _Noreturn void become_child(const struct child_plan *plan, int line, pid_t parent)
{
    if (prctl(PR_SET_PDEATHSIG, SIGKILL) != 0 || getppid() != parent)
        _exit(EXEC_FAILED);
    /* Ctrl-C reaches the whole group, but it is for the demo to end them in order. */
    signal(SIGINT, SIG_IGN);
    signal(SIGTERM, SIG_DFL);
    signal(SIGHUP, SIG_IGN);
    mask_ending_signals(SIG_UNBLOCK);

    char **environment = spawn_environment(plan->settings);
    int log = plan->log ? open(plan->log, O_WRONLY | O_CREAT | O_CLOEXEC, 0600) : STDERR_FILENO;
    if (environment && log >= 0 && dup2(line, STDIN_FILENO) >= 0 &&
        dup2(line, STDOUT_FILENO) >= 0 && dup2(log, STDERR_FILENO) >= 0)
        execve(plan->path, (char *const *)plan->arguments, environment);
    dprintf(STDERR_FILENO, "cannot run %s: %s\n", plan->path, strerror(errno));
    _exit(EXEC_FAILED);
}

struct child *crew_start(struct crew *crew, const struct child_plan *plan)
{
    int line[2];
    errno = EAGAIN;
    if (crew->count == CREW_MAX || socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, line) != 0)
        return NULL;

    struct child *child = NULL;
    pid_t parent = getpid();
    mask_ending_signals(SIG_BLOCK);
    pid_t pid = fork();
    if (pid == 0)
        become_child(plan, line[1], parent);
    if (pid > 0) {
        child = &crew->children[crew->count++];
        *child = (struct child){.pid = pid, .line = line[0], .graceful = plan->graceful};
    } else {
        close(line[0]);
    }
    close(line[1]);
    mask_ending_signals(SIG_UNBLOCK);
    return child;
}

bool crew_stop(struct crew *crew)
{
    mask_ending_signals(SIG_BLOCK);
    bool clean = stop_children(crew);
    mask_ending_signals(SIG_UNBLOCK);
    return clean;
}

void crew_close(struct crew *crew)
{
    mask_ending_signals(SIG_BLOCK);
    disband(crew);
    mask_ending_signals(SIG_UNBLOCK);
}

bool child_read_line(const struct child *child, char *line, size_t capacity)
{
    struct pollfd readable = {.fd = child->line, .events = POLLIN};
    for (size_t length = 0; length < capacity; length++) {
        if (poll(&readable, 1, SILENCE_LIMIT_MS) != 1 || read(child->line, line + length, 1) != 1)
            return false;
        if (line[length] == '\n') {
            line[length] = '\0';
            return true;
        }
    }
    return false;
}

bool child_write(const struct child *child, const char *text)
{
    size_t length = strlen(text);
    return send(child->line, text, length, MSG_NOSIGNAL) == (ssize_t)length;
}
