#include <string.h>

#include "tests/unit/audit/rig.h"
#include "tests/unit/test.h"

#define BOOKS(held, opening, sent)                                                                 \
    "'totals':{'m':{'held':'" #held "','opening':'" #opening "','sent':" #sent ",'received':0}}"
#define A(life, held, opening) "{'name':'a','incarnation':'" #life "'," BOOKS(held, opening, 0) "}"
#define B(held, sent) "{'name':'b'," BOOKS(held, 10, sent) "}"
#define DEPARTED(held, opening) "{'name':'(departed)'," BOOKS(held, opening, 0) "}"
#define LOST(from, to, amount)                                                                     \
    "'channels':[{'from':'" from "','to':'" to "','lost':{'messages':1,'totals':{'m':" #amount     \
    "}}}],"
#define FIXED "'expected':{'m':20},"
#define ROUND(head, first, second) rig_round(&rig, "{" head "'processes':[" first "," second "]}")
#define FINE "every total adds up"
#define LARGEST "170141183460469231731687303715884105727"

static struct rig rig;

static int set_up(void **state)
{
    (void)state;
    rig_open(&rig);
    return 0;
}

static int tear_down(void **state)
{
    (void)state;
    rig_close(&rig);
    return 0;
}

static const char *acknowledge(void)
{
    struct incident incident = {.id = 7,
                                .acknowledged_ms = rig.now_ms,
                                .acknowledged_by = "ops",
                                .acknowledged_reason = "x"};
    const char *error =
        audit_keeper_acknowledge(rig.keeper, &incident, rig.round->epoch, rig.result.data);
    audit_keeper_take(rig.keeper, &rig.output);
    return error;
}

/* The records since the last call have these pieces of text, one each. */
#define assert_records(...) check_records((const char *const[]){__VA_ARGS__, NULL})

static void check_records(const char *const *pieces)
{
    const struct audit_record *it = rig.output.records;
    for (; it && *pieces; it = it->next, pieces++)
        if (!strstr(it->body, *pieces))
            fail_msg("expected %s, got %s", *pieces, it->body);
    assert_null(it);
    assert_null(*pieces);
    rig_drop_records(&rig);
}

static void restart(void)
{
    audit_keeper_free(rig.keeper);
    rig.keeper = audit_keeper_new("bank");
    assert_true(audit_keeper_restore(rig.keeper, rig.output.memory));
}

static void unchanged_rounds_share_a_minute_and_a_change_is_recorded_at_once(void **state)
{
    (void)state;
    ROUND("", A(1, 10, 10), B(10, 0));
    assert_records("\"rounds\":1,\"expected\":\"20\",\"drift\":\"0\",\"verdict\":\"clear\"");
    for (int i = 0; i < 62; i++)
        rig_repeat(&rig);
    assert_records("\"first_epoch\":2,\"last_epoch\":61,\"rounds\":60,");
    ROUND("", A(1, 8, 10), B(10, 0));
    assert_records("\"rounds\":2,", "\"drift\":\"-2\",\"blamed\":[{\"process\":\"a\"");
    ROUND("", A(1, 7, 10), B(10, 0));
    assert_records("\"drift\":\"-3\"");
    rig_repeat(&rig);
    audit_keeper_tick(rig.keeper, rig.now_ms + AUDIT_SHARE_MS);
    audit_keeper_take(rig.keeper, &rig.output);
    assert_records("\"first_epoch\":66,\"last_epoch\":66");
}

static void whatever_was_not_audited_is_on_record(void **state)
{
    (void)state;
    ROUND("", A(1, 10, 10), B(10, 0));
    rig_repeat(&rig);
    rig_drop_records(&rig);
    restart();
    rig_repeat(&rig);
    assert_records("\"after_epoch\":1,\"before_epoch\":3,\"reason\":\"the server was not", "clear");
    audit_keeper_skip(rig.keeper, "the store was failing");
    rig_repeat(&rig);
    assert_records("the store was failing", "clear");
    rig.now_ms += AUDIT_SHARE_MS;
    rig_repeat(&rig);
    assert_records("no round finished", "clear");
    ROUND("'doubts':['torn'],", A(1, 10, 10), B(10, 0));
    assert_records("\"verdict\":\"unknown\",\"reason\":");
    ROUND("", A(2, 6, 6), B(10, 0));
    assert_records("\"was\":\"20\",\"expected\":\"16\"", "clear");
}

static void acknowledged_blame_ends_with_the_books_that_had_it(void **state)
{
    (void)state;
    assert_string_equal(ROUND("", A(1, 8, 10), B(10, 0)), "m is 2 short; a lost 2 m");
    assert_null(acknowledge());
    restart();
    assert_string_equal(ROUND("", A(1, 8, 10), B(10, 0)), FINE);
    rig_round(&rig, "{'missing':['a'],'processes':[" B(10, 0) "]}");
    assert_string_equal(ROUND("", A(1, 5, 10), B(10, 0)), "m is 3 short; a lost 3 m");
    assert_string_equal(ROUND("", A(2, 8, 8), B(10, 0)), FINE);
    assert_string_equal(ROUND("", A(2, 6, 8), B(10, 0)), "m is 2 short; a lost 2 m");
}

static void a_fixed_total_stays_rebased_when_the_blamed_process_restarts(void **state)
{
    (void)state;
    ROUND(FIXED, A(1, 8, 10), B(10, 0));
    assert_null(acknowledge());
    assert_string_equal(ROUND(FIXED, A(2, 8, 8), B(10, 0)), FINE);
    assert_string_equal(ROUND(FIXED, A(3, 7, 7), B(10, 0)), "m is 1 short");
}

static void acknowledged_blame_follows_a_process_that_leaves_and_returns(void **state)
{
    (void)state;
    ROUND("", A(1, 8, 10), B(10, 0));
    assert_null(acknowledge());
    assert_string_equal(ROUND("", DEPARTED(8, 10), B(10, 0)), FINE);
    assert_string_equal(ROUND("", DEPARTED(7, 10), B(10, 0)), "m is 1 short; (departed) lost 1 m");
    assert_string_equal(ROUND("", A(2, 8, 8), B(10, 0)), FINE);
}

static void blame_acknowledged_while_a_process_is_missing_covers_the_drift(void **state)
{
    (void)state;
    rig_round(&rig, "{" FIXED "'missing':['b'],'processes':[" A(1, 8, 10) "]}");
    assert_null(acknowledge());
    assert_string_equal(ROUND(FIXED, A(1, 8, 10), B(10, 0)), FINE);
}

static void an_acknowledged_loss_follows_its_channel(void **state)
{
    (void)state;
    ROUND(LOST("b", "a", 4), A(1, 10, 10), B(6, 4));
    assert_null(acknowledge());
    assert_string_equal(ROUND(LOST("b", "a", 4), A(1, 10, 10), B(6, 4)), FINE);
    assert_string_equal(ROUND(LOST("b", "a", 5), A(1, 10, 10), B(5, 5)),
                        "m is 1 short; the channel b -> a lost 1 m");
    assert_string_equal(ROUND(LOST("(departed)", "(departed)", 4), DEPARTED(10, 10), B(6, 4)),
                        FINE);
    assert_string_equal(ROUND("'expected':{'m':16},'rebased':{'m':-4},", A(2, 10, 10), B(6, 4)),
                        FINE);
}

static void a_drift_beyond_128_bits_is_recorded_exactly_and_never_wrapped(void **state)
{
    (void)state;
    ROUND(FIXED, "{'name':'a','totals':{'m':{'held':'" LARGEST "'}}}",
          "{'name':'b','totals':{'m':{'held':'" LARGEST "'}}}");
    assert_non_null(acknowledge());
    assert_records("\"drift\":\"340282366920938463463374607431768211434\"");
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(unchanged_rounds_share_a_minute_and_a_change_is_recorded_at_once),
        TEST(whatever_was_not_audited_is_on_record),
        TEST(acknowledged_blame_ends_with_the_books_that_had_it),
        TEST(a_fixed_total_stays_rebased_when_the_blamed_process_restarts),
        TEST(acknowledged_blame_follows_a_process_that_leaves_and_returns),
        TEST(blame_acknowledged_while_a_process_is_missing_covers_the_drift),
        TEST(an_acknowledged_loss_follows_its_channel),
        TEST(a_drift_beyond_128_bits_is_recorded_exactly_and_never_wrapped),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
