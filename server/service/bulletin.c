#include "server/service/bulletin.h"

#include <stdlib.h>
#include <string.h>
#include <utlist.h>

#include "server/service/limits.h"

static void remove_oldest_result(struct bulletin *bulletin)
{
    struct bulletin_result *oldest = bulletin->results;
    bulletin->results = oldest->next;
    if (oldest->next)
        oldest->next->prev = oldest->prev;
    bulletin->older_epoch = oldest->epoch;
    bulletin->result_count--;
    bulletin->result_bytes -= oldest->length;
    free(oldest);
}

void bulletin_free(struct bulletin *bulletin)
{
    while (bulletin->results)
        remove_oldest_result(bulletin);
    incident_free_list(bulletin->incidents);
}

const struct bulletin_result *bulletin_latest(const struct bulletin *bulletin)
{
    return bulletin->results ? bulletin->results->prev : NULL;
}

bool bulletin_post_result(struct bulletin *bulletin, const struct store_round *round)
{
    size_t length = strlen(round->result);
    struct bulletin_result *result = malloc(sizeof *result + length + 1);
    while (bulletin->results && (!result || bulletin->result_count >= LIMIT_RECENT_RESULTS ||
                                 bulletin->result_bytes + length > LIMIT_RECENT_BYTES))
        remove_oldest_result(bulletin);
    if (!result) {
        bulletin->older_epoch = round->epoch;
        return false;
    }
    *result = (struct bulletin_result){.epoch = round->epoch, .length = length};
    memcpy(result->json, round->result, length + 1);
    DL_APPEND(bulletin->results, result);
    bulletin->result_count++;
    bulletin->result_bytes += length;
    return true;
}

void bulletin_remove_incident(struct bulletin *bulletin, uint64_t id)
{
    struct incident **link = &bulletin->incidents;
    while (*link && (*link)->id != id)
        link = &(*link)->next;
    struct incident *found = *link;
    if (found)
        *link = found->next;
    free(found);
}

bool bulletin_post_incident(struct bulletin *bulletin, const struct incident *incident)
{
    bulletin_remove_incident(bulletin, incident->id);
    struct incident *copy = incident_copy(incident);
    if (!copy)
        return false;
    struct incident **link = &bulletin->incidents;
    while (*link && (*link)->id > copy->id)
        link = &(*link)->next;
    copy->only_acknowledged = false;
    copy->next = *link;
    *link = copy;

    size_t resolved = 0;
    for (const struct incident *each = bulletin->incidents; each; each = each->next)
        if (each->resolved_ms && ++resolved > LIMIT_RESOLVED_INCIDENTS) {
            bulletin_remove_incident(bulletin, each->id);
            break;
        }
    return true;
}
