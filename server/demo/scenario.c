#include "server/demo/scenario.h"

#include <stdio.h>
#include <string.h>

/* What the programs in agents/examples should come to, stated apart from them. */
enum { BRANCH_OPENING_BALANCE = 100000, TERMINATION_JOBS = 127 };

#define CULPRIT "rome"

void scenario_process_name(size_t index, char name[SCENARIO_NAME_SIZE])
{
    static const char *const cities[] = {
        "paris", [SCENARIO_CULPRIT] = CULPRIT, "oslo", "lima", "cairo", "delhi", "quito", "tokyo"};
    enum { CITY_COUNT = sizeof cities / sizeof *cities };
    if (index < CITY_COUNT)
        snprintf(name, SCENARIO_NAME_SIZE, "%s", cities[index]);
    else
        snprintf(name, SCENARIO_NAME_SIZE, "%s-%zu", cities[index % CITY_COUNT],
                 index / CITY_COUNT + 1);
}

int64_t scenario_opening_balance(const struct scenario *scenario)
{
    return strcmp(scenario->demo, "bank") == 0 ? BRANCH_OPENING_BALANCE : 0;
}

static size_t length_of(const struct scenario_finding *finding, const char *list)
{
    return (size_t)cJSON_GetArraySize(json_member(finding->result, list));
}

static bool lists(const struct scenario_finding *finding, const char *list, const char *wanted)
{
    const cJSON *items = json_member(finding->result, list);
    for (const cJSON *item = items ? items->child : NULL; item; item = item->next)
        if (strcmp(json_text(finding->document, item, ""), wanted) == 0)
            return true;
    return false;
}

static still_amount drift(const struct scenario_finding *finding)
{
    const cJSON *money = json_member(json_member(finding->result, "drift"), "money");
    return json_amount(finding->document, money, 0);
}

static bool blames_only_the_culprit(const struct scenario_finding *finding)
{
    return length_of(finding, "blame") == 1 && lists(finding, "blame", CULPRIT) &&
           length_of(finding, "lost") == 0;
}

static bool is_the_leak(const struct scenario_finding *finding)
{
    return blames_only_the_culprit(finding) && drift(finding) == -1;
}

static bool is_the_duplicate(const struct scenario_finding *finding)
{
    return blames_only_the_culprit(finding) && drift(finding) > 0;
}

static bool is_the_drop(const struct scenario_finding *finding)
{
    const cJSON *channel = cJSON_GetArrayItem(json_member(finding->result, "lost"), 0);
    const char *to = json_text(finding->document, json_member(channel, "to"), "");
    return length_of(finding, "blame") == 0 && length_of(finding, "lost") == 1 &&
           strcmp(to, CULPRIT) == 0 && drift(finding) < 0;
}

static bool is_the_deadlock(const struct scenario_finding *finding)
{
    return length_of(finding, "core") == 2 && lists(finding, "core", CULPRIT "/main");
}

static bool is_the_true_end(const struct scenario_finding *finding)
{
    uint64_t jobs = 0;
    const cJSON *processes = json_member(json_root(finding->snapshot), "processes");
    for (const cJSON *each = processes ? processes->child : NULL; each; each = each->next)
        jobs += json_count(finding->snapshot, json_member(json_member(each, "state"), "jobs"), 0);
    return jobs == TERMINATION_JOBS;
}

static bool is_the_cycle(const struct scenario_finding *finding)
{
    for (size_t index = 0; index < finding->processes; index++) {
        char name[SCENARIO_NAME_SIZE], id[2 * SCENARIO_NAME_SIZE];
        scenario_process_name(index, name);
        snprintf(id, sizeof id, "session@%s", name);
        if (!lists(finding, "objects", id))
            return false;
    }
    return length_of(finding, "objects") == finding->processes;
}

static bool every_process(const struct scenario_finding *finding,
                          bool (*holds)(const cJSON *process))
{
    size_t count = 0;
    const cJSON *processes = json_member(json_root(finding->snapshot), "processes");
    for (const cJSON *each = processes ? processes->child : NULL; each; each = each->next)
        count += holds(each);
    return count == finding->processes;
}

static bool has_left(const cJSON *process)
{
    return cJSON_IsTrue(json_member(process, "left"));
}

static bool has_completed(const cJSON *process)
{
    return has_left(process) &&
           cJSON_IsTrue(json_member(json_member(process, "state"), "complete"));
}

static bool has_one_object(const cJSON *process)
{
    return cJSON_GetArraySize(json_member(process, "objects")) == 1;
}

static bool all_have_completed(const struct scenario_finding *finding)
{
    return every_process(finding, has_completed);
}

static bool all_have_left(const struct scenario_finding *finding)
{
    return every_process(finding, has_left) && is_the_true_end(finding);
}

/* One object each, all reachable and none dangling, can only be the catalogs. */
static bool only_catalogs_remain(const struct scenario_finding *finding)
{
    const char *verdict = json_text(finding->document, json_member(finding->result, "verdict"), "");
    return strcmp(verdict, "clear") == 0 && length_of(finding, "dangling") == 0 &&
           every_process(finding, has_one_object);
}

const struct scenario scenarios[] = {
    {"bank", "none", "totals", .story = "Branches send each other money at full speed."},
    {"bank", "leak", "totals", .story = "One branch will make a mistake.", .cue = CUE_CULPRIT,
     .event = CULPRIT " credits a transfer 1 short", .proof = CULPRIT " alone is blamed, for 1",
     .is_right = is_the_leak},
    {"bank", "duplicate", "totals", .story = "One branch will make money out of nothing.",
     .cue = CUE_CULPRIT, .event = CULPRIT " credits a transfer twice",
     .proof = CULPRIT " alone is blamed", .is_right = is_the_duplicate},
    {"bank", "drop", "totals", .story = "The branches use their own sockets, and one is lossy.",
     .needs_sockets = true, .cue = CUE_CULPRIT, .event = "a transfer to " CULPRIT " is lost",
     .proof = "that channel is named, and no branch is blamed", .is_right = is_the_drop},
    {"deadlock", "none", "deadlock",
     .story = "Workers contend for two file locks, all in the same order."},
    {"deadlock", "order", "deadlock",
     .story = "Workers contend for two file locks, and one will break the order.",
     .cue = CUE_CULPRIT, .event = CULPRIT " takes the locks in the opposite order",
     .proof = "the cycle is " CULPRIT " and one other", .is_right = is_the_deadlock,
     .remedy = "the victim backed off, and every worker completed its work",
     .is_remedied = all_have_completed},
    {"termination", "none", "termination",
     .story = "Jobs spawn jobs. Often every worker is idle while one is in flight.",
     .ends_when_found = true, .cue = CUE_EVERYONE, .event = "the workers start on the first job",
     .proof = "that very snapshot counts all 127 jobs as done", .is_right = is_the_true_end,
     .remedy = "every worker was told, and left", .is_remedied = all_have_left},
    {"garbage", "none", "garbage",
     .story = "Two cycles of objects are kept alive by references that are passed around."},
    {"garbage", "cycle", "garbage",
     .story = "Two cycles of objects span the processes, and one will be let go.",
     .cue = CUE_CULPRIT, .event = CULPRIT " drops the last reference to the sessions",
     .proof = "exactly the sessions are garbage", .is_right = is_the_cycle,
     .remedy = "the sessions were freed, and the catalogs are still in use",
     .is_remedied = only_catalogs_remain},
    {0},
};

const struct scenario *scenario_find(const char *demo, const char *fault)
{
    if (!fault)
        fault = strcmp(demo, "deadlock") == 0  ? "order"
                : strcmp(demo, "garbage") == 0 ? "cycle"
                                               : "none";
    for (const struct scenario *scenario = scenarios; scenario->demo; scenario++)
        if (strcmp(scenario->demo, demo) == 0 && strcmp(scenario->fault, fault) == 0)
            return scenario;
    return NULL;
}
