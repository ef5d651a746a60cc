#include <stdlib.h>
#include <string.h>

#include "tests/sim/oracle_view.h"

void oracle_open(struct world *world)
{
    world->oracle = allocated(calloc(1, sizeof *world->oracle));
}

void oracle_free(struct world *world)
{
    free(world->oracle);
}

void oracle_see_cut(struct world *world, struct life *life, uint64_t epoch)
{
    TRACE(world, LIFE " cuts %llu", LIFE_OF(life), (unsigned long long)epoch);
    struct cut *cut =
        life->fate == LEFT ? &life->final_cut : &life->cuts[life->cut_count++ % CUTS_KEPT];
    *cut = (struct cut){.epoch = epoch,
                        .at = world_moment(world),
                        .recorded = life->open_steps == 0,
                        .balance = life->balance,
                        .embezzled = life->embezzled,
                        .causes = life->causes};
    EACH_ACTOR (actor, life)
        cut->moves[actor->index] = actor->moves;
    life->epoch = epoch;
}

const char *finding_after(const struct finding *finding, const char *prefix)
{
    const char *found = memmem(finding->json, finding->length, prefix, strlen(prefix));
    return found ? found + strlen(prefix) : NULL;
}

void finding_each(const struct finding *finding, const char *key,
                  void (*visit)(const char *text, uint64_t *set), uint64_t *set)
{
    for (const char *text = finding_after(finding, key); text && *text == '"';) {
        visit(text + 1, set);
        text = strchr(text + 1, '"') + 1;
        text += *text == ',';
    }
}

/* As in "p3/t1". */
static void add_actor(const char *text, uint64_t *set)
{
    *set |= bit((text[1] - '0') * ACTORS + text[4] - '0');
}

static void add_object(const char *text, uint64_t *set)
{
    *set |= bit((int)strtol(text + 1, NULL, 10));
}

static const struct cut *cut_of(const struct life *life, bool left, uint64_t epoch)
{
    if (left)
        return life->fate == LEFT ? &life->final_cut : NULL;
    for (size_t i = 0; i < CUTS_KEPT; i++)
        if (life->cuts[i].epoch == epoch)
            return &life->cuts[i];
    return NULL;
}

static void place_process(struct view *view, const still_snapshot_process *entry)
{
    const char *name = still_text(view->snapshot, entry->name);
    uint64_t incarnation = strtoull(still_text(view->snapshot, entry->incarnation), NULL, 16);
    /* The residue and forgotten processes stand for no state, and have no running task. */
    const still_snapshot_task *task = &view->snapshot->tasks[entry->tasks.first];
    if (!entry->left && still_text(view->snapshot, task->name)[0] == '(')
        return;
    EACH_LIFE (life, view->world) {
        if (life->incarnation != incarnation || strcmp(process_names[life->name], name) != 0)
            continue;
        const struct cut *cut = cut_of(life, entry->left, view->snapshot->epoch);
        if (!cut)
            break;
        view->lives[life->name] = life;
        view->entries[life->name] = entry;
        view->cuts[life->index] = cut;
        if (!entry->left && cut->at < view->first_cut_at)
            view->first_cut_at = cut->at;
        return;
    }
    if (name[0] != '(')
        world_fail(view->world, "cut: %s is shown in a state that it never recorded", name);
}

static void make_view(struct view *view)
{
    const still_snapshot *snapshot = view->snapshot;
    view->first_cut_at = view->world->moment;
    for (size_t i = 0; i < snapshot->process_count; i++)
        place_process(view, &snapshot->processes[i]);
    for (size_t i = 0; i < snapshot->missing_count; i++) {
        const char *name = still_text(snapshot, snapshot->missing[i]);
        if (name[0] == 'p')
            view->missing[name[1] - '0'] = true;
    }
    finding_each(&view->findings[DEADLOCK], "\"stuck\":[", add_actor, &view->reported.stuck);
    finding_each(&view->findings[GARBAGE], "\"objects\":[", add_object, &view->reported.garbage);
    view->reported.terminated = view->findings[TERMINATION].verdict == STILL_FOUND;
    if ((view->findings[DEADLOCK].verdict == STILL_FOUND) != (view->reported.stuck != 0) ||
        (view->findings[GARBAGE].verdict == STILL_FOUND) != (view->reported.garbage != 0))
        world_fail(view->world, "results: a verdict disagrees with its own evidence");
}

void oracle_check(struct world *world, const still_snapshot *snapshot, const uint32_t *streams,
                  const struct finding findings[DETECTORS])
{
    struct view view = {.world = world, .snapshot = snapshot, .findings = findings};
    tally(world, SNAPSHOTS);
    for (unsigned i = 0; i < DETECTORS; i++)
        tally(world, (enum counter)(DEADLOCK_UNKNOWN + 3 * i + findings[i].verdict));
    make_view(&view);
    check_cut(&view);
    check_clocks(&view);
    if (snapshot->untrusted) {
        tally(world, DOUBTFUL);
        for (size_t i = 0; i < DETECTORS; i++)
            if (findings[i].verdict != STILL_UNKNOWN)
                world_fail(world, "results: a doubtful snapshot has a verdict");
    } else {
        check_channels(&view, streams);
        check_totals(&view);
        check_claims(&view);
    }
    check_progress(&view);
    world->oracle->previous_snapshot_at = world_moment(world);
    world->oracle->previous_snapshot_us = world_now(world);
}
