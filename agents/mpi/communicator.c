#include "agents/mpi/communicator.h"

#include <stdlib.h>

#include "agents/mpi/operation.h"

/* Later releases of Open MPI, and others, may copy a communicator without a word. */
#if defined(OPEN_MPI) && OMPI_MAJOR_VERSION < 5
#define DUPLICATE_NEEDS NEEDS_EVERYONE
#else
#define DUPLICATE_NEEDS NEEDS_NOTHING
#endif

/* Of the attribute through which we hear that a communicator is gone, however it was freed. */
static int attribute_key;

void communicator_release(struct communicator *communicator)
{
    if (--communicator->references == 0)
        free(communicator);
}

static int forget(MPI_Comm handle, int key, void *communicator, void *context)
{
    (void)key, (void)context;
    if (rank_is_watched()) {
        map_remove(&this_rank.communicators, (uintptr_t)handle);
        communicator_release(communicator);
    }
    return MPI_SUCCESS;
}

static bool find_world_ranks(struct communicator *communicator, MPI_Comm handle)
{
    int *ranks = calloc((size_t)communicator->size, sizeof *ranks);
    if (!ranks)
        return false;
    for (int i = 0; i < communicator->size; i++)
        ranks[i] = communicator->world_ranks[i] = i;
    /* Translating may take quadratic time. */
    if (handle != MPI_COMM_WORLD) {
        MPI_Group group, world;
        PMPI_Comm_group(handle, &group);
        PMPI_Comm_group(MPI_COMM_WORLD, &world);
        PMPI_Group_translate_ranks(group, communicator->size, ranks, world,
                                   communicator->world_ranks);
        PMPI_Group_free(&world);
        PMPI_Group_free(&group);
    }
    free(ranks);
    return true;
}

static bool derive_id(struct communicator *communicator, uint64_t parent_id)
{
    uint64_t family = parent_id;
    for (int i = 0; i < communicator->size; i++)
        family = mix(family, (uint64_t)communicator->world_ranks[i]);
    struct line *siblings = line_open(family);
    if (siblings)
        communicator->id = mix(family, ++siblings->completed);
    return siblings != NULL;
}

static struct communicator *adopt(MPI_Comm handle, uint64_t parent_id, struct origin origin)
{
    int size = 0;
    PMPI_Comm_size(handle, &size);
    struct communicator *communicator =
        calloc(1, sizeof *communicator + (size_t)size * sizeof(int));
    if (communicator) {
        *communicator =
            (struct communicator){.size = size, .references = 1, .label.origin = origin};
        PMPI_Comm_rank(handle, &communicator->own_rank);
        if (find_world_ranks(communicator, handle) && derive_id(communicator, parent_id) &&
            map_add(&this_rank.communicators, (uintptr_t)handle, communicator))
            return communicator;
    }
    free(communicator);
    rank_give_up("memory has run out");
    return NULL;
}

static void set_name(struct communicator *communicator, const char *name)
{
    /* Any other byte may be invalid UTF-8, or mean something to a terminal. */
    size_t length = 0;
    for (; communicator && name[length] && length < COMMUNICATOR_NAME_SIZE - 1; length++)
        communicator->label.name[length] =
            (char)(name[length] >= ' ' && name[length] <= '~' ? name[length] : '?');
    if (communicator)
        communicator->label.name[length] = '\0';
}

void communicators_open(void)
{
    PMPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, forget, &attribute_key, NULL);
    this_rank.world = adopt(MPI_COMM_WORLD, 1, (struct origin){0});
    set_name(this_rank.world, "MPI_COMM_WORLD");
    set_name(adopt(MPI_COMM_SELF, 2, (struct origin){0}), "MPI_COMM_SELF");
}

/* Ends a call that may have made a communicator. */
static int created(int result, MPI_Comm parent_handle, const MPI_Comm *handle, struct origin origin)
{
    struct communicator *parent = communicator_find(parent_handle);
    if (parent && rank_succeeded(result) && *handle != MPI_COMM_NULL) {
        struct communicator *communicator = adopt(*handle, parent->id, origin);
        if (communicator)
            PMPI_Comm_set_attr(*handle, attribute_key, communicator);
    }
    return result;
}

/* The counts rest on messages being matched in the order of sending. */
static void heed(MPI_Info info)
{
    char value[MPI_MAX_INFO_VAL + 1];
    int given = 0;
    if (rank_is_watched() && info != MPI_INFO_NULL)
        PMPI_Info_get(info, "mpi_assert_allow_overtaking", MPI_MAX_INFO_VAL, value, &given);
    if (given)
        rank_give_up("it sets mpi_assert_allow_overtaking");
}

int MPI_Comm_set_info(MPI_Comm comm, MPI_Info info)
{
    heed(info);
    return PMPI_Comm_set_info(comm, info);
}

int MPI_Comm_set_name(MPI_Comm comm, const char *name)
{
    int result = PMPI_Comm_set_name(comm, name);
    if (result == MPI_SUCCESS)
        set_name(communicator_find(comm), name);
    return result;
}

int MPI_Comm_dup(MPI_Comm comm, MPI_Comm *made)
{
    struct gathering gathering;
    gathering_begin(&gathering, comm, HERE, (struct dependence){.needs = DUPLICATE_NEEDS});
    return created(gathering_end(&gathering, PMPI_Comm_dup(comm, made)), comm, made, HERE);
}

int MPI_Comm_split(MPI_Comm comm, int color, int key, MPI_Comm *made)
{
    struct gathering gathering;
    enum needs needs = color == MPI_UNDEFINED ? NEEDS_NOTHING : NEEDS_EVERYONE;
    gathering_begin(&gathering, comm, HERE, (struct dependence){.needs = needs});
    int result = gathering_end(&gathering, PMPI_Comm_split(comm, color, key, made));
    return created(result, comm, made, HERE);
}

int MPI_Comm_dup_with_info(MPI_Comm comm, MPI_Info info, MPI_Comm *made)
{
    heed(info);
    return created(PMPI_Comm_dup_with_info(comm, info, made), comm, made, HERE);
}

int MPI_Comm_split_type(MPI_Comm comm, int type, int key, MPI_Info info, MPI_Comm *made)
{
    heed(info);
    return created(PMPI_Comm_split_type(comm, type, key, info, made), comm, made, HERE);
}

int MPI_Comm_create(MPI_Comm comm, MPI_Group group, MPI_Comm *made)
{
    return created(PMPI_Comm_create(comm, group, made), comm, made, HERE);
}

int MPI_Comm_create_group(MPI_Comm comm, MPI_Group group, int tag, MPI_Comm *made)
{
    return created(PMPI_Comm_create_group(comm, group, tag, made), comm, made, HERE);
}

int MPI_Cart_create(MPI_Comm comm, int count, const int sizes[], const int periodic[], int reorder,
                    MPI_Comm *made)
{
    return created(PMPI_Cart_create(comm, count, sizes, periodic, reorder, made), comm, made, HERE);
}

int MPI_Cart_sub(MPI_Comm comm, const int kept[], MPI_Comm *made)
{
    return created(PMPI_Cart_sub(comm, kept, made), comm, made, HERE);
}

int MPI_Graph_create(MPI_Comm comm, int count, const int index[], const int edges[], int reorder,
                     MPI_Comm *made)
{
    return created(PMPI_Graph_create(comm, count, index, edges, reorder, made), comm, made, HERE);
}

int MPI_Dist_graph_create(MPI_Comm comm, int count, const int nodes[], const int degrees[],
                          const int targets[], const int weights[], MPI_Info info, int reorder,
                          MPI_Comm *made)
{
    heed(info);
    int result =
        PMPI_Dist_graph_create(comm, count, nodes, degrees, targets, weights, info, reorder, made);
    return created(result, comm, made, HERE);
}

int MPI_Dist_graph_create_adjacent(MPI_Comm comm, int in_count, const int sources[],
                                   const int in_weights[], int out_count, const int targets[],
                                   const int out_weights[], MPI_Info info, int reorder,
                                   MPI_Comm *made)
{
    heed(info);
    int result = PMPI_Dist_graph_create_adjacent(comm, in_count, sources, in_weights, out_count,
                                                 targets, out_weights, info, reorder, made);
    return created(result, comm, made, HERE);
}
