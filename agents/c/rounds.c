#include "agents/c/rounds.h"

#include "agents/c/guard.h"
#include "agents/c/tracing.h"
#include "agents/wire/notice.h"

enum { LONGEST_COLLECT_POLL_MS = 8, SHORTEST_SCAN_MS = 5 };

static void flush(still_agent *agent)
{
    uplink_send(agent, &agent->loop.session.out);
    wire_writer_reset(&agent->loop.session.out);
}

static void set_joined(struct loop *loop, bool joined)
{
    loop->joined.value = joined;
    beacon_wake(&loop->joined);
}

static void on_connected(still_agent *agent)
{
    const struct identity *identity = &agent->settings.identity;
    session_connected(&agent->loop.session, identity->application, identity->name,
                      agent->settings.credentials.token);
    flush(agent);
}

static void on_disconnected(still_agent *agent, bool redirected)
{
    struct loop *loop = &agent->loop;
    session_disconnected(&loop->session);
    set_joined(loop, false);
    if (loop->leave_by_ms == 0 || loop->leave == LEAVE_OVER)
        return;
    bool untried = loop->leave == LEAVE_PENDING && itinerary_has_hope(&agent->settings.servers);
    loop->leave = redirected || untried ? LEAVE_PENDING : LEAVE_OVER;
}

static void on_joined(still_agent *agent)
{
    const struct settings *settings = &agent->settings;
    uplink_trust(agent);
    agent->loop.uplink.last_complaint = 0;
    agent->cutter.frame_limit = agent->loop.session.terms.frame_limit;
    set_joined(&agent->loop, true);
    agent_log(agent, "%s has joined %s at %s:%s", settings->identity.name,
              settings->identity.application, settings->servers.current.host,
              settings->servers.current.port);
}

void rounds_offer_report(still_agent *agent)
{
    struct loop *loop = &agent->loop;
    struct cut_report *report = &loop->report;
    if (cutter_take_report(agent, false, report)) {
        if (report->unrecorded_reason && report->unrecorded_reason != loop->unrecorded_reason)
            agent_log(agent, "%s could not record its state: %s", agent->settings.identity.name,
                      report->unrecorded_reason);
        loop->unrecorded_reason = report->unrecorded_reason;
        if (report->frame.size > loop->largest_report)
            loop->largest_report = report->frame.size;
    }
    bool wanted = report->epoch != 0 && session_offer(&loop->session, report->epoch);
    flush(agent);
    if (wanted)
        uplink_send(agent, &report->frame);
}

static void on_frame(still_agent *agent, struct wire_span frame)
{
    struct loop *loop = &agent->loop;
    uint64_t now = now_ms();
    struct session_effect effect = session_receive(&loop->session, frame, now);
    switch (effect.type) {
    case SESSION_NOTHING:
        break;
    case SESSION_JOINED:
        on_joined(agent);
        break;
    case SESSION_PARKED:
        uplink_trust(agent);
        uplink_tell(agent, effect.reason, true);
        break;
    case SESSION_BROKEN:
    case SESSION_REFUSED:
        uplink_drop(agent, effect.reason, effect.type == SESSION_REFUSED);
        break;
    case SESSION_CUT:
        if (registry_begin(agent, &agent->loop_thread)) {
            session_fence(&loop->session, effect.entries);
            registry_end(agent, &agent->loop_thread);
        }
        loop->insist_at_ms = now + cutter_patience_ms(agent);
        cutter_request(agent, loop->session.started);
        rounds_offer_report(agent);
        break;
    case SESSION_COLLECT:
        loop->collect_at_ms = loop->collect_started_ms = now;
        break;
    case SESSION_RETIRE:
        if (registry_begin(agent, &agent->loop_thread)) {
            process_retire(&agent->process, effect.entries);
            registry_end(agent, &agent->loop_thread);
        }
        break;
    case SESSION_NOTICE:
        notifier_post(agent, effect.entries);
        break;
    case SESSION_RECALL:
        tracing_recall(agent, &effect.recall, &loop->session.out);
        break;
    case SESSION_FAREWELL:
        loop->leave = loop->leave == LEAVE_SENT ? LEAVE_OVER : loop->leave;
        break;
    }
    flush(agent);
}

static void lock_stream(struct inbound *inbound)
{
    spin_lock(&inbound->guard.lock);
}

static void unlock_stream(struct inbound *inbound)
{
    guard_unlock(&inbound->guard);
}

static void visit_inbox(void *context, uint32_t stream, void (*visit)(struct wire_span, void *),
                        void *argument)
{
    channels_visit_inbox(agent_channels(context), stream, visit, argument);
}

void rounds_init(still_agent *agent)
{
    static const struct uplink_handler handler = {on_connected, on_frame, on_disconnected};
    agent->loop.uplink.handler = &handler;
    session_init(&agent->loop.session, &agent->process,
                 &(struct session_shell){agent, lock_stream, unlock_stream, visit_inbox});
    agent->loop.session.notices =
        notifier_wanted(agent) | (tracing_is_on(agent) ? WIRE_WANTS_RECALL : 0u);
}

void loop_check_streams(still_agent *agent)
{
    if (agent->loop.collect_at_ms != 0)
        agent->loop.collect_at_ms = agent->loop.collect_started_ms;
}

/* Accepting tells the loop nothing, since that would cost a system call; so the loop polls. */
static void collect(still_agent *agent, uint64_t now)
{
    struct loop *loop = &agent->loop;
    bool waiting = false;
    bool possible = guards_suspend_owners(agent);
    channels_lock_inbox(agent->channels);
    if (possible && registry_begin(agent, &agent->loop_thread)) {
        waiting = session_collect(&loop->session, now);
        registry_end(agent, &agent->loop_thread);
    }
    channels_unlock_inbox(agent->channels);
    if (!waiting)
        guards_resume_owners(agent);
    uint64_t delay = 1 + (now - loop->collect_started_ms) / 4;
    delay = delay < LONGEST_COLLECT_POLL_MS ? delay : LONGEST_COLLECT_POLL_MS;
    loop->collect_at_ms = waiting ? now + delay : 0;
}

static void scan_waits(still_agent *agent, uint64_t now)
{
    struct loop *loop = &agent->loop;
    uint64_t suspicion_ms = loop->session.terms.suspicion_ms;
    if (!loop->session.joined || suspicion_ms == 0) {
        loop->scan_at_ms = 0;
        return;
    }
    if (loop->scan_at_ms == 0 && loop->watching_waits)
        loop->scan_at_ms = now + suspicion_ms;
    if (loop->scan_at_ms == 0 || now < loop->scan_at_ms)
        return;

    /* Cleared first: a wait that the scan misses will find it so, and wake the loop. */
    loop->watching_waits = false;
    uint64_t next = 0;
    if (registry_begin(agent, &agent->loop_thread)) {
        loop->suspects |= process_suspect(&agent->process, now, suspicion_ms, &next);
        registry_end(agent, &agent->loop_thread);
    }
    loop->scan_at_ms = next == 0 || next > now + SHORTEST_SCAN_MS ? next : now + SHORTEST_SCAN_MS;
    if (next != 0)
        loop->watching_waits = true;
}

static void request_round(struct loop *loop, uint64_t now)
{
    if (!loop->session.joined)
        return;
    bool suspects = loop->suspects && now >= loop->may_request_at_ms;
    if (suspects) {
        loop->suspects = false;
        loop->may_request_at_ms = now + loop->session.terms.suspicion_ms * 2;
    }
    if ((loop->round_wanted && atomic_exchange(&loop->round_wanted, false)) || suspects)
        session_request(&loop->session);
}

static uint64_t sooner(uint64_t deadline, uint64_t due)
{
    return due != 0 && due < deadline ? due : deadline;
}

uint64_t rounds_poll(still_agent *agent, uint64_t now)
{
    struct loop *loop = &agent->loop;
    if (loop->insist_at_ms != 0 && (loop->session.started == 0 || now >= loop->insist_at_ms)) {
        loop->insist_at_ms = 0;
        if (loop->session.started != 0)
            cutter_insist(agent, loop->session.started);
    }
    if (loop->collect_at_ms != 0 && now >= loop->collect_at_ms)
        collect(agent, now);
    if (atomic_exchange(&agent->notifier.aborted_waits, false))
        channels_wake_blocked(agent->channels);
    scan_waits(agent, now);
    request_round(loop, now);
    flush(agent);

    uint64_t next = sooner(sooner(NEVER, loop->insist_at_ms), loop->collect_at_ms);
    if (loop->suspects && loop->session.joined)
        next = sooner(next, loop->may_request_at_ms);
    return sooner(next, loop->scan_at_ms);
}
