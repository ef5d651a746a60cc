#include "agents/mpi/description.h"

#include <inttypes.h>
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

void description_take(struct description *description, const struct blocking_call *call)
{
    description->origin = call->origin;
    description->count = call->count;
    description->any = call->any;
    for (size_t i = 0; i < call->count && i < OPERATIONS_DESCRIBED; i++) {
        const struct operation *operation = call->operations[i];
        const struct communicator *communicator = operation->communicator;
        description->operations[i] = (struct described){
            *operation, communicator->label,
            operation->peer < 0 ? operation->peer : communicator->world_ranks[operation->peer]};
    }
}

__attribute__((format(printf, 2, 3))) static void add(char *text, const char *format, ...)
{
    size_t length = strlen(text);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text + length, DESCRIPTION_SIZE - length, format, arguments);
    va_end(arguments);
}

static void add_origin(char *text, struct sources *sources, struct origin origin)
{
    char place[SOURCE_PLACE_SIZE];
    sources_locate(sources, origin.caller, place);
    add(text, "the %s of %s", origin.function, place);
}

static void add_peer(char *text, const char *role, const struct described *described)
{
    int peer = described->operation.peer;
    if (peer == MPI_ANY_SOURCE)
        add(text, " %s any rank", role);
    else
        add(text, " %s rank %d", role, peer);
    if (described->world_peer != peer)
        add(text, " (world rank %d)", described->world_peer);
}

static void add_operation(char *text, struct sources *sources, const struct described *described)
{
    const struct operation *operation = &described->operation;
    if (operation->type == OPERATION_SEND)
        add_peer(text, "to", described);
    else if (operation->type != OPERATION_COLLECTIVE)
        add_peer(text, "from", described);
    else if (operation->rooted)
        add_peer(text, "with root", described);

    if (operation->type != OPERATION_COLLECTIVE && operation->tag == MPI_ANY_TAG)
        add(text, ", any tag,");
    else if (operation->type != OPERATION_COLLECTIVE)
        add(text, ", tag %d,", operation->tag);
    if (operation->type == OPERATION_SEND)
        add(text, " %" PRIu64 " byte%s,", operation->bytes, operation->bytes == 1 ? "" : "s");

    add(text, " on %s", described->label.name);
    if (!*described->label.name && described->label.origin.function)
        add_origin(text, sources, described->label.origin);
}

void description_write(const struct description *description, struct sources *sources,
                       char text[DESCRIPTION_SIZE])
{
    snprintf(text, DESCRIPTION_SIZE, "%s", description->origin.function);
    for (size_t i = 0; i < description->count && i < OPERATIONS_DESCRIBED; i++) {
        const struct described *described = &description->operations[i];
        if (i > 0)
            add(text, description->any ? ", or" : ", and");
        if (described->operation.origin.function != description->origin.function) {
            add(text, " for ");
            add_origin(text, sources, described->operation.origin);
        }
        add_operation(text, sources, described);
    }
    if (description->count > OPERATIONS_DESCRIBED)
        add(text, ", or %zu more", description->count - OPERATIONS_DESCRIBED);
    char host[HOST_NAME_MAX + 1] = "";
    gethostname(host, HOST_NAME_MAX);
    add(text, "; pid %d on %s", (int)getpid(), host);
}
