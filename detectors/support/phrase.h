/* Builds the sentences of an explanation, and gives the reasons that all detectors share. */
#ifndef DETECTORS_SUPPORT_PHRASE_H
#define DETECTORS_SUPPORT_PHRASE_H

#include <stillpoint/detector.h>

/* How many things a sentence names before it counts the rest. */
enum { PHRASE_ITEMS = 4 };

/* Zeroed, it is empty. What does not fit is cut off with "...". */
struct phrase {
    char text[4096];
    size_t length;
};

void phrase_add(struct phrase *phrase, const char *format, ...) STILL_PRINTF;
/* Builds "a, b and c" or "a, b, c, d and 5 more". Call it before each of `count` items, and add the
 * item only if it returns true. */
bool phrase_next(struct phrase *phrase, size_t position, size_t count);
void phrase_names(struct phrase *phrase, const still_snapshot *snapshot, const still_name *names,
                  size_t count);

static inline const char *plural(still_amount count)
{
    return count == 1 ? "" : "s";
}

/* Each of these gives a reason, and returns true, if there are such processes. */
bool reason_missing(const still_snapshot *snapshot, still_result *result);
bool reason_unrecorded(const still_snapshot *snapshot, still_result *result, uint32_t section,
                       const char *section_name);

still_verdict reason_out_of_memory(still_result *result);

/* Evidence that is left out if there is no such name. */
void evidence_name(const still_snapshot *snapshot, still_result *result, const char *key,
                   still_name name);
void evidence_names(const still_snapshot *snapshot, still_result *result, const char *key,
                    const still_name *names, size_t count);

#endif
