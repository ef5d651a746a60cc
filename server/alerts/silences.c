#include "server/alerts/silences.h"

#include <stdlib.h>
#include <string.h>

static bool covers(const struct silence *silence, const struct alert *alert)
{
    return (!silence->incident || silence->incident == alert->incident) &&
           strcmp(silence->application, alert->application) == 0 &&
           (!*silence->detector || strcmp(silence->detector, alert->detector) == 0);
}

static bool alike(const struct silence *a, const struct silence *b)
{
    return a->incident == b->incident && strcmp(a->application, b->application) == 0 &&
           strcmp(a->detector, b->detector) == 0;
}

struct silence_span silences_covering(const struct silence *list, const struct alert *alert,
                                      int64_t now_ms)
{
    struct silence_span span = {0};
    for (const struct silence *it = list; it; it = it->next) {
        if (it->until_ms <= now_ms || !covers(it, alert))
            continue;
        if (!span.until_ms || it->since_ms < span.since_ms)
            span.since_ms = it->since_ms;
        if (it->until_ms > span.until_ms)
            span.until_ms = it->until_ms;
    }
    return span;
}

const struct silence *silences_find(const struct silence *list, const struct silence *like,
                                    int64_t now_ms)
{
    while (list && (list->until_ms <= now_ms || !alike(list, like)))
        list = list->next;
    return list;
}

size_t silences_count(const struct silence *list, int64_t now_ms)
{
    size_t count = 0;
    for (; list; list = list->next)
        count += list->until_ms > now_ms;
    return count;
}

bool silences_put(struct silence **list, const struct silence *silence, int64_t now_ms)
{
    struct silence *copy = NULL;
    if (silence->until_ms > now_ms && !(copy = silence_copy(silence)))
        return false;
    while (*list) {
        struct silence *old = *list;
        if (old->until_ms <= now_ms || alike(old, silence)) {
            *list = old->next;
            free(old);
        } else {
            list = &old->next;
        }
    }
    *list = copy;
    return true;
}

void silences_forget(struct silence **list, const char *application)
{
    while (*list) {
        struct silence *silence = *list;
        if (strcmp(silence->application, application) == 0) {
            *list = silence->next;
            free(silence);
        } else {
            list = &silence->next;
        }
    }
}

void silences_free(struct silence *list)
{
    for (struct silence *next; list; list = next) {
        next = list->next;
        free(list);
    }
}
