#include "server/plugin/answer.h"

#include <inttypes.h>
#include <string.h>

#include "server/judge/collector.h"

static still_verdict read_verdict(struct json_document *answer)
{
    static const char *const verdicts[] = {"unknown", "clear", "found", NULL};
    return (still_verdict)json_choice(answer, json_require(answer, json_root(answer), "verdict"),
                                      verdicts, STILL_UNKNOWN);
}

struct json_document *answer_read(const struct text_buffer *line, uint64_t epoch,
                                  struct json_error *error)
{
    struct json_document *answer = json_parse("answer", line->data, line->length, 0, error);
    if (!answer)
        return NULL;
    const cJSON *root = json_root(answer);
    const cJSON *explanation = json_member(root, "explanation");
    read_verdict(answer);
    json_text(answer, json_member(root, "summary"), "");
    json_text(answer, json_member(root, "reason"), "");
    json_flag(answer, json_member(root, "confirming"), false);
    if (cJSON_IsArray(explanation))
        for (const cJSON *item = explanation->child; item; item = item->next)
            json_text(answer, item, "");
    else
        json_text(answer, explanation, "");
    if (json_count(answer, json_member(root, "epoch"), epoch) != epoch)
        json_fail(answer, json_member(root, "epoch"), "the snapshot's is %" PRIu64, epoch);
    if (json_depth(answer) > EVIDENCE_DEPTH_LIMIT)
        json_fail(answer, root, "it is nested more than %d deep", EVIDENCE_DEPTH_LIMIT);
    if (!json_failed(answer, error))
        return answer;
    json_free(answer);
    return NULL;
}

static void explain(still_result *result, const char *text)
{
    while (*text) {
        size_t length = strcspn(text, "\n");
        result->explain(result, "%.*s", (int)length, text);
        text += length + (text[length] == '\n');
    }
}

still_verdict answer_replay(struct json_document *answer, still_result *result)
{
    const cJSON *root = json_root(answer);
    const cJSON *explanation = json_member(root, "explanation");
    result->summary(result, "%s", json_text(answer, json_member(root, "summary"), ""));
    result->reason(result, "%s", json_text(answer, json_member(root, "reason"), ""));
    if (json_flag(answer, json_member(root, "confirming"), false))
        result->confirm(result);
    if (cJSON_IsArray(explanation))
        for (const cJSON *item = explanation->child; item; item = item->next)
            explain(result, item->valuestring);
    else
        explain(result, json_text(answer, explanation, ""));
    for (const cJSON *member = root->child; member; member = member->next)
        collector_add_member(result, answer, member);
    return read_verdict(answer);
}
