#include "crew.h"

#include <err.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

enum { PATIENCE_MS = 5000 };

static const char *const names[CREW_SIZE] = {"oslo", "paris", "rome"};

/* Shared memory stands in for the config file from which real members would learn addresses. */
struct directory {
    pthread_barrier_t filled;
    char addresses[CREW_SIZE][STILL_ADDRESS_SIZE];
};

void check(int status, const char *action)
{
    if (status < 0)
        errx(1, "cannot %s: %s", action, still_strerror(status));
}

static struct directory *share_directory(void)
{
    struct directory *directory =
        mmap(NULL, sizeof *directory, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (directory == MAP_FAILED)
        err(1, "cannot share memory");
    pthread_barrierattr_t attributes;
    pthread_barrierattr_init(&attributes);
    pthread_barrierattr_setpshared(&attributes, PTHREAD_PROCESS_SHARED);
    pthread_barrier_init(&directory->filled, &attributes, CREW_SIZE);
    pthread_barrierattr_destroy(&attributes);
    return directory;
}

static void join(struct directory *directory, int index, still_options options, crew_member *self)
{
    self->name = options.name = names[index];
    check(still_agent_open(&self->agent, &options), "open the agent");
    check(still_listen(self->agent, "127.0.0.1:0", directory->addresses[index]), "listen");
    if (still_agent_wait_joined(self->agent, PATIENCE_MS) < 0)
        errx(1, "%s: no Stillpoint server answers; start `stillpoint serve`", self->name);
    pthread_barrier_wait(&directory->filled);

    still_member members[CREW_SIZE];
    for (int i = 0; i < CREW_SIZE; i++)
        members[i] = (still_member){names[i], directory->addresses[i]};
    still_multicast_options group = {
        .name = "crew", .delivery = STILL_TOTAL, .members = members, .member_count = CREW_SIZE};
    check(still_multicast_open(self->agent, &group, &self->group), "join the group");
}

void crew_start(int argc, char **argv, still_options options, crew_member *self)
{
    self->faulty = argc == 2 && strcmp(argv[1], "--fault") == 0;
    if (argc > 1 && !self->faulty)
        errx(2, "usage: give no argument, or --fault to plant a bug for a rule to catch");
    struct directory *directory = share_directory();
    for (int index = 0; index < CREW_SIZE; index++) {
        pid_t child = fork();
        if (child < 0)
            err(1, "cannot start %s", names[index]);
        if (child == 0) {
            prctl(PR_SET_PDEATHSIG, SIGKILL);
            join(directory, index, options, self);
            return;
        }
    }
    for (int status; wait(&status) > 0;)
        if (status != 0)
            exit(1);
    exit(0);
}
