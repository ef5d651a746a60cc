/* The same key, the same value. Two claims that differ are proof, whatever else is missing. */
#include <stdlib.h>
#include <string.h>

#include "canonical.h"
#include "search.h"
#include "support/phrase.h"

/* One allocation: the three texts follow it. */
struct claim {
    const char *process;
    bool doubtful;
    const char *key, *value, *place;
};

struct claims {
    struct claim **items;
    size_t count, capacity;
    FILE *scratch;
    char *text;
    size_t length;
    bool failed;
};

static struct value find_key(const struct search *search)
{
    const struct pointer *key = &search->rule->key;
    struct value value = key->fixed_from ? search->trail[key->fixed_from - 1].child : search->state;
    for (size_t i = key->fixed_from; i < key->count; i++)
        value = value_child(value, key->steps[i]);
    return value;
}

/* The value at "key", then whatever stands for the wildcards that "key" does not share. */
static bool write_key(const struct search *search, FILE *file, struct value key)
{
    const struct rule *rule = search->rule;
    if (rule->key.written && !canonical_write(file, key))
        return false;
    for (size_t i = rule->key.fixed_from; i < rule->pointer.count; i++) {
        const struct children *at = &search->trail[i];
        if (rule->pointer.steps[i].text)
            continue;
        fputs(ftell(file) ? ", " : "", file);
        if (at->key.text)
            fprintf(file, "\"%.*s\"", (int)at->key.length, at->key.text);
        else
            fprintf(file, "%zu", at->index);
    }
    return true;
}

static bool keep(struct claims *claims, const struct search *search)
{
    if (fflush(claims->scratch) != 0 || ferror(claims->scratch))
        return false;
    if (claims->count == claims->capacity) {
        size_t capacity = claims->capacity * 2 + 64;
        struct claim **items = reallocarray(claims->items, capacity, sizeof(struct claim *));
        if (!items)
            return false;
        claims->items = items;
        claims->capacity = capacity;
    }
    struct claim *claim = malloc(sizeof *claim + claims->length);
    if (!claim)
        return false;
    const char *key = memcpy(claim + 1, claims->text, claims->length);
    const char *value = key + strlen(key) + 1;
    *claim =
        (struct claim){search->process, search->doubtful, key, value, value + strlen(value) + 1};
    claims->items[claims->count++] = claim;
    return true;
}

static void visit(struct search *search, struct value value)
{
    struct claims *claims = search->context;
    FILE *file = claims->scratch;
    struct value key = find_key(search);
    if (search->rule->key.written && !value_given(key)) {
        search_gap(search, "has no key");
        return;
    }
    rewind(file);
    bool exact = write_key(search, file, key);
    fputc('\0', file);
    if (!exact || !canonical_write(file, value)) {
        search_gap(search, "cannot be compared exactly");
        return;
    }
    fprintf(file, "%c%s%c", '\0', search_place(search).text, '\0');
    claims->failed |= !keep(claims, search);
}

/* Within a key, the doubtful come last. */
static int compare_claims(const void *left, const void *right)
{
    const struct claim *a = *(struct claim *const *)left, *b = *(struct claim *const *)right;
    int order = strcmp(a->key, b->key);
    order = order ? order : a->doubtful - b->doubtful;
    order = order ? order : strcmp(a->value, b->value);
    order = order ? order : strcmp(a->process, b->process);
    return order ? order : strcmp(a->place, b->place);
}

static void show(still_result *result, const struct claim *one, const struct claim *other)
{
    result->explain(result, "%s%.200s%s%s has %s = %.200s, but %s has %s = %.200s",
                    *one->key ? "for key " : "", one->key, *one->key ? ", " : "", one->process,
                    one->place, one->value, other->process, other->place, other->value);
    result->begin_object(result, NULL);
    result->text(result, "key", one->key);
    result->begin_array(result, "values");
    search_cite(result, one->process, one->place, value_of(one->value));
    search_cite(result, other->process, other->place, value_of(other->value));
    result->end(result);
    result->end(result);
}

static still_verdict decide(struct search *search, const struct claims *claims)
{
    still_result *result = search->result;
    size_t conflicts = 0;
    bool doubted = false;
    result->begin_array(result, "conflicts");
    for (size_t i = 1; i < claims->count; i++) {
        const struct claim *one = claims->items[i - 1], *other = claims->items[i];
        if (strcmp(one->key, other->key) != 0 || strcmp(one->value, other->value) == 0)
            continue;
        if (other->doubtful)
            doubted = true;
        else if (conflicts++ < SEARCH_SHOWN)
            show(result, one, other);
    }
    result->end(result);
    if (conflicts > SEARCH_SHOWN)
        result->explain(result, "and %zu more", conflicts - SEARCH_SHOWN);
    if (conflicts) {
        result->summary(result, "processes disagree on %s", search->rule->pointer.written);
        return STILL_FOUND;
    }
    if (doubted)
        search_doubt(search);
    if (doubted || search->gaps)
        return STILL_UNKNOWN;
    result->summary(result, "all agree on %s (%zu checked)", search->rule->pointer.written,
                    claims->count);
    return STILL_CLEAR;
}

still_verdict agree_judge(struct search *search)
{
    struct claims claims = {0};
    claims.scratch = open_memstream(&claims.text, &claims.length);
    if (!claims.scratch)
        return reason_out_of_memory(search->result);
    search->visit = visit;
    search->context = &claims;
    search_run(search);
    if (claims.count)
        qsort(claims.items, claims.count, sizeof(struct claim *), compare_claims);
    still_verdict verdict =
        claims.failed ? reason_out_of_memory(search->result) : decide(search, &claims);
    for (size_t i = 0; i < claims.count; i++)
        free(claims.items[i]);
    free(claims.items);
    fclose(claims.scratch);
    free(claims.text);
    return verdict;
}
