/* The amounts that operators have acknowledged: a total's drift, an error in a process's books, a
 * loss between two processes. They are written into each snapshot, where the totals detector leaves
 * them out of its findings, and they follow the books that they are about as processes come and go.
 */
#ifndef SERVER_AUDIT_ALLOWANCE_H
#define SERVER_AUDIT_ALLOWANCE_H

#include "server/json/writer.h"

enum allowance_type { ALLOWANCE_DRIFT, ALLOWANCE_BOOKS, ALLOWANCE_LOSS };

/* One allocation. A list has one for each type and set of names. */
struct allowance {
    still_amount amount;
    enum allowance_type type;
    const char *total;
    const char *first;     /* The process, or the sender; else empty. */
    const char *second;    /* Its incarnation, or the receiver; else empty. */
    still_amount unplaced; /* Scratch, while a snapshot is marked. */
    struct allowance *next;
};

void allowances_free(struct allowance *list);

/* These return NULL, or a static sentence. After a failure the list is only good for freeing. */

/* Adds what a result of the totals detector found. */
const char *allowances_add_findings(struct allowance **list, const char *result);
const char *allowances_add_all(struct allowance **list, const struct allowance *more);
/* Adds what allowances_write() wrote. */
const char *allowances_read(struct allowance **list, struct json_document *document,
                            const cJSON *array);
/* Those of one total, or all if it is NULL. */
void allowances_write(struct json_writer *writer, const char *key, const struct allowance *list,
                      const char *total);

/* The one with the type and names of `key`, which is added with no amount if need be. NULL if out
 * of memory. */
struct allowance *allowance_of(struct allowance **list, const struct allowance *key);

/* In marking.c. Brings the list up to date with the snapshot, setting `*changed` if that alters it,
 * and writes it into the snapshot. False if out of memory: then the snapshot must not be judged. */
bool allowances_mark(struct allowance **list, still_snapshot *snapshot, bool *changed);

#endif
