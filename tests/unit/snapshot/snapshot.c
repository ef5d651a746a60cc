#include "tests/unit/test.h"

#include <string.h>

#include "server/snapshot/document.h"

static void assert_written_as(still_snapshot *snapshot, const char *expected)
{
    struct json_writer writer = {0};
    assert_non_null(snapshot);
    snapshot_write(&writer, NULL, snapshot);
    for (char *quote = writer.text.data; (quote = strchr(quote, '"'));)
        *quote = '\'';
    assert_string_equal(writer.text.data, expected);
    text_free(&writer.text);
    snapshot_free(snapshot);
}

static void every_field_survives_reading_and_writing(void **state)
{
    (void)state;
    static const char expected[] =
        "{'format':1,'application':'a','epoch':7,'time_ms':9,'duration_us':3,'missing':['q'],"
        "'doubts':['d'],'expected':{'m':'1'},'rebased':{'m':'-2'},'processes':[{'name':'p',"
        "'incarnation':'i','left':true,'pause_us':1,'report_us':2,'totals':{'m':{'held':'1',"
        "'opening':'2','minted':'3','burned':'4','sent':'5','received':'6'}},'tasks':[{'name':'t',"
        "'state':'waiting','id':1,'changes':2,'waiting_ms':3,'txn':'x','group':'g','where':'w',"
        "'note':'n','unconfirmed':true,'holds':[{'lock':'l','mode':'shared','brief':true,"
        "'where':'h'}],'wait':{'for':[{'message_from':'*','kind':'k'}],'need':0,'timeout':true}}],"
        "'roots':['r'],'objects':[{'id':'r','refs':['s']}],'clock':{'p':1},"
        "'state':{'n':18446744073709551617},'unrecorded':['state'],'unrecorded_reason':'u'}],"
        "'channels':[{'from':'p','to':'q','name':'c','sent':5,'received':1,'in_flight':[{"
        "'kind':'k','totals':{'m':'1'},'refs':['r']}],'unread':{'messages':2,'kinds':{'k':1},"
        "'totals':{'m':'2'},'refs':1},'lost':{'messages':1,'totals':{'m':'3'}}}]}";
    char text[sizeof expected];
    for (size_t i = 0; i < sizeof text; i++)
        text[i] = (char)(expected[i] == '\'' ? '"' : expected[i]);
    struct json_error error;
    assert_written_as(snapshot_parse("f", text, strlen(text), &error), expected);
}

static void what_agents_report_always_makes_a_readable_document(void **state)
{
    (void)state;
    struct snapshot_builder *builder = snapshot_builder_new();
    const char *const names[] = {"a\xfe", "a\xff"};
    for (size_t i = 0; i < 2; i++) {
        still_snapshot_process process = {.name = snapshot_intern_text(builder, names[i])};
        process.state = snapshot_intern_state(builder, i ? "[\n1]" : "{no}", 4);
        snapshot_add_process(builder, &process);
        snapshot_add_object(builder, snapshot_intern_text(builder, "twice"));
        snapshot_add_object_ref(builder, snapshot_intern_text(builder, i ? "y" : "x"));
    }
    assert_written_as(
        snapshot_finish(builder),
        "{'format':1,'epoch':0,'processes':[{'name':'a\\\\xfe','objects':[{'id':"
        "'twice','refs':['x','y']}]},{'name':'a\\\\xff','state':[1]}],'channels':[]}");
}

static void a_failure_lasts_until_the_finish(void **state)
{
    (void)state;
    struct snapshot_builder *builder = snapshot_builder_new();
    snapshot_add_hold(builder, &(still_snapshot_hold){0});
    assert_int_equal(snapshot_intern_text(builder, "late"), 0);
    assert_null(snapshot_finish(builder));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_field_survives_reading_and_writing),
        cmocka_unit_test(what_agents_report_always_makes_a_readable_document),
        cmocka_unit_test(a_failure_lasts_until_the_finish),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
