#include "tests/sim/agent_shell.h"

#include <stdlib.h>

#include "tests/sim/agent_session.h"
#include "tests/sim/knockout.h"
#include "tests/sim/network.h"
#include "tests/sim/oracle.h"

static const char *const lock_names[LOCKS] = {"lock0", "lock1", "lock2", "lock3"};
static const char *const pool_names[POOLS] = {"pool0", "pool1"};
static const char *const txn_names[] = {"txn0", "txn1"};
static const char group_name[] = "repliers";
static const char queue_name[] = "work/jobs", topic_name[] = "work/news";

static void expect_success(struct world *world, int status)
{
    if (status != 0)
        world_fail(world, "the agent refused a proper call: %s", still_strerror(status));
}

void agent_open(struct world *world, struct life *life)
{
    struct agent *agent = life->agent = allocated(calloc(1, sizeof *agent));
    process_init(&agent->process, life->incarnation);
    if (has_flight_recorder(life))
        agent->process.tracer = allocated(tracer_new(life->incarnation, TRACER_LEAST_KB));
    agent_record(world, life);
    expect_success(world, process_open_books(&agent->process, &agent->recording));
    EACH_ACTOR (actor, life) {
        still_task_labels labels = {.name = actor_names[actor->index],
                                    .group = actor->in_group ? group_name : NULL,
                                    .txn = actor->txn == NONE ? NULL : txn_names[actor->txn]};
        expect_success(world,
                       process_open_task(&agent->process, &labels, &agent->tasks[actor->index]));
    }
    if (world->scenario.subscribers & bit(life->name))
        expect_success(world, process_subscribe(&agent->process, topic_name));
    agent_start_session(world, life);
}

void agent_free(struct life *life)
{
    struct agent *agent = life->agent;
    wire_writer_free(&agent->report);
    recording_free(&agent->recording);
    image_free(&agent->image);
    session_free(&agent->session);
    process_free(&agent->process);
    free(agent);
}

static still_resource describe(const struct need *need)
{
    switch (need->type) {
    case NEED_LOCK:
        return (still_resource){.type = STILL_LOCK,
                                .name = lock_names[need->target],
                                .shared = need->mode == MODE_SHARED};
    case NEED_POOL:
        return (still_resource){.type = STILL_POOL,
                                .name = pool_names[need->target],
                                .count = (uint64_t)need->count,
                                .size = POOL_SIZE};
    case NEED_ACTOR:
        return (still_resource){.type = STILL_TASK, .name = actor_names[need->target]};
    case NEED_MESSAGE:
        return (still_resource){.type = STILL_MESSAGE,
                                .name = need->target == NONE ? NULL : process_names[need->target],
                                .kind = kind_names[need->kind],
                                .group = need->from_group ? group_name : NULL};
    default:
        return (still_resource){.type = STILL_SPACE,
                                .name = process_names[need->target],
                                .size = (uint64_t)need->count};
    }
}

static struct wire_resource resource_of(struct world *world, const struct need *need)
{
    still_resource described = describe(need);
    struct wire_resource resource = {0};
    expect_success(world, task_resource(&described, &resource));
    if (need->route)
        resource.stream = need->route->stream;
    if (need->peer) {
        resource.flags |= WIRE_ENDS_WITH_PEER;
        resource.peer = need->peer->incarnation;
    }
    return resource;
}

static struct task *task_of(const struct actor *actor)
{
    return actor->life->agent->tasks[actor->index];
}

void agent_declare(struct world *world, const struct actor *actor)
{
    static const enum wire_task_state states[] = {
        [ACTIVE] = WIRE_ACTIVE, [IDLE] = WIRE_IDLE, [DONE] = WIRE_DONE};
    struct task *task = task_of(actor);
    if (actor->activity != ACTIVE || task->state != WIRE_ACTIVE)
        TRACE(world, LIFE "/t%d is %s", LIFE_OF(actor->life), actor->index,
              (const char *[]){"active", "waiting", "idle", "done"}[actor->activity]);
    if (actor->activity != WAITING) {
        task_become(task, states[actor->activity]);
        return;
    }
    task_wait_begin(task, &(struct task_wait){.need = (size_t)actor->enough,
                                              .timeout = actor->timeout,
                                              .now_ms = agent_now_ms(world)});
    for (int i = 0; i < actor->need_count; i++) {
        struct wire_resource condition = resource_of(world, &actor->needs[i]);
        task_wait_add(task, &condition);
    }
    expect_success(world, task_wait_commit(task));
}

void agent_hold(struct world *world, const struct actor *actor, const struct need *need)
{
    struct wire_resource resource = resource_of(world, need);
    expect_success(world, task_hold(task_of(actor), &resource, NULL));
}

void agent_release(struct world *world, const struct actor *actor, const struct need *need)
{
    struct wire_resource resource = resource_of(world, need);
    expect_success(world, task_release(task_of(actor), &resource));
}

void agent_mint(struct world *world, struct life *life, int64_t amount)
{
    struct process *process = &life->agent->process;
    expect_success(world, process_book(process, amount < 0 ? &process->burned : &process->minted,
                                       total_name, llabs(amount)));
}

void agent_end_step(struct world *world, struct life *life)
{
    if (life->open_steps == 0)
        agent_cut(world, life, life->agent->wanted_epoch);
}

void agent_open_route(struct world *world, struct route *route)
{
    static const unsigned flags[] = {[MANAGED] = WIRE_OUTBOUND_MARKED,
                                     [FIFO_LINK] = WIRE_OUTBOUND_FIFO,
                                     [UNORDERED_LINK] = 0,
                                     [QUEUE_LINK] = WIRE_OUTBOUND_QUEUE,
                                     [FANOUT_LINK] = WIRE_OUTBOUND_FANOUT};
    const char *shared = route->to == THE_QUEUE ? queue_name : topic_name;
    expect_success(world,
                   process_open_outbound(&route->from->agent->process,
                                         is_shared(route) ? shared : process_names[route->to],
                                         flags[route->transport], &route->outbound));
    route->stream = route->outbound->books.stream;
    if (route->transport == MANAGED)
        agent_repeat_marker(world, route);
}

void agent_abandon_route(struct world *world, struct route *route)
{
    expect_success(world, process_abandon_outbound(&route->from->agent->process, route->outbound));
}

void agent_close_route(struct route *route)
{
    process_close_outbound(&route->from->agent->process, route->outbound);
    route->outbound = NULL;
}

void agent_stamp(struct world *world, struct message *message)
{
    struct agent *agent = message->route->from->agent;
    struct outbound *outbound = message->route->outbound;
    const char *reference = message->reference == NONE ? NULL : object_name(message->reference);
    still_cargo cargo = {.kind = kind_names[message->kind],
                         .total = message->amount ? total_name : NULL,
                         .amount = message->amount,
                         .refs = &reference,
                         .ref_count = reference != NULL};
    struct wire_writer writer = wire_writer_over(message->stamp, sizeof message->stamp);
    struct wire_stamp stamp;
    expect_success(world, outbound_learn(outbound, &agent->process.labels, &cargo));
    expect_success(world, outbound_stamp(outbound, &cargo, process_epoch(&agent->process),
                                         &agent->clock, &writer, &stamp));
    if (agent->process.tracer)
        tracer_send(agent->process.tracer, &(struct wire_event){0}, outbound, &writer, stamp.size);
    oracle_see_stamp(message->route->from, message);
    message->stamp_size = writer.size;
}

static void collect_later(struct world *world, const struct event *event)
{
    struct life *life = event->subject;
    if (life->fate == RUNNING)
        agent_collect(world, life);
}

enum receipt agent_accept(struct world *world, const struct actor *actor,
                          const struct message *message)
{
    static const enum receipt receipts[] = {[ACCEPTED] = RECEIPT_FRESH,
                                            [ACCEPTED_STALE] = RECEIPT_STALE,
                                            [ACCEPTED_BEFORE] = RECEIPT_DUPLICATE};
    struct life *life = actor->life;
    struct process *process = &life->agent->process;
    struct wire_reader reader =
        wire_reader_of((struct wire_span){message->stamp, message->stamp_size});
    struct wire_stamp stamp;
    expect_success(world, wire_read_stamp(&reader, &stamp) ? 0 : STILL_ESTAMP);
    if (process_is_behind(process, stamp.epoch) && knockout != KNOCKOUT_STAMPS) {
        tally(world, CUT_BY_STAMP);
        agent_cut(world, life, stamp.epoch);
    }
    enum acceptance acceptance = inbound_accept(allocated(process_inbound(process, stamp.stream)),
                                                &stamp, process_epoch(process));
    if (acceptance != ACCEPTED_BEFORE && process->tracer) {
        tracer_receive(process->tracer, &(struct wire_event){0}, &stamp);
        oracle_see_accept(life, message);
    }
    task_become(task_of(actor), WIRE_ACTIVE);
    if (stamp.time > life->agent->clock)
        life->agent->clock = stamp.time;
    if (life->agent->session.collect_count > 0)
        world_after(world, (uint64_t)roll(world, 1000), collect_later, life, 0);
    return receipts[acceptance];
}

void agent_repeat_marker(struct world *world, struct route *route)
{
    if (knockout != KNOCKOUT_MARKERS)
        network_send_marker(world, route, process_epoch(&route->from->agent->process),
                            route->outbound->sent_at_cut);
}

void agent_greet(struct life *life, const struct route *route)
{
    inbound_mark(allocated(process_inbound(&life->agent->process, route->stream)), 0, 0);
}

void agent_take_marker(struct world *world, struct life *life, const struct route *route,
                       uint64_t epoch, uint64_t count)
{
    inbound_mark(allocated(process_inbound(&life->agent->process, route->stream)), epoch, count);
    agent_want_cut(world, life, epoch, CUT_BY_MARKER);
    agent_collect(world, life);
}
