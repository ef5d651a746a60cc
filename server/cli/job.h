/*
 * The user's own command, run as if nothing stood in between: it keeps our streams, terminal and
 * process group, gets the signals that are sent to us, and its exit status becomes ours.
 */
#ifndef SERVER_CLI_JOB_H
#define SERVER_CLI_JOB_H

#include <signal.h>

#include "server/demo/crew.h"

struct job {
    pid_t pid;
    bool ended;
    int ending;       /* From waitpid(), once it has ended. */
    sigset_t ignored; /* As this process inherited them. */
};

/* Before anything changes how signals are handled. */
void job_prepare(struct job *job);
/* In this process's place. It exits with 126 or 127, as a shell does, if that fails. */
_Noreturn void job_become(char **command);
/* A `lasting` job may outlive this process. False, with errno set, if there is no process. */
bool job_start(struct job *job, char **command, const struct crew *crew, bool lasting);
/* Passes on signals for up to this long. Returns whether the job has ended. */
bool job_wait(struct job *job, int milliseconds);
/* Ends it, and whatever it started, but not the crew. */
void job_end(struct job *job, const struct crew *crew);
/* Its exit status, or 128 plus the signal that ended it. */
int job_status(const struct job *job);

#endif
