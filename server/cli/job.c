#include "server/cli/job.h"

#include <dirent.h>
#include <errno.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "server/cli/options.h"

enum { CANNOT_RUN = 126, NOT_FOUND = 127, SIGNALLED = 128 };
enum { PAUSE_MS = 10, GRACE_MS = 5000 };

static const int heard[] = {SIGCHLD, SIGINT, SIGTERM, SIGHUP, SIGUSR1, SIGUSR2};
enum { HEARD_COUNT = sizeof heard / sizeof *heard };

static sigset_t heard_set(void)
{
    sigset_t set;
    sigemptyset(&set);
    for (size_t i = 0; i < HEARD_COUNT; i++)
        sigaddset(&set, heard[i]);
    return set;
}

void job_prepare(struct job *job)
{
    *job = (struct job){0};
    sigemptyset(&job->ignored);
    for (size_t i = 0; i < HEARD_COUNT; i++) {
        struct sigaction action;
        if (sigaction(heard[i], NULL, &action) == 0 && action.sa_handler == SIG_IGN)
            sigaddset(&job->ignored, heard[i]);
    }
}

void job_become(char **command)
{
    signal(SIGPIPE, SIG_DFL);
    execvp(command[0], command);
    int cause = errno;
    command_fail("cannot run %s: %s", command[0], strerror(cause));
    _exit(cause == ENOENT ? NOT_FOUND : CANNOT_RUN);
}

bool job_start(struct job *job, char **command, const struct crew *crew, bool lasting)
{
    sigset_t set = heard_set(), before;
    sigprocmask(SIG_BLOCK, &set, &before);
    /* What the job leaves behind becomes our child, where job_end() finds it. */
    prctl(PR_SET_CHILD_SUBREAPER, 1);
    job->pid = fork();
    if (job->pid != 0)
        return job->pid > 0;

    close(crew->lifeline);
    for (size_t i = 0; i < HEARD_COUNT; i++)
        signal(heard[i], sigismember(&job->ignored, heard[i]) ? SIG_IGN : SIG_DFL);
    sigprocmask(SIG_SETMASK, &before, NULL);
    if (!lasting)
        prctl(PR_SET_PDEATHSIG, SIGTERM);
    job_become(command);
}

bool job_wait(struct job *job, int milliseconds)
{
    const struct timespec pause = {milliseconds / 1000, milliseconds % 1000 * 1000000L};
    sigset_t set = heard_set();
    siginfo_t sender;
    int number = job->ended ? -1 : sigtimedwait(&set, &sender, &pause);
    /* The terminal has sent its Ctrl-C to the job too, and a second would mean haste. */
    if (number > 0 && number != SIGCHLD && !(number == SIGINT && sender.si_code == SI_KERNEL))
        kill(job->pid, number);
    if (!job->ended)
        job->ended = waitpid(job->pid, &job->ending, WNOHANG) == job->pid;
    return job->ended;
}

static bool is_our_child(pid_t pid)
{
    siginfo_t state;
    return pid > 0 && waitid(P_PID, (id_t)pid, &state, WEXITED | WNOHANG | WNOWAIT) == 0;
}

static bool is_in_crew(pid_t pid, const struct crew *crew)
{
    for (size_t i = 0; i < crew->count; i++)
        if (crew->children[i].pid == pid)
            return true;
    return pid == crew->janitor;
}

/* Reaps or signals each child that is not the crew's. Returns whether there was one. */
static bool signal_strays(const struct crew *crew, int number)
{
    bool found = false;
    DIR *processes = opendir("/proc");
    for (const struct dirent *entry; processes && (entry = readdir(processes));) {
        pid_t pid = (pid_t)strtol(entry->d_name, NULL, 10);
        if (!is_our_child(pid) || is_in_crew(pid, crew))
            continue;
        found = true;
        if (waitpid(pid, NULL, WNOHANG) == 0)
            kill(pid, number);
    }
    if (processes)
        closedir(processes);
    return found;
}

void job_end(struct job *job, const struct crew *crew)
{
    /* Asked once, a launcher ends the ranks on other hosts too. Open MPI's may hang instead. */
    int waited = 0;
    if (!job->ended)
        kill(job->pid, SIGTERM);
    for (; waited < GRACE_MS && !job_wait(job, PAUSE_MS); waited += PAUSE_MS)
        continue;
    /* The job may have been a script, whose launcher is ours now. */
    signal_strays(crew, SIGTERM);
    for (; waited < 2 * GRACE_MS && signal_strays(crew, waited < GRACE_MS ? 0 : SIGKILL);
         waited += PAUSE_MS)
        poll(NULL, 0, PAUSE_MS);
}

int job_status(const struct job *job)
{
    return WIFEXITED(job->ending) ? WEXITSTATUS(job->ending) : SIGNALLED + WTERMSIG(job->ending);
}
