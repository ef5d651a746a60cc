#include "agents/c/payees.h"

#include <stdlib.h>

#include "agents/c/state.h"

struct payee {
    struct payee *next;
    still_link *link;
    unsigned flags;
    char name[];
};

static size_t bucket_of(const char *name)
{
    size_t hash = 0;
    while (*name != '\0')
        hash = hash * 31 + (unsigned char)*name++;
    return hash % PAYEE_BUCKETS;
}

static still_link *find(const struct payee *payee, const char *to, unsigned flags)
{
    while (payee && (payee->flags != flags || strcmp(payee->name, to) != 0))
        payee = payee->next;
    return payee ? payee->link : NULL;
}

/* *link is NULL if the agent has closed. */
static int link_to(still_agent *agent, const char *to, unsigned flags, still_link **link)
{
    _Atomic(struct payee *) *chain = &agent->payees.chains[bucket_of(to)];
    struct payee *head = *chain;
    if ((*link = find(head, to, flags)))
        return 0;

    still_link *opened;
    int status = still_link_open(agent, to, flags, &opened);
    if (!opened)
        return status;
    size_t size = strlen(to) + 1;
    struct payee *payee = malloc(sizeof *payee + size);
    if (!payee) {
        still_link_close(opened);
        return STILL_ENOMEM;
    }
    *payee = (struct payee){.link = opened, .flags = flags};
    memcpy(payee->name, to, size);
    do {
        payee->next = head;
        if (atomic_compare_exchange_strong(chain, &head, payee)) {
            *link = opened;
            return 0;
        }
    } while (!(*link = find(head, to, flags)));
    /* Another thread was first. Order is only known within one link, so both must use that. */
    still_link_close(opened);
    free(payee);
    return 0;
}

int still_step_stamp(still_agent *agent, const char *to, unsigned flags, int64_t amount,
                     void *stamp, size_t capacity)
{
    /* A blank stamp names no total. It only tells the receiver that an amount came unwatched. */
    still_cargo cargo = {.total = agent ? agent->settings.total : "unwatched", .amount = amount};
    if (!to)
        return STILL_ENAME;
    if (!cargo.total)
        return STILL_EINVAL;
    still_link *link = NULL;
    int status = agent ? link_to(agent, to, flags, &link) : 0;
    if (status != 0)
        return status;
    still_step_begin(agent);
    int size = still_stamp(link, &cargo, stamp, capacity);
    if (size < 0)
        still_step_end(agent);
    return size;
}

int still_abandon(still_agent *agent, const char *to)
{
    if (!to)
        return STILL_ENAME;
    int status = 0;
    const struct payee *payee = agent ? agent->payees.chains[bucket_of(to)] : NULL;
    for (; payee && status == 0; payee = payee->next)
        if (strcmp(payee->name, to) == 0)
            status = still_link_abandon(payee->link);
    return status;
}

void payees_free(struct payees *payees)
{
    for (size_t i = 0; i < PAYEE_BUCKETS; i++) {
        for (struct payee *payee = payees->chains[i], *next; payee; payee = next) {
            next = payee->next;
            free(payee);
        }
    }
}
