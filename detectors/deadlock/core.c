/*
 * Finds the stuck tasks that lie on a cycle of waits.
 *
 * The graph's first nodes are the tasks. A waiter reaches the members of its gate through a hub. An
 * owner that is both waiter and member must reach all members but its own, so such owners hang on
 * two chains, one running each way, and each enters the chains just past its own place.
 */
#include <stdlib.h>

#include "deadlock/analysis.h"

/* An owner at the gate being drawn. */
struct owner {
    uint32_t gate;    /* Its index + 1. The rest is stale if that is another gate. */
    uint32_t members; /* How many. */
    uint32_t link;    /* Its node in the backward chain; the next is that in the forward one. */
};

struct edge {
    uint32_t to;
    uint32_t next; /* Of the same node. Edge 0 is none. */
};

struct graph {
    struct analysis *analysis;
    struct owner *owners;
    uint32_t *first_edge; /* By node. */
    struct edge *edges;
    uint32_t node_count;
    uint32_t edge_count;
    uint32_t transaction_nodes; /* The first: one for each task that heads a transaction's list. */
};

static void add_edge(struct graph *graph, uint32_t from, uint32_t to)
{
    graph->edges[++graph->edge_count] = (struct edge){to, graph->first_edge[from]};
    graph->first_edge[from] = graph->edge_count;
}

static void draw_member(struct graph *graph, uint32_t from, const struct member *member)
{
    uint32_t head = deadlock_held_open_by(graph->analysis, member);
    if (head)
        add_edge(graph, from, graph->transaction_nodes + head - 1);
    else if (is_stuck(graph->analysis, member->task))
        add_edge(graph, from, member->task);
}

/* NULL unless the task's owner has members here that do not count against it. */
static struct owner *spared(struct graph *graph, uint32_t gate, uint32_t task)
{
    if (!spares_owner(&graph->analysis->gates[gate]))
        return NULL;
    struct owner *owner = &graph->owners[owner_at(graph->analysis, gate, task)];
    return owner->gate == gate + 1 ? owner : NULL;
}

/* Gives a place on the chains to each owner that is both waiter and member. */
static void draw_chains(struct graph *graph, uint32_t gate)
{
    struct analysis *analysis = graph->analysis;
    STILL_EACH (i, analysis->holders.ranges[gate]) {
        uint32_t task = analysis->members[analysis->holders.items[i]].task;
        struct owner *owner = &graph->owners[owner_at(analysis, gate, task)];
        if (owner->gate != gate + 1)
            *owner = (struct owner){.gate = gate + 1};
        owner->members++;
    }
    uint32_t start = graph->node_count;
    STILL_EACH (i, analysis->waiters.ranges[gate]) {
        uint32_t condition = analysis->waiters.items[i];
        struct owner *owner = spared(graph, gate, analysis->condition_task[condition]);
        if (!owner)
            continue;
        analysis->own_members[condition] = owner->members;
        if (owner->link)
            continue;
        owner->link = graph->node_count;
        graph->node_count += 2;
        if (owner->link > start) {
            add_edge(graph, owner->link, owner->link - 2);
            add_edge(graph, owner->link - 1, owner->link + 1);
        }
    }
}

static void draw_gate(struct graph *graph, uint32_t gate)
{
    struct analysis *analysis = graph->analysis;
    still_range holders = analysis->holders.ranges[gate];
    if (holders.count == 1 && analysis->gates[gate].type != GATE_ANYONE) {
        /* The usual case needs no hub: the waiters of the one member's own have all gone. */
        const struct member *member = &analysis->members[analysis->holders.items[holders.first]];
        STILL_EACH (i, analysis->waiters.ranges[gate])
            draw_member(graph, analysis->condition_task[analysis->waiters.items[i]], member);
        return;
    }
    uint32_t hub = graph->node_count++;
    if (spares_owner(&analysis->gates[gate]))
        draw_chains(graph, gate);
    uint32_t first_link = hub + 1;
    uint32_t end = graph->node_count;

    STILL_EACH (i, holders) {
        const struct member *member = &analysis->members[analysis->holders.items[i]];
        const struct owner *owner = spared(graph, gate, member->task);
        bool chained = owner && owner->link;
        draw_member(graph, chained ? owner->link : hub, member);
        if (chained)
            draw_member(graph, owner->link + 1, member);
    }
    STILL_EACH (i, analysis->waiters.ranges[gate]) {
        uint32_t task = analysis->condition_task[analysis->waiters.items[i]];
        const struct owner *owner = spared(graph, gate, task);
        uint32_t place = owner ? owner->link : end;
        add_edge(graph, task, hub);
        if (place > first_link)
            add_edge(graph, task, place - 2);
        if (place + 2 < end)
            add_edge(graph, task, place + 3);
    }
}

static void draw(struct graph *graph)
{
    struct analysis *analysis = graph->analysis;
    const still_snapshot *snapshot = analysis->snapshot;
    for (uint32_t task = 0; task < snapshot->task_count; task++) {
        if (!is_stuck(analysis, task))
            continue;
        uint32_t head = analysis->transactions[transaction_of(analysis, task)].head;
        if (head)
            add_edge(graph, graph->transaction_nodes + head - 1, task);
    }
    for (uint32_t gate = 0; gate < analysis->gate_count; gate++)
        if (analysis->holders.ranges[gate].count > 0)
            draw_gate(graph, gate);
}

/* Tarjan's strong components, with the call stack in an array. */
struct search {
    uint32_t *low; /* By node: 0 before its visit, and STILL_NOWHERE once its component is out. */
    uint32_t *open;
    uint32_t open_count;
    struct frame {
        uint32_t node;
        uint32_t order; /* Its place in `open`, from 1. */
    } * frames;
    uint32_t frame_count;
};

static void enter(struct search *search, uint32_t node)
{
    search->open[search->open_count++] = node;
    search->low[node] = search->open_count;
    search->frames[search->frame_count++] = (struct frame){node, search->open_count};
}

static void mark_core(struct graph *graph, uint32_t node)
{
    if (node < graph->transaction_nodes)
        graph->analysis->flags[node] |= TASK_CORE;
}

static void leave(struct graph *graph, struct search *search)
{
    struct frame frame = search->frames[--search->frame_count];
    if (search->low[frame.node] < frame.order)
        return;
    bool cycle = search->open_count > frame.order;
    while (search->open_count >= frame.order) {
        uint32_t node = search->open[--search->open_count];
        search->low[node] = STILL_NOWHERE;
        if (cycle)
            mark_core(graph, node);
    }
}

/* Uses up the edges. One that leads to a new node is looked at again once that node is left. */
static void search_from(struct graph *graph, struct search *search, uint32_t root)
{
    enter(search, root);
    while (search->frame_count > 0) {
        uint32_t node = search->frames[search->frame_count - 1].node;
        if (!graph->first_edge[node]) {
            leave(graph, search);
            continue;
        }
        struct edge edge = graph->edges[graph->first_edge[node]];
        if (!search->low[edge.to]) {
            enter(search, edge.to);
            continue;
        }
        if (edge.to == node)
            mark_core(graph, node);
        if (search->low[edge.to] < search->low[node])
            search->low[node] = search->low[edge.to];
        graph->first_edge[node] = edge.next;
    }
}

static bool find_cycles(struct graph *graph)
{
    struct search search = {0};
    search.low = array_new(graph->node_count, sizeof *search.low);
    search.open = array_new(graph->node_count, sizeof *search.open);
    search.frames = array_new(graph->node_count, sizeof *search.frames);
    bool enough_memory = search.low && search.open && search.frames;
    for (uint32_t task = 0; enough_memory && task < graph->transaction_nodes; task++)
        if (graph->first_edge[task] && !search.low[task])
            search_from(graph, &search, task);
    free(search.frames);
    free(search.open);
    free(search.low);
    return enough_memory;
}

/* So that a short list of blockers still shows the cycle. */
static void put_core_first(struct analysis *analysis, still_range holders)
{
    uint32_t *items = analysis->holders.items;
    uint32_t next = holders.first;
    STILL_EACH (i, holders) {
        uint32_t member = items[i];
        if (analysis->flags[analysis->members[member].task] & TASK_CORE) {
            items[i] = items[next];
            items[next++] = member;
        }
    }
}

bool deadlock_mark_core(struct analysis *analysis)
{
    const still_snapshot *snapshot = analysis->snapshot;
    uint32_t task_count = (uint32_t)snapshot->task_count;
    size_t most_nodes =
        2 * (snapshot->task_count + snapshot->condition_count) + analysis->gate_count;
    size_t most_edges = 1 + snapshot->task_count + 5 * snapshot->condition_count +
                        2 * (size_t)analysis->member_count;
    if (most_edges > UINT32_MAX)
        return false;
    struct graph graph = {
        .analysis = analysis, .transaction_nodes = task_count, .node_count = 2 * task_count};
    graph.owners = array_new(task_count + snapshot->name_count, sizeof *graph.owners);
    graph.first_edge = array_new(most_nodes, sizeof *graph.first_edge);
    graph.edges = array_new(most_edges, sizeof *graph.edges);
    bool marked = graph.owners && graph.first_edge && graph.edges;
    if (marked) {
        draw(&graph);
        marked = find_cycles(&graph);
    }
    for (uint32_t gate = 0; gate < analysis->gate_count; gate++)
        if (analysis->holders.ranges[gate].count > 1)
            put_core_first(analysis, analysis->holders.ranges[gate]);
    free(graph.edges);
    free(graph.first_edge);
    free(graph.owners);
    return marked;
}
