#include "server/audit/verify.h"

/* A long read would keep a running server from trimming its log. */
enum { RECORDS_AT_ONCE = 1024 };

struct walk {
    struct audit_verification *verification;
    struct audit_head stored; /* Where the store says that the chain ends. */
    size_t count;
    bool failed;
};

static bool contradicts(const struct audit_head *claim, const struct audit_head *head)
{
    return claim->sequence == head->sequence && !audit_hash_equal(&claim->hash, &head->hash);
}

static const char *compare_heads(const struct walk *walk)
{
    const struct audit_verification *verification = walk->verification;
    for (size_t i = 0; i < verification->kept_count; i++)
        if (contradicts(&verification->kept[i], &verification->head))
            return "is not the head that was kept: it or an earlier record was rewritten";
    return contradicts(&walk->stored, &verification->head)
               ? "was rewritten: it is not the head that the store noted"
               : NULL;
}

static bool follow(void *context, const struct audit_record *record)
{
    struct walk *walk = context;
    struct audit_verification *verification = walk->verification;
    struct audit_fault *fault = &verification->fault;
    struct json_document *body = audit_chain_follow(&verification->head, record, fault);
    if (!body) {
        walk->failed = !fault->what;
        return false;
    }
    fault->what = compare_heads(walk);
    if (!fault->what && verification->visit)
        walk->failed = !verification->visit(verification->context, record, body);
    json_free(body);
    return !walk->failed && !fault->what && ++walk->count < RECORDS_AT_ONCE;
}

static bool walk_records(struct store *store, struct walk *walk)
{
    struct audit_verification *verification = walk->verification;
    struct store_audit_query query = {verification->application, .after = INT64_MIN,
                                      .from_ms = INT64_MIN, .to_ms = INT64_MAX};
    do {
        walk->count = 0;
        if (!store->operations->audit_records(store, &query, follow, walk))
            return false;
        if (verification->rest)
            verification->rest(verification->context);
        query.after = verification->head.sequence;
    } while (walk->count == RECORDS_AT_ONCE);
    if (walk->failed)
        snprintf(store->error.message, sizeof store->error.message, "out of memory");
    return !walk->failed;
}

bool audit_verify(struct store *store, struct audit_verification *verification)
{
    /* The head is read on both sides of the walk, and a growing chain ends between the two. */
    struct walk walk = {.verification = verification};
    struct audit_head after;
    if (!store->operations->audit_head(store, verification->application, &walk.stored) ||
        !walk_records(store, &walk) ||
        !store->operations->audit_head(store, verification->application, &after))
        return false;
    if (verification->fault.what)
        return true;
    int64_t last = verification->head.sequence;
    int64_t least = walk.stored.sequence;
    for (size_t i = 0; i < verification->kept_count; i++)
        if (verification->kept[i].sequence > least)
            least = verification->kept[i].sequence;
    if (last < least)
        verification->fault = (struct audit_fault){last + 1, "was removed, with all that followed"};
    else if (last > after.sequence)
        verification->fault = (struct audit_fault){
            after.sequence + 1, "was inserted: it is beyond the head that the store noted"};
    return true;
}
