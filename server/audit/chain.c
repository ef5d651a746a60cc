#include "server/audit/chain.h"

#include <inttypes.h>
#include <openssl/evp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct audit_hash_text audit_hash_format(const struct audit_hash *hash)
{
    static const char digits[] = "0123456789abcdef";
    struct audit_hash_text text = {0};
    for (size_t i = 0; i < AUDIT_HASH_BYTES; i++) {
        text.digits[2 * i] = digits[hash->bytes[i] >> 4];
        text.digits[2 * i + 1] = digits[hash->bytes[i] & 15];
    }
    return text;
}

bool audit_hash_parse(const char *digits, struct audit_hash *hash)
{
    size_t length = strspn(digits, "0123456789abcdefABCDEF");
    if (length != 2 * sizeof hash->bytes || digits[length])
        return false;
    for (size_t i = 0; i < AUDIT_HASH_BYTES; i++)
        hash->bytes[i] = (uint8_t)strtoul((char[]){digits[2 * i], digits[2 * i + 1], 0}, NULL, 16);
    return true;
}

bool audit_hash_equal(const struct audit_hash *a, const struct audit_hash *b)
{
    return memcmp(a->bytes, b->bytes, sizeof a->bytes) == 0;
}

bool audit_chain_extend(struct audit_head *head, const char *body)
{
    struct audit_head next = {.sequence = (int64_t)((uint64_t)head->sequence + 1)};
    char start[96];
    snprintf(start, sizeof start, "%s %" PRId64 " ", audit_hash_format(&head->hash).digits,
             next.sequence);
    EVP_MD_CTX *digest = EVP_MD_CTX_new();
    bool hashed = digest && EVP_DigestInit_ex(digest, EVP_sha256(), NULL) &&
                  EVP_DigestUpdate(digest, start, strlen(start)) &&
                  EVP_DigestUpdate(digest, body, strlen(body)) &&
                  EVP_DigestFinal_ex(digest, next.hash.bytes, NULL);
    EVP_MD_CTX_free(digest);
    if (hashed)
        *head = next;
    return hashed;
}

/* `own` is what the record hashes to after the predecessor that it names itself. */
static struct audit_fault find_break(const struct audit_head *head,
                                     const struct audit_record *record,
                                     const struct audit_hash *own)
{
    bool intact = audit_hash_equal(own, &record->hash);
    bool follows = audit_hash_equal(&head->hash, &record->previous);
    if (intact && !follows && head->sequence > 0)
        return (struct audit_fault){head->sequence,
                                    "was rewritten: the next record was chained to another"};
    if (!follows)
        return (struct audit_fault){record->sequence, "is out of place: it was moved or inserted"};
    return (struct audit_fault){record->sequence, intact ? NULL : "was changed"};
}

static bool agrees(struct json_document *body, const struct audit_record *record)
{
    const cJSON *root = json_root(body);
    const char *application = json_text(body, json_require(body, root, "application"), "");
    const char *total = json_text(body, json_require(body, root, "total"), "");
    int64_t first = json_integer(body, json_require(body, root, "first_ms"), 0, INT64_MAX, 0);
    int64_t last = json_integer(body, json_require(body, root, "last_ms"), 0, INT64_MAX, 0);
    return !json_failed(body, NULL) && strcmp(application, record->application) == 0 &&
           strcmp(total, record->total) == 0 && first == record->first_ms &&
           last == record->last_ms;
}

struct json_document *audit_chain_follow(struct audit_head *head, const struct audit_record *record,
                                         struct audit_fault *fault)
{
    struct audit_head own = {head->sequence, record->previous};
    if (!audit_chain_extend(&own, record->body))
        return NULL;
    if (record->sequence > own.sequence)
        *fault = (struct audit_fault){own.sequence, "was removed"};
    else if (record->sequence < own.sequence)
        *fault = (struct audit_fault){record->sequence, "was inserted"};
    else
        *fault = find_break(head, record, &own.hash);
    if (fault->what)
        return NULL;

    struct json_error error;
    struct json_document *body =
        json_parse("the record", record->body, strlen(record->body), 0, &error);
    if (body && agrees(body, record)) {
        *head = own;
        return body;
    }
    fault->what =
        "was changed: the application, total or time that it is filed under is not its own";
    json_free(body);
    return NULL;
}
