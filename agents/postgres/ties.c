#include "agents/postgres/ties.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char fdw_prefix[] = "fdw:";

bool ties_init(struct ties *ties, const char *pattern, struct words *error)
{
    *ties = (struct ties){.lock = PTHREAD_MUTEX_INITIALIZER};
    int status = regcomp(&ties->pattern, pattern, REG_EXTENDED);
    if (status != 0) {
        regerror(status, &ties->pattern, error->text, sizeof error->text);
        return false;
    }
    if (ties->pattern.re_nsub > 0)
        return true;
    *error = words_of("it needs a group in parentheses around the transaction's id");
    regfree(&ties->pattern);
    return false;
}

void ties_free(struct ties *ties)
{
    for (size_t i = 0; i < LIMIT_POSTGRES_SERVERS; i++)
        free(ties->rolls[i].callers);
    regfree(&ties->pattern);
}

static bool may_be_cut_short(const char *name)
{
    return strlen(name) >= TIES_NAME_SIZE - 1;
}

enum tie ties_transaction(const struct ties *ties, const struct session *session, struct words *id)
{
    const char *name = session->name;
    regmatch_t matches[2];
    if (strncmp(name, fdw_prefix, sizeof fdw_prefix - 1) == 0 ||
        regexec(&ties->pattern, name, 2, matches, 0) != 0 || matches[1].rm_eo <= matches[1].rm_so)
        return TIE_NONE;
    const char *start = name + matches[1].rm_so;
    int length = matches[1].rm_eo - matches[1].rm_so;
    *id = words_of("%.*s", length, start);
    bool intact = strlen(id->text) == (size_t)length && !strchr(id->text, '?') &&
                  memcmp(id->text, start, (size_t)length) == 0;
    bool whole = session->state == SESSION_PREPARED || !may_be_cut_short(name);
    return intact && whole ? TIE_MADE : TIE_DAMAGED;
}

enum tie ties_caller_of(const struct session *session, struct caller *caller)
{
    if (!session->client || strncmp(session->name, fdw_prefix, sizeof fdw_prefix - 1) != 0)
        return TIE_NONE;
    /* It ends in START.PID:PID, with the first two in hexadecimal. */
    const char *dot = strrchr(session->name, '.');
    char *colon = NULL, *end = NULL;
    uint64_t pid = dot ? strtoull(dot + 1, &colon, 16) : 0;
    if (pid == 0 || *colon != ':' || strtoull(colon + 1, &end, 10) != pid || *end != '\0' ||
        may_be_cut_short(session->name))
        return TIE_DAMAGED;
    snprintf(caller->name, sizeof caller->name, "%s", session->name);
    const char *start = memrchr(session->name, ':', (size_t)(dot - session->name));
    caller->start_us = strtoull(start + 1, NULL, 16) * 1000000;
    return TIE_MADE;
}

static void name_caller(const struct census *census, const struct session *session,
                        struct caller *caller)
{
    char whole[2 * TIES_NAME_SIZE];
    snprintf(whole, sizeof whole, "%s%.*s:%" PRIx64 ".%" PRIx64 ":%" PRIu64, fdw_prefix,
             TIES_NAME_SIZE, census->cluster, session->start_us / 1000000, session->id,
             session->id);
    snprintf(caller->name, sizeof caller->name, "%.*s", TIES_NAME_SIZE - 1, whole);
}

static int compare_callers(const void *left, const void *right)
{
    return strcmp(((const struct caller *)left)->name, ((const struct caller *)right)->name);
}

bool ties_enrol(struct ties *ties, size_t server, const struct census *census)
{
    struct roll roll = {calloc(census->session_count + 1, sizeof *roll.callers), 0};
    if (!roll.callers)
        return false;
    for (size_t i = 0; i < census->session_count; i++)
        if (census->sessions[i].client)
            name_caller(census, &census->sessions[i], &roll.callers[roll.count++]);
    qsort(roll.callers, roll.count, sizeof *roll.callers, compare_callers);
    pthread_mutex_lock(&ties->lock);
    free(ties->rolls[server].callers);
    ties->rolls[server] = roll;
    pthread_mutex_unlock(&ties->lock);
    return true;
}

enum tie ties_as_caller(struct ties *ties, size_t server, const struct census *census,
                        const struct session *session, struct caller *caller)
{
    if (!session->client)
        return TIE_NONE;
    name_caller(census, session, caller);
    bool unique = !may_be_cut_short(caller->name);
    pthread_mutex_lock(&ties->lock);
    for (size_t other = 0; unique && other < LIMIT_POSTGRES_SERVERS; other++) {
        const struct roll *roll = &ties->rolls[other];
        unique = other == server || roll->count == 0 ||
                 !bsearch(caller, roll->callers, roll->count, sizeof *caller, compare_callers);
    }
    pthread_mutex_unlock(&ties->lock);
    return unique ? TIE_MADE : TIE_DAMAGED;
}
