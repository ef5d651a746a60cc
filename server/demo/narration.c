#include "server/demo/narration.h"

#include <inttypes.h>
#include <string.h>

#define BOLD "\033[1m"
#define RED "\033[31m"
#define GREEN "\033[32m"
#define YELLOW "\033[33m"
#define PLAIN "\033[0m"

static const char *paint(const struct demo_settings *settings, const char *color)
{
    return settings->color ? color : "";
}

static const char *text_of(const cJSON *object, const char *key)
{
    const char *text = cJSON_GetStringValue(json_member(object, key));
    return text ? text : "";
}

void narrate_opening(const struct demo_settings *settings, const struct scenario *scenario)
{
    printf("%sstillpoint demo %s", paint(settings, BOLD), scenario->demo);
    if (scenario != scenario_find(scenario->demo, NULL))
        printf(" --fault %s", scenario->fault);
    if (settings->act)
        printf(" --act");
    printf("%s (%" PRIu64 " processes)\n%s\n", paint(settings, PLAIN), settings->processes,
           scenario->story);
}

void narrate_event(const struct scenario *scenario)
{
    printf("  ... %s\n", scenario->event);
}

/* What makes a clear verdict hard to reach by asking each process in turn. */
static void print_traffic(const cJSON *round, const cJSON *entry)
{
    const cJSON *money = json_member(json_member(entry, "totals"), "money");
    double messages = cJSON_GetNumberValue(json_member(round, "in_flight"));
    if (money)
        printf(": %s held + %s in flight", text_of(money, "held"), text_of(money, "in_flight"));
    else if (messages > 0)
        printf(" (%.0f in flight)", messages);
}

void narrate_round(const struct demo_settings *settings, const cJSON *round, const cJSON *entry,
                   bool explain)
{
    const char *verdict = text_of(entry, "verdict");
    const char *color = strcmp(verdict, "found") == 0   ? RED
                        : strcmp(verdict, "clear") == 0 ? GREEN
                                                        : YELLOW;
    const char *reason = text_of(entry, "reason");
    printf("  epoch %-3.0f %s %s%-7s%s %s", cJSON_GetNumberValue(json_member(round, "epoch")),
           entry ? entry->string : "", paint(settings, color), verdict, paint(settings, PLAIN),
           *reason ? reason : text_of(entry, "summary"));
    if (strcmp(verdict, "clear") == 0)
        print_traffic(round, entry);
    putchar('\n');

    for (const char *line = explain ? text_of(entry, "explanation") : ""; *line;) {
        size_t length = strcspn(line, "\n");
        printf("      %.*s\n", (int)length, line);
        line += length + (line[length] == '\n');
    }
}

void narrate_outcome(const struct demo_settings *settings, const struct scenario *scenario,
                     enum outcome outcome)
{
    const char *plain = paint(settings, PLAIN);
    if (outcome == OUTCOME_RIGHT && settings->act)
        printf("  %sRight:%s %s.\n  Then %s.\n", paint(settings, GREEN), plain, scenario->proof,
               scenario->remedy);
    else if (outcome == OUTCOME_RIGHT)
        printf("  %sRight:%s %s.\n", paint(settings, GREEN), plain,
               scenario->proof ? scenario->proof : "nothing was planted, and nothing was found");
    else if (outcome == OUTCOME_WRONG)
        printf("  %sWrong:%s what was found is not what was planted.\n", paint(settings, RED),
               plain);
    else
        printf("  %sUndecided:%s the rounds ran out first.\n", paint(settings, YELLOW), plain);
}

bool narrate_page(const struct demo_settings *settings, const char *url)
{
    FILE *stream = settings->json ? stderr : stdout;
    fprintf(stream, "\nThe page is at %s/\nThe demo keeps running. Ctrl-C ends it.\n", url);
    return fflush(stream) == 0;
}
