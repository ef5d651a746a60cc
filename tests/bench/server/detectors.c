/*
 * usage: bench_detectors SHAPE SIZE TRIALS [igraph]
 *
 * Times the detectors from the assembled snapshot to the finished result line, in processor time.
 * igraph starts from a ready vector of numbered edges, and neither names nor sorts what it finds.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include <igraph.h>

#include "server/judge/judge.h"
#include "tests/bench/sampling.h"
#include "tests/bench/server/shapes.h"

static double processor_ms(void)
{
    struct timespec used;
    clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &used);
    return (double)used.tv_sec * 1e3 + (double)used.tv_nsec / 1e6;
}

/* Not getrusage(), whose peak begins at the parent's. */
static double peak_mb(void)
{
    FILE *file = fopen("/proc/self/status", "re");
    require(file != NULL, "/proc/self/status");
    double kb = 0;
    for (char line[256]; fgets(line, sizeof line, file);)
        if (strncmp(line, "VmHWM:", strlen("VmHWM:")) == 0)
            kb = strtod(line + strlen("VmHWM:"), NULL);
    fclose(file);
    return kb / 1024;
}

/* Counts a list's names, which must be in order and all among the shape's listed nodes. */
static uint32_t check_list(const struct shape *shape, const char *line, const char *opening)
{
    const char *at = strstr(line, opening);
    require(at && shape->listed, opening);
    uint32_t count = 0;
    const char *previous = NULL;
    for (at += strlen(opening); *at == '"'; count++) {
        const char *end = strchr(at + 1, '"');
        uint32_t node = shape_node_named(end);
        require(node < shape->node_count && shape->listed[node], "only the right names are listed");
        require(!previous || memcmp(previous, at, (size_t)(end - at)) < 0, "the list is sorted");
        previous = at;
        at = end + 1 + (end[1] == ',');
    }
    return count;
}

/* Returns the size of a deadlock's core, or the number of objects that are reachable. */
static uint32_t run_ours(const struct shape *shape)
{
    struct judge_detector detectors[JUDGE_BUILTIN_COUNT];
    judge_builtins(detectors);
    if (shape->listed)
        detectors[0].table = judge_find_builtin(shape->detector);
    double start = processor_ms();
    struct judgement *judgement =
        judge_run(detectors, shape->listed ? 1 : JUDGE_BUILTIN_COUNT, shape->snapshot);
    sample("ours", processor_ms() - start);

    require(judgement && judgement_find(judgement, shape->detector)->verdict ==
                             (shape->listed ? STILL_FOUND : STILL_CLEAR),
            "the right verdict");
    bool tasks = shape->snapshot->task_count > 0;
    require(!shape->listed ||
                check_list(shape, judgement->line, tasks ? "\"stuck\":[" : "\"objects\":[") ==
                    shape->listed_count,
            "the list is whole");
    uint32_t answer = tasks ? check_list(shape, judgement->line, "\"core\":[")
                            : shape->node_count - shape->listed_count;
    judgement_free(judgement);
    return answer;
}

static void list_edges(const struct shape *shape, igraph_vector_int_t *edges)
{
    require(shape->targets != NULL, "a shape that is a plain graph");
    igraph_vector_int_init(edges, 0);
    for (uint32_t i = 0; i < 2 * shape->node_count; i++) {
        if (shape->targets[i] != STILL_NOWHERE) {
            igraph_vector_int_push_back(edges, i / 2);
            igraph_vector_int_push_back(edges, shape->targets[i]);
        }
    }
}

/* Returns what run_ours() does. igraph aborts on an error. */
static igraph_integer_t run_igraph(const struct shape *shape)
{
    igraph_t graph;
    igraph_vector_int_t edges;
    igraph_vector_int_t nodes;
    igraph_vector_int_t sizes;
    list_edges(shape, &edges);
    igraph_vector_int_init(&nodes, 0);
    igraph_vector_int_init(&sizes, 0);
    bool tasks = shape->snapshot->task_count > 0;

    double start = processor_ms();
    igraph_create(&graph, &edges, shape->node_count, IGRAPH_DIRECTED);
    if (tasks)
        igraph_connected_components(&graph, &nodes, &sizes, NULL, IGRAPH_STRONG);
    else
        igraph_subcomponent(&graph, &nodes, shape->root, IGRAPH_OUT);
    sample("igraph", processor_ms() - start);

    igraph_integer_t answer = tasks ? 0 : igraph_vector_int_size(&nodes);
    for (igraph_integer_t i = 0; i < igraph_vector_int_size(&sizes); i++)
        answer += VECTOR(sizes)[i] > 1 ? VECTOR(sizes)[i] : 0;
    igraph_destroy(&graph);
    igraph_vector_int_destroy(&sizes);
    igraph_vector_int_destroy(&nodes);
    igraph_vector_int_destroy(&edges);
    return answer;
}

int main(int count, char **arguments)
{
    require(count == 4 || count == 5, "usage: bench_detectors SHAPE SIZE TRIALS [igraph]");
    double before = peak_mb();
    struct shape shape = shape_make(arguments[1], (uint32_t)strtoul(arguments[2], NULL, 10));
    for (long trials = strtol(arguments[3], NULL, 10); trials > 0; trials--) {
        uint32_t answer = run_ours(&shape);
        require(count == 4 || run_igraph(&shape) == answer, "igraph agrees");
    }
    sample("peak_mb", peak_mb() - before);
    shape_free(&shape);
    return 0;
}
