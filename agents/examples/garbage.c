/*
 * Usage: garbage FAULT
 *
 * Every process has a "session" and a "catalog" object, each referring to its like in the next
 * process: two cycles. One reference to each cycle is passed from process to process, and is often
 * nowhere but in a message. With the fault "cycle", this process drops the one to the sessions.
 * Every session is still referred to, so counting references would never free them. With --act,
 * each process frees what it is told is garbage.
 */
#include "example.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { CYCLES = 2, ID_SIZE = 64, USE_MICROSECONDS = 1000, NAP_MICROSECONDS = 4000 };

static const char *const cycle_names[CYCLES] = {"session", "catalog"};

typedef struct object {
    char id[ID_SIZE];
    char next[ID_SIZE];
} object;

typedef struct heap {
    still_agent *agent;
    object *objects[CYCLES];
    int count;
    char root[ID_SIZE]; /* The reference that the program holds, or "". */
    bool dropped;
} heap;

static void record(still_record *out, void *context)
{
    const heap *memory = context;
    for (int index = 0; index < memory->count; index++) {
        const char *next = memory->objects[index]->next;
        still_record_object(out, memory->objects[index]->id, &next, 1);
    }
    if (memory->root[0])
        still_record_root(out, memory->root);
    still_record_state(out, memory->dropped ? "{\"dropped\": true}" : "{\"dropped\": false}");
}

static void on_garbage(const char *const *ids, size_t count, void *context)
{
    heap *memory = context;
    still_step_begin(memory->agent);
    for (int index = memory->count; index-- > 0;) {
        bool dead = false;
        for (size_t each = 0; each < count; each++)
            dead |= strcmp(memory->objects[index]->id, ids[each]) == 0;
        if (dead) {
            free(memory->objects[index]);
            memory->objects[index] = memory->objects[--memory->count];
        }
    }
    still_step_end(memory->agent);
}

/* Inside a step. */
static void send_reference(still_channel *channel, const char *id)
{
    still_cargo cargo = {.kind = "reference", .refs = &id, .ref_count = 1};
    example_check(still_send(channel, id, strlen(id), &cargo), "send");
}

static void allocate(heap *memory, const example_peers *peers, const char *cycle)
{
    object *made = malloc(sizeof *made);
    if (!made)
        abort();
    memory->objects[memory->count++] = made;
    snprintf(made->id, ID_SIZE, "%s@%s", cycle, peers->names[peers->self]);
    snprintf(made->next, ID_SIZE, "%s@%s", cycle, peers->names[(peers->self + 1) % peers->count]);
}

int main(int argc, char **argv)
{
    static example_peers peers;
    static heap memory;
    bool faulty = argc > 1 && strcmp(argv[1], "cycle") == 0;
    still_agent *agent = example_open_acting(
        (still_options){.record = record, .garbage = on_garbage, .context = &memory});
    memory.agent = agent;
    example_meet(agent, NULL, &peers);
    still_channel *next = example_channel(agent, &peers, (peers.self + 1) % peers.count);

    still_step_begin(agent);
    for (int cycle = 0; cycle < CYCLES; cycle++) {
        allocate(&memory, &peers, cycle_names[cycle]);
        if (peers.self == 0)
            send_reference(next, memory.objects[cycle]->id);
    }
    still_step_end(agent);
    example_say("ready");

    for (still_message message = {0};; usleep(NAP_MICROSECONDS)) {
        example_check(still_step_receive(agent, NULL, &message), "receive");
        snprintf(memory.root, ID_SIZE, "%s", (char *)message.data);
        still_step_end(agent);

        usleep(USE_MICROSECONDS);

        bool drop = faulty && strstr(memory.root, "session@") && example_cued();
        still_step_begin(agent);
        if (drop)
            memory.dropped = true;
        else
            send_reference(next, memory.root);
        memory.root[0] = '\0';
        still_step_end(agent);
        if (drop)
            example_say("done");
    }
}
