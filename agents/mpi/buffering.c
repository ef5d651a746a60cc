#include "agents/mpi/buffering.h"

#include <dlfcn.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include "agents/mpi/rank.h"

#if defined(OPEN_MPI) && OMPI_MAJOR_VERSION <= 5

/* The storage of one of Open MPI's settings, or NULL if its component is not in use. MPI_T would
 * give the same, but only after loading every component, in use or not. */
static const void *setting(const char *framework, const char *component, const char *name)
{
    int (*find)(const char *, const char *, const char *, const char *) =
        dlsym(RTLD_DEFAULT, "mca_base_var_find");
    int (*get)(int, const void *, void *, void *) = dlsym(RTLD_DEFAULT, "mca_base_var_get_value");
    const void *value = NULL;
    int index = find && get ? find(NULL, framework, component, name) : -1;
    return index >= 0 && get(index, &value, NULL, NULL) == 0 ? value : NULL;
}

/* Only the ob1 layer is known: it sends a message unasked if that fits its transport's eager limit,
 * header and all. Within one host, nothing is used that ranks below shared memory. */
static uint64_t rendezvous_bytes(int world_size)
{
    static const char *const transports[] = {"self",  "vader",  "sm",      "smcuda",
                                             "tcp",   "openib", "ofi",     "uct",
                                             "usnic", "ugni",   "portals4"};
    if (!setting("pml", "ob1", "priority") || setting("pml", "ucx", "priority") ||
        setting("pml", "cm", "priority"))
        return UINT64_MAX;
    const char *local = getenv("OMPI_COMM_WORLD_LOCAL_SIZE");
    const unsigned *least = setting("btl", OMPI_MAJOR_VERSION < 5 ? "vader" : "sm", "exclusivity");
    if (!local || strtol(local, NULL, 10) != world_size)
        least = NULL;
    uint64_t bytes = 0;
    for (size_t i = 0; i < sizeof transports / sizeof *transports; i++) {
        const unsigned *standing = setting("btl", transports[i], "exclusivity");
        const size_t *limit = setting("btl", transports[i], "eager_limit");
        if (standing && limit && (!least || *standing >= *least) && *limit > bytes)
            bytes = *limit;
    }
    return bytes ? bytes : UINT64_MAX;
}

/* True of the algorithms that release 4.1 picks by default. Others may send many small segments. */
static bool sends_collectives_whole(void)
{
    static const char *const rivals[] = {"han", "adapt", "sm", "hcoll", "ucc", "fca", "portals4"};
    const bool *overridden = setting("coll", "tuned", "use_dynamic_rules");
    bool whole = OMPI_MAJOR_VERSION == 4 && OMPI_MINOR_VERSION == 1 && overridden && !*overridden;
    for (size_t i = 0; i < sizeof rivals / sizeof *rivals; i++) {
        const int *priority = setting("coll", rivals[i], "priority");
        whole = whole && (!priority || *priority <= 0);
    }
    return whole;
}

#else

static uint64_t rendezvous_bytes(int world_size)
{
    (void)world_size;
    return UINT64_MAX;
}

static bool sends_collectives_whole(void)
{
    return false;
}

#endif

void buffering_learn(int world_size)
{
    this_rank.rendezvous_bytes = rendezvous_bytes(world_size);
    this_rank.sends_collectives_whole =
        this_rank.rendezvous_bytes != UINT64_MAX && sends_collectives_whole();

    const char *given = getenv("STILLPOINT_MPI_EAGER_LIMIT");
    if (!given || !*given)
        return;
    char *end;
    errno = 0;
    uint64_t limit = strtoull(given, &end, 10);
    if (*given >= '0' && *given <= '9' && !*end && !errno && limit < UINT64_MAX)
        this_rank.rendezvous_bytes = limit + 1;
    else if (this_rank.number == 0)
        fputs("stillpoint: STILLPOINT_MPI_EAGER_LIMIT is not a number of bytes, and is ignored\n",
              stderr);
}
