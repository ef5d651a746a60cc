/* Termination, garbage and totals at the edges of their rules, and the words of all four. */
#include "tests/unit/test.h"

#include <stdlib.h>
#include <string.h>

#include "server/judge/judge.h"
#include "server/snapshot/document.h"

#define LARGEST "170141183460469231731687303715884105727"

/* Both texts have ' in place of ". */
static void expect(const char *detector, const char *document, const char *part)
{
    char *texts[] = {strdup(document), strdup(part)};
    for (size_t i = 0; i < 2; i++)
        for (char *quote = texts[i]; (quote = strchr(quote, '\''));)
            *quote = '"';
    struct json_error error;
    still_snapshot *snapshot = snapshot_parse("test", texts[0], strlen(texts[0]), &error);
    if (!snapshot)
        fail_msg("%s", error.message);
    struct judgement *judgement =
        judge_run(&(struct judge_detector){.table = judge_find_builtin(detector)}, 1, snapshot);
    if (!strstr(judgement->line, texts[1]))
        fail_msg("%s lacks %s", judgement->line, texts[1]);
    judgement_free(judgement);
    snapshot_free(snapshot);
    free(texts[1]);
    free(texts[0]);
}

static void sums_go_past_128_bits(void **state)
{
    (void)state;
    expect("totals",
           "{'expected':{'m':-" LARGEST "},'processes':[{'name':'a','totals':{'m':{'held':" LARGEST
           "}}},{'name':'b','totals':{'m':{'held':2}}}]}",
           "'drift':{'m':'340282366920938463463374607431768211456'}");
}

static void blame_stands_without_a_drift_but_not_without_a_balance(void **state)
{
    (void)state;
    expect("totals",
           "{'missing':['b'],'processes':[{'name':'a','totals':{'m':{'held':9,'opening':10,"
           "'minted':5,'burned':1,'sent':4,'received':2}}}]}",
           "'drift':{},'blame':['a'],'blamed':[{'process':'a','total':'m','amount':'-3'");
    expect("totals",
           "{'processes':[{'name':'a','unrecorded':['totals'],'unrecorded_reason':'open step',"
           "'totals':{'m':{'opening':10,'sent':0,'received':0}}}]}",
           "'reason':'totals are unrecorded in a (open step)'");
    expect("totals", "{'processes':[{'name':'a','totals':{'m':{'held':1}}}]}",
           "'reason':'there is neither an expected amount nor every opening for m'");
}

static void termination_says_what_is_busy(void **state)
{
    (void)state;
    expect("termination",
           "{'missing':['z'],'processes':[{'name':'b'},{'name':'a','tasks':[{'name':'t'}]}],"
           "'channels':[{'from':'a','to':'b','unread':{'kinds':{'k':2}}}]}",
           "'active':1,'waiting':0,'pending':2,'busy':['a'],'without_tasks':['b']");
}

static void only_reachable_references_dangle(void **state)
{
    (void)state;
    expect("garbage",
           "{'processes':[{'name':'a','roots':['k'],'objects':[{'id':'k','refs':['gone']},"
           "{'id':'x','refs':['unseen']}]}]}",
           "'objects':['x'],'dangling':['gone'],'by_process':{'a':1}");
}

static void deadlock_evidence_leads_through_a_transaction(void **state)
{
    (void)state;
    expect("deadlock",
           "{'processes':[{'name':'p','tasks':[{'name':'h','txn':'T','holds':[{'lock':'x',"
           "'where':'f.c:1'}]},{'name':'v','txn':'T','state':'waiting','wait':{'for':[{'task':'w'}"
           "]}},{'name':'w','state':'waiting','wait':{'for':[{'lock':'x'}]}}]}]}",
           "'blockers':[{'task':'p/h','state':'active','txn':'T','mode':'exclusive',"
           "'where':'f.c:1','via':['p/v']}]");
}

static void a_doubt_overrules_a_finding(void **state)
{
    (void)state;
    expect("termination", "{'doubts':['two of one name'],'processes':[]}",
           "'verdict':'unknown','alarm':false,'summary':'two of one name'");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(sums_go_past_128_bits),
        cmocka_unit_test(blame_stands_without_a_drift_but_not_without_a_balance),
        cmocka_unit_test(termination_says_what_is_busy),
        cmocka_unit_test(only_reachable_references_dangle),
        cmocka_unit_test(deadlock_evidence_leads_through_a_transaction),
        cmocka_unit_test(a_doubt_overrules_a_finding),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
