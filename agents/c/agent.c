/* An agent's life: opening, closing and freeing. */
#include <stdlib.h>

#include "agents/c/gate.h"
#include "agents/c/log.h"
#include "agents/c/threads.h"

static still_agent *agent_new(void)
{
    still_agent *agent = aligned_alloc(_Alignof(still_agent), sizeof *agent);
    if (!agent)
        return NULL;
    memset(agent, 0, sizeof *agent);
    agent->loop.wake_descriptor = -1;
    pthread_mutex_init(&agent->registry, NULL);
    pthread_mutex_init(&agent->threads_lock, NULL);
    pthread_mutex_init(&agent->cutter.lock, NULL);
    pthread_mutex_init(&agent->notifier.lock, NULL);
    gate_init(agent);
    return agent;
}

/* Once the loop has ended, or if it never started. */
static void agent_destroy(still_agent *agent)
{
    agent->gate.value |= GATE_DEAD;
    /* A callback that never returns keeps the memory that it may still write to. */
    bool notifier_stopped = notifier_stop(agent);
    if (!cutter_stop(agent) || !notifier_stopped)
        return;
    if (agent->channels)
        channels_free(agent->channels);
    threads_detach(agent);
    loop_free(&agent->loop);
    cutter_free(&agent->cutter);
    notifier_free(&agent->notifier);
    payees_free(&agent->payees);
    process_free(&agent->process);
    settings_free(&agent->settings);
    pthread_mutex_destroy(&agent->cutter.lock);
    pthread_mutex_destroy(&agent->threads_lock);
    pthread_mutex_destroy(&agent->registry);
    free(agent);
}

static int prepare(still_agent *agent, const still_options *options)
{
    int status = settings_load(&agent->settings, options);
    /* The program may well ignore the status, and whoever set the variable is not its author. */
    if (agent->settings.faulty_variable)
        agent_complain(agent, "this process is not watched: %s cannot be used: %s",
                       agent->settings.faulty_variable, still_strerror(status));
    if (status != 0)
        return status;
    process_init(&agent->process, agent->settings.identity.incarnation);
    size_t ring_kb = agent->settings.flight_recorder_kb;
    if (ring_kb && !(agent->process.tracer = tracer_new(agent->process.incarnation, ring_kb)))
        return STILL_ENOMEM;
    if (agent->settings.ring_mistake)
        agent_complain(agent,
                       "%s has no flight recorder: STILLPOINT_FLIGHT_RECORDER_KB must be a whole "
                       "number up to %d, such as 1024",
                       agent->settings.identity.name, LIMIT_FLIGHT_RECORDER_KB);
    status = credentials_load(agent);
    if (status == 0)
        status = cutter_open_books(agent);
    if (status == 0)
        status = loop_init(agent);
    if (status == 0)
        status = threads_attach(agent);
    if (status != 0)
        return status;
    agent->channels = channels_new(agent);
    if (!agent->channels || !thread_current(agent))
        return STILL_ENOMEM;
    return still_task_label(agent, &(still_task_labels){.name = "main"});
}

int still_agent_open(still_agent **agent, const still_options *options)
{
    return observer_open(agent, options, NULL);
}

int observer_open(still_agent **agent, const still_options *options, observer_look *look)
{
    if (!agent)
        return STILL_EINVAL;
    *agent = NULL;
    still_agent *opened = agent_new();
    if (!opened)
        return STILL_ENOMEM;
    int status = prepare(opened, options);
    if (status == 0) {
        opened->settings.look = look;
        /* Before the threads start, since the callbacks may read the caller's variable. */
        *agent = opened;
        if (cutter_start(opened) && notifier_start(opened) && loop_start(opened))
            return 0;
        *agent = NULL;
        status = STILL_ESYSTEM;
    }
    agent_destroy(opened);
    return status;
}

void still_agent_close(still_agent *agent)
{
    if (!agent)
        return;
    uint32_t phase = PHASE_OPEN;
    if (atomic_compare_exchange_strong(&agent->phase.value, &phase, PHASE_CLOSING))
        agent_wake(agent);
    bool own = thread_is_agents_own(agent);
    /* Leaving needs the agent's other threads, but not the notifier's. */
    if (phase == PHASE_FORKED || (own && thread_record(agent) != &agent->notifier_thread))
        return;
    uint64_t deadline_ms = now_ms() + LEAVE_PATIENCE_MS;
    while (agent->phase.value == PHASE_CLOSING &&
           beacon_wait(&agent->phase, PHASE_CLOSING, deadline_ms))
        continue;
    if (!own)
        notifier_quiesce(agent, deadline_ms);
}

void still_agent_free(still_agent *agent)
{
    still_agent_close(agent);
    if (!agent || agent->phase.value == PHASE_FORKED || thread_is_agents_own(agent))
        return;
    int cancellation;
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancellation);
    loop_join(agent);
    agent_destroy(agent);
    pthread_setcancelstate(cancellation, NULL);
}

const char *still_agent_name(const still_agent *agent)
{
    return agent ? agent->settings.identity.name : "";
}

int still_agent_snapshot(still_agent *agent)
{
    if (!agent || !agent_is_open(agent))
        return STILL_ECLOSED;
    agent->loop.round_wanted = true;
    agent_wake(agent);
    return 0;
}

int still_agent_wait_joined(still_agent *agent, int timeout_ms)
{
    uint64_t deadline_ms = timeout_ms < 0 ? NEVER : now_ms() + (uint64_t)timeout_ms;
    while (agent && agent_is_open(agent)) {
        if (agent->loop.joined.value == 1)
            return 0;
        if (!beacon_wait(&agent->loop.joined, 0, deadline_ms))
            return STILL_ETIMEDOUT;
    }
    return STILL_ECLOSED;
}

const struct identity *agent_identity(const still_agent *agent)
{
    return &agent->settings.identity;
}

struct event_base *agent_base(still_agent *agent)
{
    return agent->loop.base;
}

struct channels *agent_channels(still_agent *agent)
{
    return agent->channels;
}

bool agent_is_open(const still_agent *agent)
{
    return agent->phase.value == PHASE_OPEN;
}
