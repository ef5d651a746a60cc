/* The deadlock detector against a slow, literal reading of the rules, on random snapshots. */
#include "tests/unit/test.h"

#include <stdlib.h>
#include <string.h>

#include "server/judge/judge.h"
#include "server/snapshot/document.h"

enum { SEEDS = 4000, MOST_TASKS = 16 };

static uint64_t random_state;

static uint32_t below(uint32_t bound)
{
    random_state = random_state * 6364136223846793005U + 1442695040888963407U;
    return (uint32_t)((random_state >> 32) * bound >> 32);
}

static still_name named(struct snapshot_builder *builder, char prefix, uint32_t number)
{
    const char name[] = {prefix, (char)('0' + number)};
    return snapshot_intern(builder, name, sizeof name);
}

static still_name sometimes(struct snapshot_builder *builder, char prefix, uint32_t choices)
{
    return below(2) ? named(builder, prefix, below(choices)) : 0;
}

static void add_condition(struct snapshot_builder *builder, uint32_t processes, uint32_t types)
{
    still_snapshot_condition condition = {.type = (uint8_t)below(types)};
    if (condition.type <= STILL_ON_POOL) {
        condition.name = named(builder, 'r', below(3));
        condition.shared = condition.type == STILL_ON_LOCK && below(3) == 0;
        condition.count = 1 + below(2);
        condition.size = 1 + below(4);
    } else if (condition.type == STILL_ON_TASK) {
        condition.name = named(builder, 't', below(4));
        condition.brief = below(2);
    } else {
        condition.name = named(builder, 'p', below(processes + (below(30) == 0)));
        condition.size = below(3);
    }
    if (condition.type == STILL_ON_MESSAGE) {
        condition.name = below(4) ? condition.name : 0;
        condition.kind = sometimes(builder, 'k', 2);
        condition.group = sometimes(builder, 'g', 2);
    }
    snapshot_add_condition(builder, &condition);
}

static void add_task(struct snapshot_builder *builder, uint32_t number, uint32_t processes,
                     uint32_t types)
{
    uint32_t conditions = below(4) ? 1 : below(4);
    still_snapshot_task task = {.name = named(builder, 't', number)};
    task.state = (uint8_t)(below(3) ? STILL_TASK_WAITING : below(4));
    task.txn = sometimes(builder, 'x', 3);
    task.group = sometimes(builder, 'g', 2);
    task.need = below(conditions + 1);
    task.timeout = below(30) == 0;
    task.unconfirmed = below(20) == 0;
    task.age_ms = below(4);
    task.waiting_ms = task.state == STILL_TASK_WAITING ? below(3) : 0;
    snapshot_add_task(builder, &task);
    for (uint32_t holds = below(3); holds > 0; holds--) {
        still_snapshot_hold hold = {.type = (uint8_t)below(types > 1 ? 2 : 1)};
        hold.name = named(builder, 'r', below(3));
        hold.count = 1 + below(2);
        hold.shared = hold.type == STILL_ON_LOCK && below(2);
        hold.brief = below(4) == 0;
        snapshot_add_hold(builder, &hold);
    }
    while (conditions-- > 0)
        add_condition(builder, processes, types);
}

static still_snapshot *random_snapshot(void)
{
    struct snapshot_builder *builder = snapshot_builder_new();
    uint32_t processes = 1 + below(4);
    uint32_t types = below(2) ? 5 : 1 + below(3);
    for (uint32_t process = 0; process < processes; process++) {
        snapshot_add_process(builder,
                             &(still_snapshot_process){.name = named(builder, 'p', process)});
        for (uint32_t task = 0, tasks = below(20) ? 1 + below(4) : 0; task < tasks; task++)
            add_task(builder, task, processes, types);
    }
    for (uint32_t channels = below(4); channels > 0; channels--) {
        still_snapshot_channel channel = {.unread = below(2) ? below(3) : 0};
        channel.from = named(builder, 'p', below(processes));
        channel.to = named(builder, 'p', below(processes));
        snapshot_add_channel(builder, &channel);
        if (channel.unread && below(2))
            snapshot_add_unread_kind(builder, named(builder, 'k', below(2)), 1);
        if (below(2))
            snapshot_add_message(builder, sometimes(builder, 'k', 2));
    }
    return snapshot_finish(builder);
}

struct rules {
    const still_snapshot *snapshot;
    bool marks_count;
    bool free[MOST_TASKS];
};

#define EACH_TASK(index) for (uint32_t index = 0; (index) < rules->snapshot->task_count; (index)++)

static const still_snapshot_task *task_at(const struct rules *rules, uint32_t task)
{
    return &rules->snapshot->tasks[task];
}

static still_name process_of(const struct rules *rules, uint32_t task)
{
    return rules->snapshot->processes[task_at(rules, task)->process].name;
}

static bool stuck(const struct rules *rules, uint32_t task)
{
    return task_at(rules, task)->state == STILL_TASK_WAITING && !rules->free[task];
}

static bool same_txn(const struct rules *rules, uint32_t one, uint32_t other)
{
    return task_at(rules, one)->txn && task_at(rules, one)->txn == task_at(rules, other)->txn;
}

static bool lets_go(const struct rules *rules, uint32_t task, bool brief)
{
    if (brief || (rules->marks_count && task_at(rules, task)->unconfirmed))
        return rules->free[task];
    EACH_TASK (other)
        if (same_txn(rules, task, other) && stuck(rules, other))
            return false;
    return rules->free[task];
}

/* Of any process, for 0. */
static bool alive(const struct rules *rules, still_name process)
{
    const still_snapshot *snapshot = rules->snapshot;
    for (size_t i = 0; i < snapshot->missing_count; i++)
        if (!process || snapshot->missing[i] == process)
            return true;
    for (size_t i = 0; i < snapshot->process_count; i++)
        if ((!process || snapshot->processes[i].name == process) &&
            snapshot->processes[i].tasks.count == 0)
            return true;
    EACH_TASK (task)
        if ((!process || process_of(rules, task) == process) && rules->free[task])
            return true;
    return false;
}

static uint64_t pending(const still_snapshot *snapshot, still_name from, still_name to,
                        still_name kind)
{
    uint64_t count = 0;
    for (size_t c = 0; c < snapshot->channel_count; c++) {
        const still_snapshot_channel *channel = &snapshot->channels[c];
        if (channel->to != to || (from && channel->from != from))
            continue;
        count += channel->unread;
        STILL_EACH (i, channel->unread_kinds)
            if (kind && snapshot->unread_kinds[i].name != kind)
                count -= snapshot->unread_kinds[i].count;
        STILL_EACH (i, channel->messages)
            count += !kind || snapshot->messages[i].kind == kind;
    }
    return count;
}

/* Adds, as bits, the stuck tasks that keep `task` from letting go. */
static void blame(const struct rules *rules, uint32_t task, bool brief, uint32_t *blockers)
{
    EACH_TASK (other)
        if (stuck(rules, other) && (other == task || (!brief && same_txn(rules, task, other))))
            *blockers |= 1U << other;
}

static bool resource_comes(const struct rules *rules, uint32_t waiter,
                           const still_snapshot_condition *condition, uint32_t *blockers)
{
    uint64_t held = 0;
    EACH_TASK (task) {
        STILL_EACH (i, task_at(rules, task)->holds) {
            const still_snapshot_hold *hold = &rules->snapshot->holds[i];
            if (hold->type != condition->type || hold->name != condition->name ||
                lets_go(rules, task, hold->brief))
                continue;
            if (hold->type == STILL_ON_LOCK && (task == waiter || same_txn(rules, task, waiter) ||
                                                (hold->shared && condition->shared)))
                continue;
            held += hold->count;
            blame(rules, task, hold->brief, blockers);
        }
    }
    return condition->type == STILL_ON_LOCK ? held == 0
                                            : condition->size >= held + condition->count;
}

static bool peer_can_act(const struct rules *rules, uint32_t waiter,
                         const still_snapshot_condition *condition, uint32_t *blockers)
{
    bool has_group = false;
    bool group_free = false;
    EACH_TASK (task) {
        if (condition->group && process_of(rules, task) == condition->name &&
            task_at(rules, task)->group == condition->group) {
            has_group = true;
            group_free |= rules->free[task];
        }
    }
    EACH_TASK (task)
        if ((condition->name ? process_of(rules, task) == condition->name : task != waiter) &&
            (!has_group || task_at(rules, task)->group == condition->group))
            blame(rules, task, true, blockers);
    return has_group ? group_free : alive(rules, condition->name);
}

static bool comes_true(const struct rules *rules, uint32_t waiter,
                       const still_snapshot_condition *condition, uint32_t *blockers)
{
    still_name here = process_of(rules, waiter);
    if (condition->type == STILL_ON_MESSAGE)
        return pending(rules->snapshot, condition->name, here, condition->kind) > 0 ||
               peer_can_act(rules, waiter, condition, blockers);
    if (condition->type == STILL_ON_SPACE)
        return pending(rules->snapshot, here, condition->name, 0) < condition->size ||
               peer_can_act(rules, waiter, condition, blockers);
    if (condition->type != STILL_ON_TASK)
        return resource_comes(rules, waiter, condition, blockers);
    EACH_TASK (task) {
        if (process_of(rules, task) == here && task_at(rules, task)->name == condition->name) {
            blame(rules, task, condition->brief, blockers);
            return task_at(rules, task)->state == STILL_TASK_DONE ||
                   lets_go(rules, task, condition->brief);
        }
    }
    return true;
}

static bool becomes_free(const struct rules *rules, uint32_t index, uint32_t *blockers)
{
    const still_snapshot_task *task = task_at(rules, index);
    if (task->state == STILL_TASK_ACTIVE || (rules->marks_count && task->unconfirmed))
        return true;
    if (task->state == STILL_TASK_IDLE)
        return pending(rules->snapshot, 0, process_of(rules, index), 0) > 0 || alive(rules, 0);
    uint32_t met = 0;
    STILL_EACH (i, task->conditions) {
        uint32_t found = 0;
        if (comes_true(rules, index, &rules->snapshot->conditions[i], &found))
            met++;
        else
            *blockers |= found;
    }
    return task->state == STILL_TASK_WAITING && (task->timeout || met >= task->need);
}

/* The stuck tasks, and those on a cycle, as bits. */
static uint32_t apply_rules(const still_snapshot *snapshot, bool marks_count, uint32_t aborted,
                            uint32_t *core)
{
    struct rules *rules = &(struct rules){.snapshot = snapshot, .marks_count = marks_count};
    uint32_t reaches[MOST_TASKS] = {0};
    EACH_TASK (task)
        rules->free[task] = aborted >> task & 1;
    for (bool changed = true; changed;) {
        changed = false;
        EACH_TASK (task) {
            reaches[task] = 0;
            if (!rules->free[task] && becomes_free(rules, task, &reaches[task]))
                changed = rules->free[task] = true;
        }
    }
    EACH_TASK (through)
        EACH_TASK (task)
            if (reaches[task] >> through & 1)
                reaches[task] |= reaches[through];
    uint32_t all = *core = 0;
    EACH_TASK (task) {
        all |= (uint32_t)stuck(rules, task) << task;
        *core |= reaches[task] & 1U << task;
    }
    return all;
}

/* Higher for an older task. Tasks are in the order of their names. */
static uint64_t seniority(const struct rules *rules, uint32_t task)
{
    uint64_t age = 0;
    EACH_TASK (other) {
        const still_snapshot_task *branch = task_at(rules, other);
        if (other != task && !same_txn(rules, task, other))
            continue;
        age = branch->age_ms > age ? branch->age_ms : age;
        age = branch->waiting_ms > age ? branch->waiting_ms : age;
    }
    return age << 16 | task_at(rules, task)->waiting_ms << 8 | task;
}

/* Of every set of core tasks that frees the core, the one that best spares the old. Such a set has
 * no redundant member, since it would be better without. */
static uint32_t best_victims(const still_snapshot *snapshot, uint32_t core)
{
    const struct rules *rules = &(struct rules){.snapshot = snapshot};
    uint32_t best = core, least_cost = UINT32_MAX, unused;
    for (uint32_t set = core; set; set = (set - 1) & core) {
        uint32_t cost = 0;
        EACH_TASK (task) {
            uint32_t younger = 0;
            EACH_TASK (other)
                younger += set >> task & 1 && seniority(rules, other) < seniority(rules, task);
            cost |= (set >> task & 1) << younger;
        }
        if (cost < least_cost && !(apply_rules(snapshot, true, set, &unused) & core)) {
            least_cost = cost;
            best = set;
        }
    }
    return best;
}

static void write_tasks(struct json_writer *writer, const char *key, const still_snapshot *snapshot,
                        uint32_t bits)
{
    json_begin_array(writer, key);
    for (uint32_t i = 0; i < snapshot->task_count; i++) {
        const still_snapshot_task *task = &snapshot->tasks[i];
        char name[16];
        snprintf(name, sizeof name, "%s/%s",
                 still_text(snapshot, snapshot->processes[task->process].name),
                 still_text(snapshot, task->name));
        if (bits >> i & 1)
            json_write_text(writer, NULL, name);
    }
    json_end_array(writer);
}

/* The detector sees the snapshot after a trip through its document, so that is tested as well. */
static still_verdict compare(const still_snapshot *snapshot, unsigned seed, size_t *with_tail)
{
    uint32_t core;
    uint32_t suspects = apply_rules(snapshot, false, 0, &core);
    uint32_t all = apply_rules(snapshot, true, 0, &core);
    still_verdict verdict = all                                   ? STILL_FOUND
                            : suspects || snapshot->missing_count ? STILL_UNKNOWN
                                                                  : STILL_CLEAR;
    struct json_writer lists = {0}, document = {0};
    struct json_error error;
    write_tasks(&lists, "stuck", snapshot, all);
    write_tasks(&lists, "core", snapshot, core);
    if (all)
        write_tasks(&lists, "victims", snapshot, best_victims(snapshot, core));
    snapshot_write(&document, NULL, snapshot);
    still_snapshot *copy = snapshot_parse("copy", document.text.data, document.text.length, &error);
    assert_non_null(copy);
    struct judgement *judgement =
        judge_run(&(struct judge_detector){.table = judge_find_builtin("deadlock")}, 1, copy);
    if (judgement->results[0].verdict != verdict || !strstr(judgement->line, lists.text.data) ||
        judgement->results[0].confirming != (suspects && !all))
        fail_msg("seed %u: expected %s, %s\n%s\n%s", seed, judge_verdict_name(verdict),
                 lists.text.data, judgement->line, document.text.data);
    *with_tail += core && core != all;
    judgement_free(judgement);
    snapshot_free(copy);
    text_free(&document.text);
    text_free(&lists.text);
    return verdict;
}

static void detector_agrees_with_the_rules(void **state)
{
    (void)state;
    size_t verdicts[STILL_FOUND + 1] = {0};
    size_t with_tail = 0;
    for (unsigned seed = 1; seed <= SEEDS; seed++) {
        random_state = seed * UINT64_C(0x9e3779b97f4a7c15);
        still_snapshot *snapshot = random_snapshot();
        verdicts[compare(snapshot, seed, &with_tail)]++;
        snapshot_free(snapshot);
    }
    for (size_t verdict = 0; verdict <= STILL_FOUND; verdict++)
        assert_true(verdicts[verdict] > SEEDS / 50);
    assert_true(with_tail > SEEDS / 50);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(detector_agrees_with_the_rules)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
