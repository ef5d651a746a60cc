/* The wrappers of MPI_Init and MPI_Finalize. The agent sends nothing through MPI, so a job runs as
 * before even if only some of its ranks have it. */
#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>

#include "agents/mpi/buffering.h"
#include "agents/mpi/operation.h"
#include "agents/mpi/watcher.h"

static struct origin finalize_origin;
static struct gathering finalizing;

/* What launchers give to all ranks of one job, and to no other job's. */
static uint64_t identify_job(void)
{
    static const char *const variables[] = {
        "PMIX_NAMESPACE", "OMPI_MCA_orte_precondition_transports", "SLURM_JOB_ID"};
    uint64_t job = 0;
    for (size_t i = 0; i < sizeof variables / sizeof *variables; i++)
        for (const char *letter = getenv(variables[i]); letter && *letter; letter++)
            job = mix(job, (unsigned char)*letter);
    return job;
}

/* MPI_Finalize begins by deleting the attributes of MPI_COMM_SELF, whose callbacks may still
 * communicate. Ours was set first and so goes last. */
static int begin_finalizing(MPI_Comm comm, int key, void *value, void *context)
{
    (void)comm, (void)key, (void)value, (void)context;
    if (finalize_origin.function)
        gathering_begin(&finalizing, MPI_COMM_WORLD, finalize_origin,
                        (struct dependence){.needs = NEEDS_EVERYONE});
    return MPI_SUCCESS;
}

/* Whether the program's MPI is of the family whose handles and constants were compiled in. */
static bool is_own_family(void)
{
    Dl_info program, open_mpi;
    bool runs_open_mpi = dladdr(dlsym(RTLD_DEFAULT, "PMPI_Init"), &program) &&
                         dladdr(dlsym(RTLD_DEFAULT, "ompi_mpi_init"), &open_mpi) &&
                         program.dli_fbase == open_mpi.dli_fbase;
#ifdef OPEN_MPI
    return runs_open_mpi;
#else
    return !runs_open_mpi;
#endif
}

static int begin_watching(int result)
{
    if (result != MPI_SUCCESS)
        return result;
    if (!is_own_family()) {
        fputs("stillpoint: this rank is not watched: the agent was built for another MPI\n",
              stderr);
        return result;
    }
    /* A spawned job's ranks would take the names of their parents. */
    MPI_Comm parent;
    PMPI_Comm_get_parent(&parent);
    if (parent != MPI_COMM_NULL)
        return result;

    int size, threading, key;
    PMPI_Comm_size(MPI_COMM_WORLD, &size);
    PMPI_Comm_rank(MPI_COMM_WORLD, &this_rank.number);
    PMPI_Query_thread(&threading);
    this_rank.job = identify_job();
    rank_prepare();
    buffering_learn(size);
    communicators_open();
    PMPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, begin_finalizing, &key, NULL);
    PMPI_Comm_set_attr(MPI_COMM_SELF, key, NULL);
    if (threading == MPI_THREAD_MULTIPLE)
        rank_give_up("with MPI_THREAD_MULTIPLE, another thread may end any wait");
    if (!watcher_start())
        rank_give_up("its thread could not be started");
    return result;
}

int MPI_Init(int *argc, char ***argv)
{
    return begin_watching(PMPI_Init(argc, argv));
}

int MPI_Init_thread(int *argc, char ***argv, int required, int *provided)
{
    return begin_watching(PMPI_Init_thread(argc, argv, required, provided));
}

int MPI_Finalize(void)
{
    finalize_origin = HERE;
    int result = gathering_end(&finalizing, PMPI_Finalize());
    watcher_stop();
    this_rank.watched = false;
    return result;
}
