#include "server/alerts/queue.h"

#include <stdlib.h>
#include <string.h>
#include <utlist.h>

#include "server/alerts/limits.h"
#include "server/alerts/silences.h"

static void settle(struct queue *queue, struct alert *alert)
{
    queue->waiting--;
    alert->settled = true;
    LL_PREPEND(queue->settled, alert);
}

/* Leaves the item with no `alert`. */
static void release(struct queue *queue, struct queue_item *item)
{
    if (item->reminder) {
        queue->reminders--;
        free(item->alert);
    } else {
        settle(queue, item->alert);
    }
    item->alert = NULL;
    item->reminder = false;
}

static void remove_item(struct queue *queue, struct queue_item *item)
{
    release(queue, item);
    if (item->resolution)
        settle(queue, item->resolution);
    /* NOLINTNEXTLINE(clang-analyzer-core.NullDereference): a list with an item is not empty. */
    DL_DELETE(queue->items, item);
    free(item);
}

static void advance(struct queue *queue, struct queue_item *item)
{
    release(queue, item);
    item->alert = item->resolution;
    item->resolution = NULL;
    item->failures = 0;
    item->due_ms = 0;
}

static void free_settled(struct queue *queue)
{
    for (struct alert *next; queue->settled; queue->settled = next) {
        next = queue->settled->next;
        free(queue->settled);
    }
}

void queue_forget(struct queue *queue, const char *application)
{
    struct alert *settled = queue->settled;
    queue->settled = NULL;
    for (struct queue_item *item = queue->items, *next; item; item = next) {
        next = item->next;
        if (item != queue->sending && strcmp(item->alert->application, application) == 0)
            remove_item(queue, item);
    }
    free_settled(queue);
    queue->settled = settled;
}

void queue_free(struct queue *queue)
{
    while (queue->items)
        remove_item(queue, queue->items);
    free_settled(queue);
}

static struct queue_item *find(const struct queue *queue, uint64_t incident)
{
    struct queue_item *item = queue->items;
    while (item && item->alert->incident != incident)
        item = item->next;
    return item;
}

static struct queue_item *append(struct queue *queue, const struct alert *alert)
{
    struct queue_item *item = calloc(1, sizeof *item);
    if (!item || !(item->alert = alert_copy(alert))) {
        free(item);
        return NULL;
    }
    DL_APPEND(queue->items, item);
    return item;
}

static void trim(struct queue *queue)
{
    for (struct queue_item *item = queue->items, *next;
         item && queue->waiting > queue->policy.capacity; item = next) {
        next = item->next;
        if (item->reminder || item == queue->sending)
            continue;
        queue->dropped += item->resolution ? 2 : 1;
        remove_item(queue, item);
    }
}

bool queue_add(struct queue *queue, const struct alert *alert)
{
    struct queue_item *item = find(queue, alert->incident);
    if (item && (!alert->resolved_ms || item->resolution || item->alert->resolved_ms))
        return true;
    if (item ? !(item->resolution = alert_copy(alert)) : !append(queue, alert))
        return false;
    queue->waiting++;
    if (item && item->reminder && item != queue->sending)
        advance(queue, item);
    trim(queue);
    return true;
}

bool queue_add_reminder(struct queue *queue, const struct alert *alert, uint64_t due_ms)
{
    if (find(queue, alert->incident))
        return true;
    struct queue_item *item = append(queue, alert);
    if (!item)
        return false;
    item->reminder = true;
    item->due_ms = due_ms;
    queue->reminders++;
    return true;
}

static bool worth_repeating(const struct queue *queue, const struct alert *alert, int64_t now_ms)
{
    return queue->policy.repeat_ms &&
           (!alert->resolved_ms ||
            (queue->policy.repeats_resolutions && queue->reminders <= queue->policy.capacity &&
             now_ms - alert->resolved_ms < LIMIT_ALERT_RESOLVED_REPEAT_MS));
}

/* News goes before reminders, and what has failed less before what has failed more. */
static bool goes_before(const struct queue_item *a, const struct queue_item *b)
{
    return a->reminder != b->reminder ? b->reminder : a->failures < b->failures;
}

struct queue_item *queue_take(struct queue *queue, const struct silence *silences,
                              struct incident_moment now, uint64_t *wait_ms)
{
    struct queue_item *best = NULL;
    *wait_ms = 0;
    for (struct queue_item *item = queue->items, *next; item; item = next) {
        next = item->next;
        struct silence_span span = {0};
        if (!item->alert->resolved_ms)
            span = silences_covering(silences, item->alert, now.wall_ms);
        /* Nobody has heard of an incident that lay wholly within a silence. */
        if ((item->resolution && span.until_ms && span.since_ms <= item->alert->opened_ms) ||
            (item->reminder && !worth_repeating(queue, item->alert, now.wall_ms))) {
            remove_item(queue, item);
            continue;
        }
        uint64_t wait = item->due_ms > now.steady_ms ? item->due_ms - now.steady_ms : 0;
        if (!wait && span.until_ms && !item->resolution)
            wait = (uint64_t)(span.until_ms - now.wall_ms);
        if (wait && (!*wait_ms || wait < *wait_ms))
            *wait_ms = wait;
        if (!wait && (!best || goes_before(item, best)))
            best = item;
    }
    return queue->sending = best;
}

void queue_withdraw(struct queue *queue)
{
    struct queue_item *item = queue->sending;
    queue->sending = NULL;
    if (item->resolution)
        advance(queue, item);
    else
        remove_item(queue, item);
}

void queue_delivered(struct queue *queue, struct incident_moment now)
{
    struct queue_item *item = queue->sending;
    struct alert *again = !item->resolution && worth_repeating(queue, item->alert, now.wall_ms)
                              ? alert_copy(item->alert)
                              : NULL;
    if (!again) {
        queue_withdraw(queue);
        return;
    }
    queue->sending = NULL;
    release(queue, item);
    item->alert = again;
    item->reminder = true;
    item->failures = 0;
    item->due_ms = now.steady_ms + queue->policy.repeat_ms;
    queue->reminders++;
}

void queue_failed(struct queue *queue, struct incident_moment now)
{
    struct queue_item *item = queue->sending;
    if (item->reminder && item->resolution) {
        queue_withdraw(queue);
        return;
    }
    queue->sending = NULL;
    uint64_t factor = 1;
    for (unsigned i = 0; i < item->failures && factor < LIMIT_ALERT_BACK_OFF; i++)
        factor *= 2;
    item->failures++;
    item->due_ms = now.steady_ms + factor * queue->policy.retry_ms;
}

void queue_hurry(struct queue *queue, struct incident_moment now)
{
    for (struct queue_item *item = queue->items; item; item = item->next) {
        uint64_t latest = item->failures ? 0 : now.steady_ms + queue->policy.repeat_ms;
        if (item->due_ms > latest)
            item->due_ms = latest;
    }
}
