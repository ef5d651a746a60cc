#include "server/spawn/spawn.h"

#include <errno.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static size_t count_of(const char *const *strings)
{
    size_t count = 0;
    while (strings && strings[count])
        count++;
    return count;
}

char **spawn_environment(const char *const *settings)
{
    static const char prefix[] = "STILLPOINT_";
    size_t added = count_of(settings), inherited = count_of((const char *const *)environ);
    char **kept = calloc(added + inherited + 1, sizeof(char *)), **end = kept;
    if (!kept)
        return NULL;
    for (size_t i = 0; i < added; i++)
        *end++ = (char *)settings[i];
    for (size_t i = 0; i < inherited; i++)
        if (strncmp(environ[i], prefix, sizeof prefix - 1) != 0)
            *end++ = environ[i];
    return kept;
}

static void init_attributes(posix_spawnattr_t *attributes)
{
    sigset_t signals;
    posix_spawnattr_init(attributes);
    sigemptyset(&signals);
    posix_spawnattr_setsigmask(attributes, &signals);
    sigfillset(&signals);
    posix_spawnattr_setsigdefault(attributes, &signals);
    posix_spawnattr_setflags(attributes, POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSIGDEF |
                                             POSIX_SPAWN_SETPGROUP);
}

int spawn_start(const struct spawn_plan *plan, pid_t *pid)
{
    char **environment = spawn_environment(plan->settings);
    if (!environment)
        return ENOMEM;
    posix_spawnattr_t attributes;
    posix_spawn_file_actions_t actions;
    init_attributes(&attributes);
    posix_spawn_file_actions_init(&actions);
    int error = 0;
    for (int i = 0; i < plan->descriptor_count && !error; i++)
        error = posix_spawn_file_actions_adddup2(&actions, plan->descriptors[i], i);
    if (!error && plan->folder)
        error = posix_spawn_file_actions_addchdir_np(&actions, plan->folder);
    if (!error)
        error =
            posix_spawnp(pid, plan->program, &actions, &attributes, plan->arguments, environment);
    posix_spawn_file_actions_destroy(&actions);
    posix_spawnattr_destroy(&attributes);
    free(environment);
    return error;
}
