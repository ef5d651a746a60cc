/* Arrows run from a waiter to what it wants, and on to the tasks that have it or could give it.
 * Nodes are named by number, so users' text appears only in labels. */
#include "server/cli/wait_graph.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "server/json/reader.h"
#include "server/json/unicode.h"

/* What a name has been drawn as. */
enum { AS_LOCK = 1, AS_POOL = 2, AS_PROCESS = 4, AS_TRANSACTION = 8 };

enum { LABEL_PART_BYTES = 256 };

struct sorted_names {
    const char **names;
    size_t count;
};

struct drawing {
    FILE *file;
    const still_snapshot *snapshot;
    uint8_t *drawn;         /* By name. */
    bool *shown;            /* By task. */
    uint32_t *task_by_name; /* In the process at hand: an index + 1. */
    struct sorted_names stuck, core;
    struct text_buffer scratch;
};

/* Graphviz reads both backslash escapes and HTML entities in a label. */
static void print_label(struct drawing *drawing, const char *before, const char *text)
{
    char safe[LABEL_PART_BYTES];
    if (!*text)
        return;
    fputs(before, drawing->file);
    for (const char *next = terminal_copy(safe, sizeof safe, text); *next; next++) {
        if (*next == '"' || *next == '\\')
            fputc('\\', drawing->file);
        fputc(*next, drawing->file);
        if (*next == '&')
            fputs("amp;", drawing->file);
    }
}

static void print_name(struct drawing *drawing, const char *before, still_name name)
{
    print_label(drawing, before, still_text(drawing->snapshot, name));
}

static void draw_once(struct drawing *drawing, uint8_t role, const char *word, still_name name)
{
    if (drawing->drawn[name] & role)
        return;
    drawing->drawn[name] |= role;
    fprintf(drawing->file, "  %s%" PRIu32 " [shape=ellipse, label=\"%s%s", word, name,
            name ? "" : "any ", word);
    print_name(drawing, " ", name);
    fputs("\"];\n", drawing->file);
}

static void draw_condition(struct drawing *drawing, uint32_t index,
                           const still_snapshot_condition *condition)
{
    const still_snapshot_task *task = &drawing->snapshot->tasks[index];
    const char *word = condition->type == STILL_ON_LOCK   ? "lock"
                       : condition->type == STILL_ON_POOL ? "pool"
                       : condition->type == STILL_ON_TASK ? "task"
                                                          : "process";
    uint32_t target = condition->name;
    if (condition->type == STILL_ON_TASK) {
        target = drawing->task_by_name[condition->name] - 1;
        if (target == STILL_NOWHERE || drawing->snapshot->tasks[target].process != task->process)
            return;
        drawing->shown[target] = true;
    } else {
        draw_once(drawing,
                  condition->type == STILL_ON_LOCK   ? AS_LOCK
                  : condition->type == STILL_ON_POOL ? AS_POOL
                                                     : AS_PROCESS,
                  word, condition->name);
    }
    fprintf(drawing->file, "  task%" PRIu32 " -> %s%" PRIu32 " [label=\"waits", index, word,
            target);
    if (condition->type == STILL_ON_POOL)
        fprintf(drawing->file, " for %" PRIu64 " of %" PRIu64, condition->count, condition->size);
    else if (condition->type == STILL_ON_MESSAGE)
        fputs(" for a message", drawing->file);
    else if (condition->type == STILL_ON_SPACE)
        fputs(" to send", drawing->file);
    else if (condition->shared)
        fputs(" to share", drawing->file);
    print_name(drawing, "\\nkind ", condition->kind);
    print_name(drawing, "\\ngroup ", condition->group);
    fprintf(drawing->file, "\"%s];\n", task->timeout ? ", style=dashed" : "");
}

static void draw_waits(struct drawing *drawing, const still_snapshot_process *process)
{
    const still_snapshot *snapshot = drawing->snapshot;
    STILL_EACH (i, process->tasks)
        drawing->task_by_name[snapshot->tasks[i].name] = i + 1;
    STILL_EACH (i, process->tasks) {
        const still_snapshot_task *task = &snapshot->tasks[i];
        if (task->state != STILL_TASK_WAITING)
            continue;
        drawing->shown[i] = true;
        STILL_EACH (condition, task->conditions)
            draw_condition(drawing, i, &snapshot->conditions[condition]);
        if (task->txn) {
            draw_once(drawing, AS_TRANSACTION, "transaction", task->txn);
            fprintf(drawing->file, "  transaction%" PRIu32 " -> task%" PRIu32 " [style=dotted];\n",
                    task->txn, i);
        }
    }
}

/* The arrows into a task from what others wait for. */
static void draw_holdings(struct drawing *drawing, uint32_t index)
{
    const still_snapshot *snapshot = drawing->snapshot;
    const still_snapshot_task *task = &snapshot->tasks[index];
    STILL_EACH (i, task->holds) {
        const still_snapshot_hold *hold = &snapshot->holds[i];
        bool pool = hold->type == STILL_ON_POOL;
        if (!(drawing->drawn[hold->name] & (pool ? AS_POOL : AS_LOCK)))
            continue;
        drawing->shown[index] = true;
        fprintf(drawing->file, "  %s%" PRIu32 " -> task%" PRIu32 " [label=\"",
                pool ? "pool" : "lock", hold->name, index);
        if (pool)
            fprintf(drawing->file, "%" PRIu64 " ", hold->count);
        fputs(hold->shared ? "shared by" : "held by", drawing->file);
        print_name(drawing, "\\n", hold->where);
        fputs("\"];\n", drawing->file);
    }
    const still_name senders[] = {snapshot->processes[task->process].name, 0};
    for (size_t i = 0; i < 2; i++) {
        if (!(drawing->drawn[senders[i]] & AS_PROCESS))
            continue;
        drawing->shown[index] = true;
        fprintf(drawing->file, "  process%" PRIu32 " -> task%" PRIu32 " [style=dotted];\n",
                senders[i], index);
    }
    if (drawing->shown[index] && task->state != STILL_TASK_WAITING &&
        (drawing->drawn[task->txn] & AS_TRANSACTION))
        fprintf(drawing->file, "  task%" PRIu32 " -> transaction%" PRIu32 " [style=dotted];\n",
                index, task->txn);
}

static int compare_name(const void *name, const void *element)
{
    return strcmp(name, *(const char *const *)element);
}

static bool is_among(const struct sorted_names *list, const char *name)
{
    return bsearch(name, list->names, list->count, sizeof *list->names, compare_name);
}

static void draw_task(struct drawing *drawing, uint32_t index)
{
    static const char *const states[] = {"active", "waiting", "idle", "done"};
    const still_snapshot *snapshot = drawing->snapshot;
    const still_snapshot_task *task = &snapshot->tasks[index];
    text_clear(&drawing->scratch);
    text_print(&drawing->scratch, "%s/%s",
               still_text(snapshot, snapshot->processes[task->process].name),
               still_text(snapshot, task->name));
    const char *name = text_string(&drawing->scratch);
    bool core = is_among(&drawing->core, name);
    bool stuck = is_among(&drawing->stuck, name);
    fprintf(drawing->file, "  task%" PRIu32 " [fillcolor=\"%s\", label=\"", index,
            core    ? "#f4a6a0"
            : stuck ? "#fbe0a6"
                    : "white");
    print_label(drawing, "", name);
    fprintf(drawing->file, "\\n%s",
            core    ? "stuck on a cycle"
            : stuck ? "stuck"
                    : states[task->state]);
    if (task->state == STILL_TASK_WAITING && task->conditions.count > 1)
        fprintf(drawing->file, ", needs %" PRIu32 " of %" PRIu32, task->need,
                task->conditions.count);
    print_name(drawing, "\\n", task->where);
    fputs("\"];\n", drawing->file);
}

static void draw(struct drawing *drawing, const struct judge_result *deadlock)
{
    const still_snapshot *snapshot = drawing->snapshot;
    fputs("digraph waits {\n  rankdir=LR;\n  labelloc=t;\n  label=\"", drawing->file);
    fprintf(drawing->file, "epoch %" PRIu64 ": deadlock %s", snapshot->epoch,
            judge_verdict_name(deadlock->verdict));
    print_label(drawing, "\\n", deadlock->summary);
    fputs("\";\n  node [shape=box, style=filled, fillcolor=white];\n", drawing->file);
    for (size_t i = 0; i < snapshot->process_count; i++)
        draw_waits(drawing, &snapshot->processes[i]);
    for (uint32_t i = 0; i < snapshot->task_count; i++) {
        draw_holdings(drawing, i);
        if (drawing->shown[i])
            draw_task(drawing, i);
    }
    fputs("}\n", drawing->file);
}

static bool read_names(const struct json_document *result, const char *key,
                       struct sorted_names *list)
{
    const cJSON *array = json_member(json_root(result), key);
    list->names = calloc((size_t)cJSON_GetArraySize(array) + 1, sizeof *list->names);
    for (const cJSON *name = array && list->names ? array->child : NULL; name; name = name->next)
        list->names[list->count++] = name->valuestring;
    return list->names;
}

bool wait_graph_print(FILE *file, const still_snapshot *snapshot,
                      const struct judge_result *deadlock)
{
    struct json_error error;
    struct json_document *result =
        json_parse("result", deadlock->json, deadlock->json_length, 0, &error);
    struct drawing drawing = {.file = file, .snapshot = snapshot};
    drawing.drawn = calloc(snapshot->name_count, sizeof *drawing.drawn);
    drawing.shown = calloc(snapshot->task_count + 1, sizeof *drawing.shown);
    drawing.task_by_name = calloc(snapshot->name_count, sizeof *drawing.task_by_name);
    bool ready = result && drawing.drawn && drawing.shown && drawing.task_by_name &&
                 read_names(result, "stuck", &drawing.stuck) &&
                 read_names(result, "core", &drawing.core);
    if (ready)
        draw(&drawing, deadlock);
    text_free(&drawing.scratch);
    free(drawing.core.names);
    free(drawing.stuck.names);
    free(drawing.task_by_name);
    free(drawing.shown);
    free(drawing.drawn);
    json_free(result);
    return ready;
}
