/* Settles the conditions that are true from the start, and sends the rest to their gates. */
#include <stdlib.h>

#include "deadlock/analysis.h"
#include "deadlock/table.h"

/* In place of a kind: any message at all, and one whose kind is not known. */
#define EVERY_KIND UINT32_MAX
#define UNKNOWN_KIND (UINT32_MAX - 1)
/* Any message that takes up room in a window, which none at a broker does. */
#define IN_WINDOW (UINT32_MAX - 2)

/* What is waited for under one name. Each is a gate's index + 1, or 0. */
struct named_gates {
    uint32_t exclusive;
    uint32_t shared;
    uint32_t pool;
    uint32_t process;
};

/* The third part of a key of `local`, after a process's index and a name. */
enum { LOCAL_TASK, LOCAL_GROUP, LOCAL_GROUP_GATE };

struct plan {
    struct analysis *analysis;
    const still_snapshot *snapshot;
    struct named_gates *named;
    uint32_t (*task_gates)[2]; /* By task and briefness. */
    uint32_t anyone_gate;
    bool *missing;               /* By name. */
    struct triple_table pending; /* Messages by receiver, sender (0 for any) and kind. */
    struct triple_table local;
    bool waits_on_mail, waits_on_tasks, waits_on_groups;
    bool queue_has_mail;
};

static void note_pending(struct plan *plan, const still_snapshot_channel *channel, uint32_t kind,
                         uint64_t count)
{
    /* Any process may take from a queue. */
    still_name to = channel->sharing == STILL_CHANNEL_QUEUE ? 0 : channel->to;
    triple_add(&plan->pending, (struct triple){to, channel->from, kind}, count);
    triple_add(&plan->pending, (struct triple){to, 0, kind}, count);
    if (kind == EVERY_KIND && channel->sharing == STILL_CHANNEL_DIRECT)
        triple_add(&plan->pending, (struct triple){to, channel->from, IN_WINDOW}, count);
}

static void index_channel(struct plan *plan, const still_snapshot_channel *channel)
{
    const still_snapshot *snapshot = plan->snapshot;
    uint32_t receiver = snapshot->process_by_name[channel->to];
    if (channel->sharing == STILL_CHANNEL_QUEUE)
        plan->queue_has_mail |= still_pending(channel) > 0;
    else if (receiver != STILL_NOWHERE && still_pending(channel) > 0)
        plan->analysis->has_mail[receiver] = true;
    if (!plan->waits_on_mail)
        return;
    note_pending(plan, channel, EVERY_KIND, channel->messages.count);
    note_pending(plan, channel, EVERY_KIND, channel->unread);
    STILL_EACH (i, channel->messages)
        note_pending(plan, channel, snapshot->messages[i].kind, 1);
    still_amount of_known_kind = 0;
    STILL_EACH (i, channel->unread_kinds) {
        const still_named_count *kind = &snapshot->unread_kinds[i];
        note_pending(plan, channel, kind->name, kind->count);
        of_known_kind += kind->count;
    }
    /* A job that two consumers took cancels one of any kind in its queue's sums. */
    bool may_hide = channel->sharing == STILL_CHANNEL_QUEUE && still_pending(channel) > 0;
    note_pending(plan, channel, UNKNOWN_KIND, may_hide || channel->unread > of_known_kind);
}

static void index_snapshot(struct plan *plan)
{
    const still_snapshot *snapshot = plan->snapshot;
    for (size_t i = 0; i < snapshot->condition_count; i++) {
        const still_snapshot_condition *condition = &snapshot->conditions[i];
        plan->waits_on_mail |=
            condition->type == STILL_ON_MESSAGE || condition->type == STILL_ON_SPACE;
        plan->waits_on_tasks |= condition->type == STILL_ON_TASK;
        plan->waits_on_groups |= condition->group != 0;
    }
    for (size_t i = 0; i < snapshot->channel_count; i++)
        index_channel(plan, &snapshot->channels[i]);
    for (size_t i = 0; plan->queue_has_mail && i < snapshot->process_count; i++)
        plan->analysis->has_mail[i] = true;
    for (size_t i = 0; i < snapshot->missing_count; i++)
        plan->missing[snapshot->missing[i]] = plan->analysis->someone_alive = true;
    for (size_t i = 0; i < snapshot->process_count; i++)
        plan->analysis->someone_alive |= snapshot->processes[i].tasks.count == 0;
    if (!plan->waits_on_tasks && !plan->waits_on_groups)
        return;
    for (uint32_t i = 0; i < snapshot->task_count; i++) {
        const still_snapshot_task *task = &snapshot->tasks[i];
        struct triple key = {task->process, task->name, LOCAL_TASK};
        if (plan->waits_on_tasks && !triple_get(&plan->local, key))
            triple_add(&plan->local, key, i + 1);
        if (plan->waits_on_groups && task->group)
            triple_add(&plan->local, (struct triple){task->process, task->group, LOCAL_GROUP}, 1);
    }
}

static uint32_t gate_in(struct plan *plan, uint32_t *slot, enum gate_type type)
{
    if (!*slot) {
        plan->analysis->gates[plan->analysis->gate_count].type = (uint8_t)type;
        *slot = ++plan->analysis->gate_count;
    }
    return *slot - 1;
}

static uint32_t process_gate(struct plan *plan, still_name name, still_name group)
{
    if (!name)
        return plan->analysis->someone_alive ? STILL_NOWHERE
                                             : gate_in(plan, &plan->anyone_gate, GATE_ANYONE);
    uint32_t process = plan->snapshot->process_by_name[name];
    if (group && triple_get(&plan->local, (struct triple){process, group, LOCAL_GROUP})) {
        struct triple key = {process, group, LOCAL_GROUP_GATE};
        uint32_t slot = (uint32_t)triple_get(&plan->local, key);
        if (!slot)
            triple_add(&plan->local, key, gate_in(plan, &slot, GATE_SOME) + 1);
        return slot - 1;
    }
    if (plan->missing[name] || plan->snapshot->processes[process].tasks.count == 0)
        return STILL_NOWHERE;
    return gate_in(plan, &plan->named[name].process, GATE_SOME);
}

static bool message_pending(const struct plan *plan, still_name receiver,
                            const still_snapshot_condition *condition)
{
    struct triple key = {receiver, condition->name, condition->kind ? condition->kind : EVERY_KIND};
    return triple_get(&plan->pending, key) ||
           triple_get(&plan->pending, (struct triple){receiver, condition->name, UNKNOWN_KIND});
}

static uint32_t gate_for(struct plan *plan, const still_snapshot_task *task,
                         const still_snapshot_condition *condition)
{
    struct named_gates *named = &plan->named[condition->name];
    still_name here = plan->snapshot->processes[task->process].name;
    switch (condition->type) {
    case STILL_ON_LOCK:
        return gate_in(plan, condition->shared ? &named->shared : &named->exclusive, GATE_LOCK);
    case STILL_ON_POOL:
        return gate_in(plan, &named->pool, GATE_POOL);
    case STILL_ON_TASK: {
        uint64_t other =
            triple_get(&plan->local, (struct triple){task->process, condition->name, LOCAL_TASK});
        if (!other || plan->snapshot->tasks[other - 1].state == STILL_TASK_DONE)
            return STILL_NOWHERE;
        return gate_in(plan, &plan->task_gates[other - 1][condition->brief], GATE_SOME);
    }
    case STILL_ON_MESSAGE:
        return message_pending(plan, here, condition) ||
                       (plan->queue_has_mail && message_pending(plan, 0, condition))
                   ? STILL_NOWHERE
                   : process_gate(plan, condition->name, condition->group);
    default:
        return triple_get(&plan->pending, (struct triple){condition->name, here, IN_WINDOW}) <
                       condition->size
                   ? STILL_NOWHERE
                   : process_gate(plan, condition->name, 0);
    }
}

static void place_conditions(struct plan *plan, uint32_t index)
{
    struct analysis *analysis = plan->analysis;
    const still_snapshot_task *task = &plan->snapshot->tasks[index];
    bool blocks = task->state == STILL_TASK_WAITING && !task->timeout;
    uint32_t lacking = blocks ? task->need : 0;
    STILL_EACH (i, task->conditions) {
        if (i + LOOK_AHEAD < plan->snapshot->condition_count)
            prefetch(&plan->named[plan->snapshot->conditions[i + LOOK_AHEAD].name]);
        uint32_t gate =
            blocks ? gate_for(plan, task, &plan->snapshot->conditions[i]) : STILL_NOWHERE;
        analysis->condition_gate[i] = gate;
        analysis->condition_task[i] = index;
        lacking -= gate == STILL_NOWHERE && lacking > 0;
    }
    analysis->lacking[index] = lacking;
}

static void enrol(struct analysis *analysis, uint32_t slot, struct member member)
{
    if (!slot)
        return;
    analysis->member_gate[analysis->member_count] = slot - 1;
    analysis->members[analysis->member_count++] = member;
}

static void place_members(struct plan *plan, uint32_t index)
{
    struct analysis *analysis = plan->analysis;
    const still_snapshot *snapshot = plan->snapshot;
    const still_snapshot_task *task = &snapshot->tasks[index];
    STILL_EACH (i, task->holds) {
        if (i + LOOK_AHEAD < snapshot->hold_count)
            prefetch(&plan->named[snapshot->holds[i + LOOK_AHEAD].name]);
        const still_snapshot_hold *hold = &snapshot->holds[i];
        const struct named_gates *named = &plan->named[hold->name];
        struct member member = {index, i, hold->brief};
        enrol(analysis, hold->type == STILL_ON_POOL ? named->pool : named->exclusive, member);
        if (hold->type == STILL_ON_LOCK && !hold->shared)
            enrol(analysis, named->shared, member);
    }
    struct member when_free = {index, STILL_NOWHERE, true};
    enrol(analysis, plan->named[snapshot->processes[task->process].name].process, when_free);
    enrol(analysis, plan->anyone_gate, when_free);
    if (task->group) {
        struct triple key = {task->process, task->group, LOCAL_GROUP_GATE};
        enrol(analysis, (uint32_t)triple_get(&plan->local, key), when_free);
    }
    if (plan->waits_on_tasks) {
        enrol(analysis, plan->task_gates[index][true], when_free);
        enrol(analysis, plan->task_gates[index][false],
              (struct member){index, STILL_NOWHERE, false});
    }
    analysis->member_start[index + 1] = analysis->member_count;
}

static bool place_all(struct plan *plan)
{
    struct analysis *analysis = plan->analysis;
    const still_snapshot *snapshot = plan->snapshot;
    index_snapshot(plan);
    for (uint32_t task = 0; task < snapshot->task_count; task++)
        place_conditions(plan, task);

    /* A hold stands at two gates at most; a task at three for its mail and two for its end. */
    size_t gates_per_task = (plan->waits_on_mail ? 3U : 0U) + (plan->waits_on_tasks ? 2U : 0U);
    size_t most_members = 2 * snapshot->hold_count + gates_per_task * snapshot->task_count + 1;
    analysis->members = array_new(most_members, sizeof *analysis->members);
    analysis->member_gate = array_new(most_members, sizeof *analysis->member_gate);
    if (!analysis->members || !analysis->member_gate || plan->pending.failed || plan->local.failed)
        return false;
    for (uint32_t task = 0; task < snapshot->task_count; task++)
        place_members(plan, task);
    return buckets_fill(&analysis->waiters, analysis->gate_count, analysis->condition_gate,
                        snapshot->condition_count) &&
           buckets_fill(&analysis->holders, analysis->gate_count, analysis->member_gate,
                        analysis->member_count);
}

bool deadlock_build_gates(struct analysis *analysis)
{
    const still_snapshot *snapshot = analysis->snapshot;
    struct plan plan = {.analysis = analysis, .snapshot = snapshot};
    plan.named = array_new(snapshot->name_count, sizeof *plan.named);
    plan.missing = array_new(snapshot->name_count, sizeof *plan.missing);
    plan.task_gates = array_new(snapshot->task_count, sizeof *plan.task_gates);
    bool built = plan.named && plan.missing && plan.task_gates && place_all(&plan);
    triple_table_free(&plan.local);
    triple_table_free(&plan.pending);
    free(plan.task_gates);
    free(plan.missing);
    free(plan.named);
    return built;
}
