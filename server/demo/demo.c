#include "server/demo/demo.h"

#include <string.h>

#include "server/demo/narration.h"
#include "server/demo/stage.h"
#include "server/json/writer.h"

enum {
    DEFAULT_ROUNDS = 10,
    TOUR_HEALTHY_ROUNDS = 3,
    /* For a run that stops at its finding: only a broken one gets this far. */
    SEARCH_ROUNDS = 100,
    /* With fewer, the cue comes before the first round, to leave enough for finding. */
    ROUNDS_FOR_A_HEALTHY_FIRST = 4
};

struct play {
    struct stage stage;
    uint64_t rounds;
    bool ends_at_goal;

    bool cued;
    bool found;
    bool remedied;
    bool clear;   /* The latest verdict of the scenario's detector. */
    bool spoiled; /* Something was found that was not planted. */
    enum judge_status status;
};

struct round {
    struct json_document *page;
    const cJSON *result; /* In the page. */
    struct json_document *snapshot;
};

static bool has_verdict(const cJSON *entry, const char *wanted)
{
    const char *verdict = cJSON_GetStringValue(json_member(entry, "verdict"));
    return verdict && strcmp(verdict, wanted) == 0;
}

/* Holds a round's results to what was planted, and tells of them. */
static void assess(struct play *play, const struct round *round)
{
    const struct demo_settings *settings = play->stage.settings;
    const cJSON *results = json_member(round->result, "results");
    const cJSON *watched = json_member(results, play->stage.scenario->detector);
    bool found = has_verdict(watched, "found");
    if (!settings->json)
        narrate_round(settings, round->result, watched, found && !play->found);

    struct scenario_finding finding = {round->page, watched, round->snapshot, settings->processes};
    /* Once the processes act, what is left to find is theirs to change. */
    if (found && !(settings->act && play->found))
        play->spoiled |= !play->cued || !play->stage.scenario->is_right(&finding);
    play->found |= found;
    play->remedied = settings->act && play->found && play->stage.scenario->is_remedied(&finding);
    play->clear = has_verdict(watched, "clear");
    for (const cJSON *entry = results ? results->child : NULL; entry; entry = entry->next) {
        bool completed = play->remedied && strcmp(entry->string, "termination") == 0;
        if (entry == watched || completed || !has_verdict(entry, "found"))
            continue;
        play->spoiled = true;
        if (!settings->json)
            narrate_round(settings, round->result, entry, true);
    }
}

/* The line that `check --json` gives for the same snapshot. */
static bool take_result_line(struct play *play, const struct round *round)
{
    static const char *const labels[] = {"epoch", "application", "time_ms", NULL};
    struct json_writer line = {0};
    json_begin_object(&line, NULL);
    for (const char *const *label = labels; *label; label++)
        json_write_value(&line, *label, round->snapshot,
                         json_member(json_root(round->snapshot), *label));
    json_write_value(&line, "results", round->page, json_member(round->result, "results"));
    json_end_object(&line);
    bool whole = !line.text.failed;
    if (!whole)
        text_print(play->stage.server.error, "out of memory");
    else if (play->stage.settings->json)
        puts(line.text.data);
    play->status = judge_status_after(play->status,
                                      judge_line_status(text_string(&line.text), line.text.length));
    text_free(&line.text);
    return whole;
}

static bool play_round(struct play *play)
{
    struct round round = {0};
    round.page = stage_next_result(&play->stage, &round.result);
    round.snapshot = round.page ? own_server_snapshot(&play->stage.server) : NULL;
    bool good = round.snapshot && take_result_line(play, &round);
    if (good)
        assess(play, &round);
    json_free(round.snapshot);
    json_free(round.page);
    return good && fflush(stdout) == 0 && !ferror(stdout);
}

static bool has_reached_its_goal(const struct play *play)
{
    return play->stage.settings->act ? play->remedied : play->found;
}

static bool play_rounds(struct play *play)
{
    const struct scenario *scenario = play->stage.scenario;
    uint64_t healthy_rounds = play->rounds >= ROUNDS_FOR_A_HEALTHY_FIRST;
    /* The page's charts then have a course to show before the fault. */
    if (healthy_rounds && play->stage.settings->keep && !play->stage.scenario->ends_when_found)
        healthy_rounds = play->rounds / 2;
    for (uint64_t played = 0; played < play->rounds; played++) {
        if (scenario->cue != CUE_NOBODY && played == healthy_rounds) {
            if (!stage_cue(&play->stage))
                return false;
            play->cued = true;
            if (!play->stage.settings->json)
                narrate_event(scenario);
        }
        if (!play_round(play))
            return false;
        if (has_reached_its_goal(play) && play->ends_at_goal)
            break;
    }
    return true;
}

static enum outcome outcome_of(const struct play *play)
{
    if (play->spoiled)
        return OUTCOME_WRONG;
    if (play->stage.scenario->cue == CUE_NOBODY)
        return play->clear ? OUTCOME_RIGHT : OUTCOME_OPEN;
    return has_reached_its_goal(play) ? OUTCOME_RIGHT : OUTCOME_OPEN;
}

static bool keep_running(struct play *play)
{
    const struct demo_settings *settings = play->stage.settings;
    if (!settings->json)
        narrate_outcome(settings, play->stage.scenario, outcome_of(play));
    return stage_schedule(&play->stage) && narrate_page(settings, play->stage.server.url) &&
           own_server_linger(&play->stage.server);
}

static bool perform(struct play *play)
{
    const struct demo_settings *settings = play->stage.settings;
    if (!stage_open(&play->stage))
        return false;
    if (!settings->json)
        narrate_opening(settings, play->stage.scenario);
    bool played = play_rounds(play) && (!settings->keep || keep_running(play));
    if (!own_server_close(&play->stage.server) || !played)
        return false;
    if (!settings->json)
        narrate_outcome(settings, play->stage.scenario, outcome_of(play));
    return true;
}

enum judge_status demo_run(const struct scenario *scenario, const struct demo_settings *settings,
                           struct text_buffer *error)
{
    bool ends_at_goal = scenario->ends_when_found || settings->act;
    uint64_t usual_rounds = ends_at_goal ? SEARCH_ROUNDS : DEFAULT_ROUNDS;
    struct play play = {
        .stage = {.scenario = scenario, .settings = settings, .server.error = error},
        .rounds = settings->rounds ? settings->rounds : usual_rounds,
        .ends_at_goal = ends_at_goal};
    return perform(&play) ? play.status : JUDGE_BAD_INPUT;
}

enum judge_status demo_tour(const struct demo_settings *settings, struct text_buffer *error)
{
    uint64_t healthy_rounds = settings->rounds ? settings->rounds : TOUR_HEALTHY_ROUNDS;
    unsigned failures = 0;
    for (const struct scenario *scenario = scenarios; scenario->demo; scenario++) {
        struct demo_settings own = *settings;
        own.act = scenario->remedy != NULL;
        struct play play = {
            .stage = {.scenario = scenario, .settings = &own, .server.error = error},
            .rounds = scenario->cue == CUE_NOBODY ? healthy_rounds : SEARCH_ROUNDS,
            .ends_at_goal = true};
        if (!perform(&play))
            return JUDGE_BAD_INPUT;
        failures += outcome_of(&play) != OUTCOME_RIGHT;
        if (!settings->json)
            putchar('\n');
    }
    if (failures)
        fprintf(settings->json ? stderr : stdout, "%u of the demos did not go as planned.\n",
                failures);
    else if (!settings->json)
        puts("Every planted fault was found, and nothing else was.");
    return failures ? JUDGE_ALARM : JUDGE_NO_ALARM;
}
