#include "agents/c/itinerary.h"

#include <stdlib.h>
#include <string.h>

enum {
    FIRST_WAIT_MS = 50,
    MOST_DOUBLINGS = 6,
    /* While one server takes over from another, the wait must stay short. */
    FAILURES_PER_DOUBLING_AMONG_SEVERAL = 6,
    /* The kernel accepts connections for a server that is frozen. */
    PATIENCE_AMONG_SEVERAL_MS = 1500,
    PATIENCE_MS = 30000,
};

static bool parse_item(const char *text, size_t length, struct address *address)
{
    char item[sizeof *address + sizeof "[]:"];
    for (; length > 0 && *text == ' '; text++)
        length--;
    while (length > 0 && text[length - 1] == ' ')
        length--;
    if (length >= sizeof item)
        return false;
    memcpy(item, text, length);
    item[length] = '\0';
    return address_parse(item, address);
}

int itinerary_parse(struct itinerary *itinerary, const char *list)
{
    size_t count = 1;
    for (const char *at = list; *at; at++)
        count += *at == ',';
    *itinerary = (struct itinerary){
        .listed = calloc(count, sizeof *itinerary->listed), .count = count, .several = count > 1};
    if (!itinerary->listed)
        return STILL_ENOMEM;
    for (size_t i = 0; i < count; i++) {
        size_t length = strcspn(list, ",");
        if (!parse_item(list, length, &itinerary->listed[i]))
            return STILL_EADDRESS;
        list += length + 1;
    }
    itinerary->current = itinerary->listed[0];
    return 0;
}

void itinerary_free(struct itinerary *itinerary)
{
    free(itinerary->listed);
}

static uint64_t doubled(uint64_t first, size_t times, uint64_t most)
{
    uint64_t value = first << (times < MOST_DOUBLINGS ? times : MOST_DOUBLINGS);
    return value < most ? value : most;
}

static uint64_t back_off(struct itinerary *itinerary)
{
    unsigned pace = itinerary->several ? FAILURES_PER_DOUBLING_AMONG_SEVERAL : 1;
    return doubled(FIRST_WAIT_MS, itinerary->failures++ / pace, ITINERARY_LONGEST_WAIT_MS);
}

static bool is_current(const struct itinerary *itinerary, const struct address *address)
{
    return strcmp(address->host, itinerary->current.host) == 0 &&
           strcmp(address->port, itinerary->current.port) == 0;
}

uint64_t itinerary_fail(struct itinerary *itinerary, bool timed_out)
{
    itinerary->turn = (itinerary->turn + 1) % itinerary->count;
    if (is_current(itinerary, &itinerary->listed[itinerary->turn]))
        itinerary->turn = (itinerary->turn + 1) % itinerary->count;
    itinerary->current = itinerary->listed[itinerary->turn];
    itinerary->redirected = false;
    itinerary->timeouts += timed_out;
    return back_off(itinerary);
}

uint64_t itinerary_redirect(struct itinerary *itinerary, const struct address *address)
{
    /* Two servers may briefly each name the other. */
    bool again = itinerary->redirected;
    itinerary->redirected = itinerary->several = true;
    if (address)
        itinerary->current = *address;
    return again ? back_off(itinerary) : 0;
}

void itinerary_arrive(struct itinerary *itinerary)
{
    itinerary->redirected = false;
    itinerary->failures = itinerary->timeouts = 0;
}

bool itinerary_has_hope(const struct itinerary *itinerary)
{
    return itinerary->failures < itinerary->count;
}

uint64_t itinerary_patience_ms(const struct itinerary *itinerary)
{
    return itinerary->several ? doubled(PATIENCE_AMONG_SEVERAL_MS,
                                        itinerary->timeouts / itinerary->count, PATIENCE_MS)
                              : PATIENCE_MS;
}
