#include "server/cli/mpi_report.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "server/json/unicode.h"

enum { PEERS_NAMED = 8 };

static const char *text_of(const cJSON *object, const char *key)
{
    const char *text = cJSON_GetStringValue(json_member(object, key));
    return text ? text : "";
}

static size_t count_of(const cJSON *object, const char *key)
{
    const cJSON *number = json_member(object, key);
    return cJSON_IsNumber(number) ? (size_t)cJSON_GetNumberValue(number) : 0;
}

static int compare_ranks(const void *a, const void *b)
{
    return strverscmp(text_of(*(const cJSON *const *)a, "process"),
                      text_of(*(const cJSON *const *)b, "process"));
}

static void print_blockers(const cJSON *task)
{
    size_t count = 0;
    const cJSON *condition;
    const char *last = "";
    cJSON_ArrayForEach(condition, json_member(task, "conditions"))
    {
        const char *peer = text_of(condition, "resource");
        if (!cJSON_IsTrue(json_member(condition, "blocked")) || strcmp(peer, last) == 0)
            continue;
        last = peer;
        if (count < PEERS_NAMED) {
            fputs(count == 0 ? "        waits for " : ", ", stdout);
            terminal_print(stdout, peer);
        }
        count++;
    }
    puts(count > PEERS_NAMED ? " and more" : "");
}

static void print_rank(const cJSON *task)
{
    fputs("    ", stdout);
    terminal_print(stdout, text_of(task, "process"));
    fputs(" at ", stdout);
    terminal_print(stdout, text_of(task, "where"));
    fputs(": ", stdout);
    terminal_print(stdout, text_of(task, "note"));
    putchar('\n');
    print_blockers(task);
}

void mpi_report_print(const cJSON *deadlock)
{
    const cJSON *tasks = json_member(deadlock, "tasks"), *task;
    size_t count = 0, more = count_of(deadlock, "more_tasks");
    size_t stuck = (size_t)cJSON_GetArraySize(tasks) + more;
    printf("deadlock found   %zu rank%s stuck\n", stuck, stuck == 1 ? " is" : "s are");

    const cJSON **sorted = calloc(stuck + 1, sizeof(const cJSON *));
    cJSON_ArrayForEach(task, tasks)
    {
        if (sorted)
            sorted[count++] = task;
        else
            print_rank(task);
    }
    if (sorted)
        qsort(sorted, count, sizeof(const cJSON *), compare_ranks);
    for (size_t i = 0; i < count; i++)
        print_rank(sorted[i]);
    if (more > 0)
        printf("    and %zu more\n", more);
    free(sorted);
}
