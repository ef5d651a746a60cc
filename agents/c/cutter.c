#include "agents/c/cutter.h"

#include "agents/c/gate.h"
#include "agents/c/threads.h"

enum { SCHEDULING_SLACK_MS = 100, STOP_PATIENCE_SECONDS = 1 };

static const char open_step[] = "a step stayed open for longer than step_patience_ms";
static const char forced_in_step[] = "a message forced the cut inside a step; still_step_accept() "
                                     "and still_step_receive() avoid that";
static const char overrun[] = "its record callback ran for longer than record_limit_ms";
static const char overtaken[] = "its record callback had not finished in time";

/* The functions down to cut_unrecorded() need the lock. */

static void publish(still_agent *agent, const struct recording *recording, const char *reason,
                    uint64_t resumed_at_us)
{
    struct cutter *cutter = &agent->cutter;
    bool final = cutter->taken == FINAL_CUT;
    struct cut_report *report = final ? &cutter->final_report : &cutter->report;
    image_write(&cutter->image,
                &(struct image_report){.type = final ? WIRE_LEAVE : WIRE_REPORT,
                                       .recording = recording,
                                       .unrecorded_reason = reason,
                                       .pause_us = resumed_at_us - cutter->paused_at_us,
                                       .frame_limit = cutter->frame_limit},
                &report->frame);
    report->epoch = cutter->taken;
    report->unrecorded_reason = reason;
    cutter->awaits_recording = false;
    agent_wake(agent);
}

/* What an observer has seen for one cut. */
struct sight {
    const char *failure;
    struct task *tasks;
};

static void take(still_agent *agent, uint64_t epoch, uint64_t paused_at_us, bool drained,
                 struct sight *sight)
{
    struct cutter *cutter = &agent->cutter;
    if (cutter->awaits_recording)
        publish(agent, NULL, overtaken, now_us());
    uint64_t entered = epoch == FINAL_CUT ? process_epoch(&agent->process) : epoch;
    const char *failure = NULL;
    if (!(drained ? gate_freeze_drained(agent) : gate_freeze(agent)))
        failure = "one of its threads has stopped inside the agent";
    else if (sight)
        failure = sight->failure;
    else if (agent->settings.look && epoch != FINAL_CUT)
        failure = "its agent did not get to look at it in time";
    if (failure) {
        process_skip_cut(&agent->process, entered, failure, &cutter->image);
    } else {
        if (sight)
            observer_adopt(&agent->process, &sight->tasks);
        process_cut(&agent->process, entered, paused_at_us / 1000, &cutter->image);
    }
    gate_thaw(agent, epoch == FINAL_CUT);
    cutter->taken = epoch;
    cutter->paused_at_us = paused_at_us;
    beacon_advance(&cutter->cuts);
}

static void cut_unrecorded(still_agent *agent, uint64_t epoch, const char *reason,
                           uint64_t since_us)
{
    pthread_mutex_lock(&agent->cutter.lock);
    if (agent->cutter.taken < epoch) {
        take(agent, epoch, since_us, false, NULL);
        publish(agent, NULL, settings_records(&agent->settings) ? reason : NULL, now_us());
    }
    pthread_mutex_unlock(&agent->cutter.lock);
}

static void run_callback(still_agent *agent, bool wants_objects, uint64_t cancel_at_ms)
{
    struct still_record *record = &agent->cutter.record;
    recording_begin(&record->recording, wants_objects);
    record->cancel_at_ms = cancel_at_ms;
    const struct settings *settings = &agent->settings;
    if (settings->balance)
        recording_total(&record->recording, settings->total, *settings->balance);
    if (settings->record)
        settings->record(record, settings->context);
}

static void cut_recorded(still_agent *agent, uint64_t epoch)
{
    struct cutter *cutter = &agent->cutter;
    const struct settings *settings = &agent->settings;
    uint64_t since_us = now_us();
    if (!gate_drain_steps(agent, since_us / 1000 + settings->step_patience_ms)) {
        cut_unrecorded(agent, epoch, open_step, since_us);
        return;
    }

    pthread_mutex_lock(&cutter->lock);
    uint64_t now = now_ms();
    bool due = cutter->taken < epoch;
    if (due) {
        take(agent, epoch, since_us, true, NULL);
        cutter->awaits_recording = true;
        cutter->give_way_at_ms = now + settings->record_limit_ms;
    }
    pthread_mutex_unlock(&cutter->lock);
    if (due)
        run_callback(agent, epoch == FINAL_CUT || epoch % settings->objects_every == 0,
                     now + settings->record_limit_ms / 2);

    pthread_mutex_lock(&cutter->lock);
    cutter->give_way_at_ms = 0;
    cutter->hung = false;
    gate_release_steps(agent);
    if (cutter->awaits_recording)
        publish(agent, &cutter->record.recording, NULL, now_us());
    pthread_mutex_unlock(&cutter->lock);
}

static void cut_observed(still_agent *agent, uint64_t epoch)
{
    struct sight sight = {0};
    if (epoch != FINAL_CUT)
        sight.failure = agent->settings.look(agent->settings.context, &sight.tasks);
    pthread_mutex_lock(&agent->cutter.lock);
    if (agent->cutter.taken < epoch) {
        take(agent, epoch, now_us(), false, &sight);
        publish(agent, NULL, NULL, now_us());
    }
    pthread_mutex_unlock(&agent->cutter.lock);
    observer_discard(&sight.tasks);
}

static void *run(void *argument)
{
    still_agent *agent = argument;
    struct cutter *cutter = &agent->cutter;
    thread_adopt(&agent->cutter_thread, "still-record");
    for (uint64_t served = 0; served != FINAL_CUT;) {
        uint32_t seen = cutter->requests.value;
        uint64_t wanted = cutter->wanted;
        if (wanted == served)
            beacon_wait(&cutter->requests, seen, NEVER);
        else if (process_is_behind(&agent->process, wanted) && !(agent->gate.value & GATE_DEAD))
            (agent->settings.look ? cut_observed : cut_recorded)(agent, wanted);
        served = wanted;
    }
    return NULL;
}

int cutter_open_books(still_agent *agent)
{
    if (!settings_records(&agent->settings))
        return 0;
    run_callback(agent, false, NEVER);
    return process_open_books(&agent->process, &agent->cutter.record.recording);
}

bool cutter_start(still_agent *agent)
{
    agent->cutter.frame_limit = LIMIT_FRAME_BYTES;
    agent->cutter.running = settings_records(&agent->settings);
    if (agent->cutter.running && !thread_start(&agent->cutter.handle, run, agent))
        agent->cutter.running = false;
    return agent->cutter.running || !settings_records(&agent->settings);
}

static void want(struct cutter *cutter, uint64_t epoch)
{
    for (uint64_t wanted = cutter->wanted; wanted < epoch;) {
        if (atomic_compare_exchange_weak(&cutter->wanted, &wanted, epoch)) {
            beacon_advance(&cutter->requests);
            return;
        }
    }
}

bool cutter_stop(still_agent *agent)
{
    if (!agent->cutter.running)
        return true;
    want(&agent->cutter, FINAL_CUT);
    struct timespec deadline;
    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_sec += STOP_PATIENCE_SECONDS;
    if (pthread_timedjoin_np(agent->cutter.handle, NULL, &deadline) == 0)
        return true;
    pthread_detach(agent->cutter.handle);
    return false;
}

void cutter_free(struct cutter *cutter)
{
    recording_free(&cutter->record.recording);
    image_free(&cutter->image);
    wire_writer_free(&cutter->report.frame);
    wire_writer_free(&cutter->final_report.frame);
}

void cutter_request(still_agent *agent, uint64_t epoch)
{
    if (!process_is_behind(&agent->process, epoch))
        return;
    if (agent->cutter.running && !agent->cutter.hung)
        want(&agent->cutter, epoch);
    else
        cut_unrecorded(agent, epoch, overrun, now_us());
}

uint64_t cutter_patience_ms(const still_agent *agent)
{
    return (uint64_t)agent->settings.step_patience_ms + agent->settings.record_limit_ms +
           SCHEDULING_SLACK_MS;
}

void cutter_insist(still_agent *agent, uint64_t epoch)
{
    cutter_give_way(agent);
    cut_unrecorded(agent, epoch, overtaken, now_us());
    pthread_mutex_lock(&agent->cutter.lock);
    if (agent->cutter.awaits_recording && agent->cutter.taken == epoch)
        publish(agent, NULL, overtaken, now_us());
    pthread_mutex_unlock(&agent->cutter.lock);
}

static bool has_overrun(const struct cutter *cutter)
{
    uint64_t deadline_ms = cutter->give_way_at_ms;
    return deadline_ms != 0 && now_ms() > deadline_ms;
}

void cutter_give_way(still_agent *agent)
{
    struct cutter *cutter = &agent->cutter;
    if (!has_overrun(cutter))
        return;
    pthread_mutex_lock(&cutter->lock);
    if (has_overrun(cutter)) {
        cutter->give_way_at_ms = 0;
        cutter->hung = true;
        gate_release_steps(agent);
        if (cutter->awaits_recording)
            publish(agent, NULL, overrun, now_us());
    }
    pthread_mutex_unlock(&cutter->lock);
}

bool cutter_take_report(still_agent *agent, bool final, struct cut_report *report)
{
    pthread_mutex_lock(&agent->cutter.lock);
    struct cut_report *finished = final ? &agent->cutter.final_report : &agent->cutter.report;
    struct cut_report taken = *finished;
    if (taken.epoch != 0) {
        *finished = (struct cut_report){.frame = report->frame};
        *report = taken;
    }
    pthread_mutex_unlock(&agent->cutter.lock);
    return taken.epoch != 0;
}

bool agent_has_cut(const still_agent *agent, uint64_t epoch)
{
    return !process_is_behind(&agent->process, epoch);
}

void agent_catch_up(still_agent *agent, uint64_t epoch)
{
    if (agent_has_cut(agent, epoch) || agent->gate.value & GATE_DEAD)
        return;
    if (step_is_open(agent)) {
        cut_unrecorded(agent, epoch, forced_in_step, now_us());
        return;
    }
    uint64_t deadline_ms = now_ms() + cutter_patience_ms(agent);
    cutter_request(agent, epoch);
    for (;;) {
        uint32_t seen = agent->cutter.cuts.value;
        if (agent_has_cut(agent, epoch) || agent->gate.value & GATE_DEAD)
            return;
        if (!beacon_wait(&agent->cutter.cuts, seen, deadline_ms))
            cutter_insist(agent, epoch);
    }
}
