#include "agents/c/loop.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/eventfd.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <event2/event.h>

#include "agents/c/rounds.h"
#include "agents/c/threads.h"

enum {
    /* Of the time for leaving, this much is kept for sending the final state. */
    LEAVE_RESERVE_MS = 500,
    FLUSH_POLL_MS = 10,
    BASE_DESCRIPTORS = 4,
    /* Each turn of the loop runs what the turn before set off; closing takes no more than this. */
    CLOSING_TURNS = 4,
};

void agent_wake(still_agent *agent)
{
    struct loop *loop = &agent->loop;
    if (atomic_exchange(&loop->woken, true))
        return;
    /* Not write(), which is a cancellation point. */
    int saved = errno;
    syscall(SYS_write, loop->wake_descriptor, &(uint64_t){1}, sizeof(uint64_t));
    errno = saved;
}

void loop_watch_waits(still_agent *agent)
{
    if (!agent->loop.watching_waits && !atomic_exchange(&agent->loop.watching_waits, true))
        agent_wake(agent);
}

static void on_wake(evutil_socket_t descriptor, short what, void *argument)
{
    (void)what;
    still_agent *agent = argument;
    eventfd_t count;
    eventfd_read(descriptor, &count);
    agent->loop.woken = false;
    channels_poll(agent->channels);
    rounds_offer_report(agent);
}

static void on_timer(evutil_socket_t descriptor, short what, void *argument)
{
    (void)descriptor;
    (void)what;
    (void)argument;
}

/* Returns when it next should be called, or 0 once the loop may end. */
static uint64_t leave(still_agent *agent, uint64_t now)
{
    struct loop *loop = &agent->loop;
    if (loop->leave_by_ms == 0) {
        loop->leave_by_ms = now + LEAVE_PATIENCE_MS - LEAVE_RESERVE_MS / 5;
        channels_close(agent->channels);
        cutter_request(agent, FINAL_CUT);
        uplink_hurry(&loop->uplink);
    }
    if (now + LEAVE_RESERVE_MS >= loop->leave_by_ms)
        cutter_insist(agent, FINAL_CUT);
    if (cutter_take_report(agent, true, &loop->final_report))
        rounds_offer_report(agent);

    bool cut = loop->final_report.epoch != 0;
    bool parked = loop->uplink.trusted && !loop->session.joined;
    if (cut && loop->leave == LEAVE_PENDING && loop->session.joined) {
        loop->leave = LEAVE_SENT;
        uplink_send(agent, &loop->final_report.frame);
    }
    bool over = (loop->leave == LEAVE_OVER || parked) && channels_flushed(agent->channels);
    return cut && (over || now >= loop->leave_by_ms) ? 0 : now + FLUSH_POLL_MS;
}

/* Returns false once the loop may end. */
static bool turn(still_agent *agent)
{
    struct loop *loop = &agent->loop;
    uint64_t now = now_ms();
    uint64_t next = agent->phase.value == PHASE_OPEN ? NEVER : leave(agent, now);
    if (next == 0)
        return false;
    uint64_t due = rounds_poll(agent, now);
    next = due < next ? due : next;
    due = loop->leave == LEAVE_OVER ? NEVER : uplink_poll(agent, now);
    next = due < next ? due : next;

    /* Otherwise each round's unused deadline would wake an idle agent a second time. */
    if (next == NEVER)
        evtimer_del(loop->timer);
    /* A timer that is set for too early costs one empty turn, and saves setting it on every turn.
     */
    bool armed = next == NEVER || (next >= loop->timer_ms && evtimer_pending(loop->timer, NULL));
    if (!armed) {
        uint64_t delay = next > now ? next - now : 0;
        loop->timer_ms = next;
        armed = evtimer_add(loop->timer, (&(struct timeval){(time_t)(delay / 1000),
                                                            (long)(delay % 1000) * 1000})) == 0;
    }
    if (event_base_loop(loop->base, armed ? EVLOOP_ONCE : EVLOOP_NONBLOCK) != 0 || !armed)
        usleep(FLUSH_POLL_MS * 1000);
    return true;
}

static void *run(void *argument)
{
    still_agent *agent = argument;
    struct loop *loop = &agent->loop;
    thread_adopt(&agent->loop_thread, "still-agent");
    while (turn(agent))
        continue;
    event_del(loop->wake_event);
    channels_stop(agent->channels);
    uplink_close(&loop->uplink);
    for (int i = 0; i < CLOSING_TURNS; i++)
        event_base_loop(loop->base, EVLOOP_NONBLOCK);

    loop->joined.value = 2;
    beacon_wake(&loop->joined);
    agent->phase.value = PHASE_CLOSED;
    beacon_wake(&agent->phase);
    return NULL;
}

/* libevent calls exit() if it cannot make its signal pipe, so see first that there is room. */
static bool has_spare_descriptors(int any)
{
    int spares[BASE_DESCRIPTORS];
    int count = 0;
    while (count < BASE_DESCRIPTORS && (spares[count] = fcntl(any, F_DUPFD_CLOEXEC, 0)) >= 0)
        count++;
    for (int i = 0; i < count; i++)
        close(spares[i]);
    return count == BASE_DESCRIPTORS;
}

int loop_init(still_agent *agent)
{
    struct loop *loop = &agent->loop;
    rounds_init(agent);
    loop->wake_descriptor = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (loop->wake_descriptor < 0 || !has_spare_descriptors(loop->wake_descriptor))
        return STILL_ESYSTEM;
    struct event_config *config = event_config_new();
    if (!config)
        return STILL_ENOMEM;
    event_config_set_flag(config, EVENT_BASE_FLAG_NOLOCK | EVENT_BASE_FLAG_IGNORE_ENV);
    loop->base = event_base_new_with_config(config);
    event_config_free(config);
    if (!loop->base)
        return STILL_ESYSTEM;
    loop->timer = evtimer_new(loop->base, on_timer, NULL);
    loop->wake_event =
        event_new(loop->base, loop->wake_descriptor, EV_READ | EV_PERSIST, on_wake, agent);
    return loop->timer && loop->wake_event && event_add(loop->wake_event, NULL) == 0 ? 0
                                                                                     : STILL_ENOMEM;
}

bool loop_start(still_agent *agent)
{
    agent->loop.running = thread_start(&agent->loop.handle, run, agent);
    return agent->loop.running;
}

void loop_join(still_agent *agent)
{
    if (agent->loop.running)
        pthread_join(agent->loop.handle, NULL);
}

void loop_free(struct loop *loop)
{
    if (loop->wake_event)
        event_free(loop->wake_event);
    if (loop->timer)
        event_free(loop->timer);
    if (loop->base)
        event_base_free(loop->base);
    if (loop->wake_descriptor >= 0)
        close(loop->wake_descriptor);
    session_free(&loop->session);
    wire_writer_free(&loop->report.frame);
    wire_writer_free(&loop->final_report.frame);
}
